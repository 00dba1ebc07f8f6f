// What must hold once faults have stopped and all stands still.
import { isDeepStrictEqual } from 'node:util';
import type { Violation } from '../../testing/conformance/journal.js';
import type { Ledger } from './ledger.js';
import type { Server } from './server.js';
import { ensuredIn, USERS, WORLDS } from './setup.js';
import type { Tab } from './tab.js';

const contentOf = ({ type, x, y, private: own, hidden }): object => ({
  type,
  x,
  y,
  own: { ...own },
  hidden: { ...hidden },
});

/** The first thing that is not as it should be. */
export function wrongAtRest(servers: readonly Server[], tabs: readonly Tab[], ledger: Ledger): Violation | undefined {
  for (const { name, state, node } of [...servers, ...tabs]) {
    if (state !== 'running' || node.status !== 'connected')
      return { rule: 'every node comes back', what: `${name} is ${state}, and ${node?.status}` };
  }
  for (const { name, trader } of servers)
    if (trader.pending > 0) return { rule: 'every trade ends', what: `${name} has ${trader.pending} under way` };
  const held = servers.flatMap((server) => server.masters.map((master) => ({ server, master })));
  const ensured = Object.keys(WORLDS).flatMap(ensuredIn);
  for (const id of new Set([...USERS, ...ensured, ...ledger.stored.keys(), ...held.map(({ master }) => master.id)])) {
    const wrong = (rule: string, what: string): Violation => ({ rule, what: `${id} ${what}`, objectId: id });
    const [copies, stored] = [held.filter(({ master }) => master.id === id), ledger.stored.get(id)];
    const playing = tabs.filter(({ user, isPlaying }) => user === id && isPlaying);
    if (playing.length > 1) return wrong('a user plays in one tab', `plays in ${playing.map(({ name }) => name)}`);
    const due = USERS.includes(id) ? playing.length : Number(ensured.includes(id) || stored !== undefined);
    if (copies.length !== due) {
      const rule = copies.length < due ? 'each object has a master' : 'no master is left over';
      return wrong(rule, `should have ${due}, and is at [${copies.map(({ server }) => server.name)}]`);
    }
    if (due === 0 || copies[0].master.type === 'boss') continue;
    const [[{ server, master }], [tab]] = [copies, playing];
    if (stored?.world !== server.worldName || !isDeepStrictEqual(contentOf(master), contentOf(stored))) {
      const [here, there] = [master, stored].map((each) => JSON.stringify(each && contentOf(each)));
      return wrong('a master equals the store', `is ${here} at ${server.name}, and ${there} in the store`);
    }
    if (!tab) continue;
    if (master.boundTo !== tab.id || server.worldName !== tab.worldName)
      return wrong('a character is bound to its player', `is bound to ${master.boundTo}, not to ${tab.name}`);
    const seen = tab.view.objects.get(id)?.private;
    if (!isDeepStrictEqual({ ...seen }, stored.private))
      return wrong('a player sees its own gold', `is ${JSON.stringify(seen)} in ${tab.name}`);
  }
}
