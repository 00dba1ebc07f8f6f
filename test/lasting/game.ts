import { memoryStore } from '../../store/index.js';
import { createSim, type SimOptions } from '../../testing/index.js';

export const CHEST = { id: 'chest', type: 'chest', x: 1, y: 2, persist: true, props: { gold: 10 } };
export const NEW_CHARACTER = { type: 'player', x: 0, y: 0, props: { hp: 100 }, private: { gold: 5 } };

/** Three brokers and a store. Errors that nodes report are in `errors`, and the hosts' events in `events`. */
export function game(options: SimOptions = {}) {
  const sim = createSim({ brokers: 3, delayMs: [2, 8], logLevel: 'silent', ...options });
  const store = memoryStore({ faults: { delayMs: [1, 5] } });
  const [errors, events, hosts] = [[] as string[], [] as string[], []];

  async function join({ world: name = 'main', player = true, ...connect } = {}) {
    const node = await sim.connect(connect);
    node.on('error', ({ code, message }) => errors.push(`${code}: ${message}`));
    return { node, id: node.id, world: await node.join(name, { player }) };
  }

  async function host({ world: name = 'main', broker = hosts.length % sim.brokers.length, setUp, ...given } = {}) {
    const joined = await join({ world: name, player: false, broker });
    const { world } = joined;
    hosts.push(joined);
    setUp?.(world);
    await world.host({ store, ...given });
    world.on('login', (character, peer) => events.push(`login ${character.id} ${character.boundTo === peer.nodeId}`));
    world.on('logout', (character, _peer, reason) => events.push(`logout ${character.id} ${reason}`));
    world.handle('player', 'spend', (character, gold) => character.setPrivate({ gold: character.private.gold - gold }));
    return joined;
  }

  async function player(user: string, given = {}) {
    const joined = await join({ user, ...given });
    const [view, heard] = [joined.world.view({ follow: user, range: 100 }), [] as string[]];
    joined.world.on('replaced', () => heard.push('replaced'));
    joined.world.on('refused', ({ code }) => heard.push(`refused ${code}`));
    return { ...joined, view, heard, me: () => view.objects.get(user) };
  }

  const crash = (...victims) => {
    for (const victim of victims) {
      sim.crash(victim.node);
      hosts.splice(hosts.indexOf(victim), 1);
    }
  };
  const mastersOf = (id: string) => hosts.flatMap(({ world }) => world.masters.get(id) ?? []);
  const stored = (id: string) => store.objects().find((object) => object.id === id);
  return { sim, store, errors, events, hosts, join, host, player, crash, mastersOf, stored };
}

export const codeOf = (promise: Promise<unknown>): Promise<string> =>
  promise.then(
    () => 'resolved',
    ({ code }) => code,
  );
