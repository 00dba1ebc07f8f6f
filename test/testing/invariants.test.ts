// Each test puts a bug into the product, and expects an assertion to name it.
import { afterEach, expect, test, vi } from 'vitest';
import { checkInvariants, invariant, throwIfInvariantBroke } from '../../base/invariant.js';
import { Queues } from '../../broker/limits/queues.js';
import { NodeClaims } from '../../broker/ownership/node-claims.js';
import { Slots } from '../../broker/state/slots.js';
import { Stream } from '../../broker/state/stream.js';
import { StateTable } from '../../broker/state/table.js';
import { Timers } from '../../client-sdk/ownership/timers.js';
import { Mirror } from '../../client-sdk/pubsub/mirror.js';
import { Other, readReason } from '../../protocol/pubsub/records.js';
import { createSim } from '../../testing/index.js';

afterEach(() => vi.restoreAllMocks());

/** Runs `bug` in place of a method, which it may call as `original`. */
function corrupt(type, method: string, bug: (original: () => unknown, self, ...args) => unknown): void {
  const original = type.prototype[method];
  vi.spyOn(type.prototype, method).mockImplementation(function (...args) {
    return bug(() => original.apply(this, args), this, ...args);
  });
}

/** States come, change and go, and an event is sent. */
async function play(): Promise<void> {
  const sim = createSim({ logLevel: 'silent' });
  const [writer, reader] = [await sim.connect(), await sim.connect()];
  for (const node of [writer, reader]) node.on('error', () => {});
  await reader.watch('t', {}).ready;
  await reader.subscribe('t', {}, () => {});
  for (const key of ['a', 'b']) {
    const state = writer.state('t', key, { n: 0 });
    writer.publish('t', {});
    await sim.advance(200);
    state.set({ n: 1 });
    await sim.advance(200);
    state.delete();
    await sim.advance(1500);
  }
}

test('a sound run breaks none', play);

test.each([
  [
    'a claim that is lost or forbidden stays so',
    () =>
      corrupt(NodeClaims, 'claim', (original, self, row) => [original(), self.forbid(row, ''), self.forbid(row, '')]),
  ],
  [
    'a slot is dropped before it is reused',
    () =>
      corrupt(Mirror, 'other', (original, _, __, op, reader) => (op === Other.Drop ? readReason(reader) : original())),
  ],
  [
    'a row is released only by one who refers to it',
    () => corrupt(Stream, 'mark', (original, _, row) => original() && (row.slots === 0 || row.refCount-- > 0)),
  ],
  [
    'a row is hidden before it is freed',
    () => {
      corrupt(StateTable, 'hide', () => {});
      corrupt(Slots, 'open', (original, _, row) => [original(), row.slots--, row.refCount--][0]);
    },
  ],
  [
    'no watch holds a free slot',
    () => corrupt(Slots, 'drop', (original, self, slot) => [original(), self.uses[slot]++]),
  ],
  ['a slot that is dropped is open', () => corrupt(Slots, 'drop', (original) => [original(), original()])],
  ['an event is released only by a queue that has it', () => corrupt(Queues, 'retain', () => {})],
])('%s', async (what, putBugIn) => {
  putBugIn();
  await expect(play()).rejects.toThrow(`broken invariant: ${what}`);
});

test('a transfer that is over goes no further', async () => {
  corrupt(Timers, 'after', (original) => original() && { cancel() {} });
  const sim = createSim();
  const nodes = [await sim.connect(), await sim.connect()];
  const worlds = await Promise.all(nodes.map((node) => node.join('main', { player: false })));
  await Promise.all(worlds.map((world) => world.host()));
  await sim.settle();
  await worlds[0].spawn({ type: 'thing', x: 0, y: 0 }).transfer(nodes[1].id);
  await expect(sim.advance(20_000)).rejects.toThrow(
    /broken invariant: (no transfer goes from over|an incoming transfer ends once)/,
  );
});

test('switched off, they neither throw nor are kept', () => {
  checkInvariants(false);
  try {
    invariant(false, 'never');
    expect(throwIfInvariantBroke).not.toThrow();
  } finally {
    checkInvariants();
  }
});
