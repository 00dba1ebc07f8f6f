// The ways in which nodes misbehave in `bench abuse`: malformed frames, oversized frames, floods and not reading.
import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { pack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { dataField } from '../../protocol/pubsub/fields.js';
import { Other } from '../../protocol/pubsub/records.js';
import { seededRandom } from '../../testing/random.js';
import * as wire from './messages.js';
import { mutated } from './mutate.js';
import { parses } from './parses.js';
import { RawNode } from './raw-node.js';

/** What an attack has done so far. It goes on until its process ends. */
export interface AttackTally {
  /** Frames that the broker has read and judged. For the flood and stall attacks, frames that were sent. */
  frames: number;
  bytes: number;
  /** Connections that the broker has ended. */
  ended: number;
  /** Frames that should have been refused by name, and were taken or failed in some other way. */
  mishandled: number;
}

type Attack = (url: string, tally: AttackTally) => Promise<unknown>;

const MUTATING_NODES = 4;
const MUTANTS_PER_CONNECTION = 100;
const STALLED_NODES = 100;
/** What is published to the stalled nodes: 8 MB a second for each. */
const FEED = { periodMs: 10, events: 10, bytes: 8000 };
const FLOOD_BATCH = 2000;
const UNHANDLED = 'the broker could not handle it';

const times = <T>(count: number, make: (at: number) => T): T[] => Array.from({ length: count }, (_, at) => make(at));

function count(tally: AttackTally, frame: Uint8Array): Uint8Array {
  tally.frames++;
  tally.bytes += frame.length;
  return frame;
}

/**
 * A refusal ends the connection, and a million connections would measure only handshakes. So each sends a run of mutated frames
 * that still parse, which also reach deepest, and ends with one that does not. Only what was surely read is counted.
 */
async function mutate(url: string, tally: AttackTally, seed: number): Promise<void> {
  const random = seededRandom(seed);
  for (let life = 0; ; life++) {
    const node = await RawNode.open(url);
    let number = 0;
    const mutant = (isParsed: boolean): Uint8Array => {
      const valid = wire.SAMPLES[Math.floor(random() * wire.SAMPLES.length)](++number);
      for (;;) {
        const frame = mutated(valid, random);
        if (parses(frame) === isParsed) return frame;
      }
    };
    const run = times(MUTANTS_PER_CONNECTION - 1, () => mutant(true));
    if (await node.isTaken(wire.opening(`${seed} ${life}`), ...run)) for (const frame of run) count(tally, frame);
    while (await node.isTaken(count(tally, mutant(false))));
    tally.ended++;
    if ((await node.ended).includes(UNHANDLED)) tally.mishandled++;
  }
}

async function oversize(url: string, tally: AttackTally): Promise<void> {
  const { maxFrameBytes, maxDataBytes } = DEFAULT_LIMITS;
  const nested = new Uint8Array(maxDataBytes).fill(0x91);
  const cases: [frame: Uint8Array, named: string][] = [
    [new Uint8Array(16 * maxFrameBytes), 'limits.maxFrameBytes'],
    [wire.publish(1, 't', pack(new Uint8Array(2.25 * maxDataBytes))), 'limits.maxDataBytes'],
    [wire.publish(1, 't', nested), 'limits.maxDepth'],
    [wire.records((out) => wire.writeOpen(out, 0, 't', 'k', [dataField('deep', nested)])), 'limits.maxDepth'],
    [wire.publish(1, 't'.repeat(maxDataBytes), pack(1)), 'limits.maxTextLength'],
    [wire.publish(1, 't', Uint8Array.of(0xdd, 255, 255, 255, 255)), 'malformed-frame'],
  ];
  for (let at = 0; ; at++) {
    const [frame, named] = cases[at % cases.length];
    const node = await RawNode.open(url);
    const ending = (await node.isTaken(frame)) ? 'taken' : await node.ended;
    // The broker waits only a second for a client that is still sending to read why it is closed.
    if (ending !== 'closed' && !ending.includes(named)) tally.mishandled++;
    count(tally, frame);
    tally.ended++;
  }
}

/** As fast as the broker will read: small events, moves, states that come and go, and large events. */
async function flood(url: string, tally: AttackTally): Promise<void> {
  const node = await RawNode.open(url);
  const [small, large] = [pack('hello'), pack(new Uint8Array(DEFAULT_LIMITS.maxDataBytes - 8))];
  const opens = wire.records((out) => times(FLOOD_BATCH, (slot) => wire.writeOpen(out, slot, 'flood', `${slot}`, [])));
  const drops = wire.records((out) => times(FLOOD_BATCH, (slot) => out.other(slot, Other.Drop).reason('destroyed')));
  const moves = wire.records((out) =>
    times(50 * FLOOD_BATCH, (at) => out.delta(at % FLOOD_BATCH, [1, 1, 0, 0], [0, 0, 0, 0], 0, [])),
  );
  void node.ended.then(() => tally.ended++);
  await node.send(wire.ANNOUNCED);
  for (let seq = 1; !node.isOver; await turn()) {
    const events = wire.joined(times(10 * FLOOD_BATCH, () => wire.publish(seq++, 'flood', small)));
    for (const frame of [events, opens, moves, drops, wire.publish(seq++, 'flood', large)]) {
      await node.send(count(tally, frame));
    }
  }
}

/** Nodes that never read. They keep sending, so as not to be dropped as silent, and each that is closed reconnects. */
async function stall(url: string, tally: AttackTally): Promise<void> {
  for (;;) {
    const node = await RawNode.open(url);
    const filters = [wire.subscribe(1, 'feed'), wire.watch(2, { topic: '$objects:main', filter: [] })];
    await node.isTaken(wire.joined([...filters, wire.ANNOUNCED]));
    node.stopReading();
    for (; !node.isOver; await sleep(500)) await node.send(wire.PONG);
    tally.ended++;
  }
}

async function feed(url: string, tally: AttackTally): Promise<void> {
  const [node, data] = [await RawNode.open(url), pack(new Uint8Array(FEED.bytes))];
  await node.send(wire.ANNOUNCED);
  for (let seq = 1; !node.isOver; await sleep(FEED.periodMs)) {
    await node.send(count(tally, wire.joined(times(FEED.events, () => wire.publish(seq++, 'feed', data)))));
  }
}

export const ATTACKS = {
  mutated: (url, tally) => Promise.all(times(MUTATING_NODES, (seed) => mutate(url, tally, seed))),
  oversized: oversize,
  flood,
  stalled: (url, tally) => Promise.all([feed(url, tally), ...times(STALLED_NODES, () => stall(url, tally))]),
} satisfies Record<string, Attack>;

export type AttackName = keyof typeof ATTACKS;
