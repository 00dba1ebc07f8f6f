// The caller's journal, given receipts in an order that only several faults together bring about.
import { expect, test } from 'vitest';
import { CallJournal } from '../../client-sdk/rpc/journal.js';
import { unpack } from '../../protocol/codec/values.js';
import { CallType } from '../../protocol/world/calls.js';
import { boxGame } from './surviving-calls.js';

/** A journal that keeps one call to `owner`, made just now. */
async function scene() {
  const { sim, player } = await boxGame('cached');
  const { world } = await player(0);
  const sent: unknown[][] = [];
  const after = (ms: number, task: () => void) => {
    const cancel = world.every(ms, () => [cancel(), task()]);
    return { cancel };
  };
  const client = {
    clock: { now: () => sim.now, after },
    graceMs: 2000,
    isConnected: true,
    limits: { eventWindowBytes: 1 << 20 },
    welcome: { session: 'session' },
    onClosed: () => {},
    publish: ({ data }) => sent.push(unpack(data) as unknown[]),
  };
  const journal = new CallJournal(client, 'main', new Map());
  const receipt = (nodeId: string, generation: number, ranSeq: number, polledMs: number): void =>
    journal.hear({ nodeId }, CallType.Receipt, 'box', [
      1,
      generation,
      `box.${generation}.${nodeId}`,
      ranSeq,
      1,
      polledMs,
    ]);
  const call = { replyId: 0, name: 'retried', args: new Uint8Array(), seq: 1, type: 'box', session: 'session' };
  const to = { owner: 'owner', serial: 1, lineage: 'box', generation: 0, history: 'box.0.owner' };
  journal.keep(to, { ...call, atMs: sim.now, history: to.history });
  return { sim, journal, sent, receipt };
}

test('a call that was safe is sent again to an adopter whose first receipt is for an old poll', async () => {
  const { sim, sent, receipt } = await scene();
  await sim.advance(600);
  const oldPollMs = sim.now;
  receipt('owner', 0, 0, oldPollMs);
  await sim.advance(600);
  receipt('owner', 0, 1, sim.now);
  receipt('adopter', 1, 0, oldPollMs);
  sent.length = 0;
  await sim.advance(600);
  expect(sent.map(([type]) => type)).toEqual([CallType.Poll]);
  receipt('adopter', 1, 0, sim.now);
  expect(sent.map(([type]) => type)).toEqual([CallType.Poll, CallType.Call]);
});

test.each([
  { ageMs: null, isRepeat: false },
  { ageMs: 700, isRepeat: false },
  { ageMs: 500, isRepeat: true },
])('a returned call may have run if it is older than the session of its owner: %o', async ({ ageMs, isRepeat }) => {
  const { sim, journal, sent, receipt } = await scene();
  await sim.advance(600);
  journal.hear({ nodeId: 'broker' }, CallType.Returned, 'box.0.owner', [[1], ageMs]);
  receipt('adopter', 1, 0, sim.now);
  expect(sent.filter(([type]) => type === CallType.Call).map((items) => items.at(-1))).toEqual([isRepeat]);
});
