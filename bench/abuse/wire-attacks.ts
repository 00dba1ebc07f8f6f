// What a player can do with a client of its own, which speaks the wire and heeds no limit.
import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { Writer } from '../../protocol/codec/bytes.js';
import { pack } from '../../protocol/codec/values.js';
import { Up } from '../../protocol/messages.js';
import { dataField } from '../../protocol/pubsub/fields.js';
import { Other } from '../../protocol/pubsub/records.js';
import { seededRandom } from '../../testing/random.js';
import type { Abuser, AttackTally } from './abuser.js';
import { MOST_RANGE, TOWN, times } from './game.js';
import * as wire from './messages.js';
import { mutated } from './mutate.js';
import { parses } from './parses.js';
import { RawNode } from './raw-node.js';

const MUTANTS_PER_CONNECTION = 100;
/** What the game sends to each stalled node: 1 MB a second. */
const FEED = { periodMs: 40, events: 5, bytes: 8000 };
const UNHANDLED = 'the broker could not handle it';
const OBJECTS = '$objects:main';
const TOWN_VIEW = { topic: OBJECTS, filter: [], axes: ['x', 'y'], ...TOWN, range: MOST_RANGE } as const;

const open = ({ url, token }: Abuser): Promise<RawNode> => RawNode.open(url, undefined, token);

function count(tally: AttackTally, frame: Uint8Array): Uint8Array {
  tally.frames++;
  tally.bytes += frame.length;
  return frame;
}

/** Sends the frames of round after round as fast as the broker will read, and comes back whenever it is closed. */
async function pour(abuser: Abuser, round: () => Uint8Array[]): Promise<void> {
  for (; ; abuser.tally.ended++) {
    const node = await open(abuser);
    await node.send(wire.ANNOUNCED);
    for (; !node.isOver; await turn()) for (const frame of round()) await node.send(count(abuser.tally, frame));
  }
}

/**
 * A refusal ends the connection, and a million connections would measure only handshakes. So each sends a run of mutated frames
 * that still parse, which also reach deepest, and ends with one that does not. Only what was surely read is counted.
 */
export async function mutate(abuser: Abuser): Promise<void> {
  const { tally, user } = abuser;
  const random = seededRandom(abuser.number);
  for (let life = 0; ; life++) {
    const node = await open(abuser);
    let number = 0;
    const mutant = (isParsed: boolean): Uint8Array => {
      const valid = wire.SAMPLES[Math.floor(random() * wire.SAMPLES.length)](++number);
      for (;;) {
        const frame = mutated(valid, random);
        if (parses(frame) === isParsed) return frame;
      }
    };
    const run = times(MUTANTS_PER_CONNECTION - 1, () => mutant(true));
    if (await node.isTaken(wire.opening(`${user} ${life}`), ...run)) for (const frame of run) count(tally, frame);
    while (await node.isTaken(count(tally, mutant(false))));
    tally.ended++;
    if ((await node.ended).includes(UNHANDLED)) tally.mishandled++;
  }
}

export async function oversize(abuser: Abuser): Promise<void> {
  const { tally, limits } = abuser;
  const { maxFrameBytes, maxDataBytes, maxTextLength } = limits;
  const nested = new Uint8Array(maxDataBytes).fill(0x91);
  const cases: [frame: Uint8Array, named: string][] = [
    [new Uint8Array(16 * maxFrameBytes), 'limits.maxFrameBytes'],
    [wire.publish(1, 'chat/t', pack(new Uint8Array(2 * maxDataBytes + 8192))), 'limits.maxDataBytes'],
    [wire.publish(1, 'chat/t', nested), 'limits.maxDepth'],
    [wire.records((out) => wire.writeOpen(out, 0, 'chat/t', 'k', [dataField('deep', nested)])), 'limits.maxDepth'],
    [wire.publish(1, 't'.repeat(Math.max(maxDataBytes, 16 * maxTextLength)), pack(1)), 'limits.maxTextLength'],
    [wire.publish(1, 'chat/t', Uint8Array.of(0xdd, 255, 255, 255, 255)), 'malformed-frame'],
  ];
  for (let at = abuser.number; ; at++) {
    const [frame, named] = cases[at % cases.length];
    const node = await open(abuser);
    let isNamed = false;
    node.onFrame = (answer) => {
      isNamed ||= answer.includes(named);
    };
    // Some limits refuse the one message, and keep the connection.
    const isKept = await node.isTaken(frame);
    // The broker waits only a second for a client that is still sending to read why it is closed.
    if (!isNamed && (isKept || (await node.ended) !== 'closed')) tally.mishandled++;
    count(tally, frame);
    if (isKept) node.close();
    else tally.ended++;
  }
}

/** Small events, states that come and go, frames full of moves, and large events. */
export function flood(abuser: Abuser): Promise<void> {
  const { maxStates, maxDataBytes, maxFrameBytes } = abuser.limits;
  const [topic, slots] = [`chat/${abuser.user}`, Math.min(maxStates, 2000)];
  const [small, large] = [pack('hello'), pack(new Uint8Array(maxDataBytes - 8))];
  const opens = wire.records((out) => times(slots, (slot) => wire.writeOpen(out, slot, topic, `${slot}`, [])));
  const drops = wire.records((out) => times(slots, (slot) => out.other(slot, Other.Drop).reason('destroyed')));
  const moves = wire.records((out) =>
    times(Math.min(100_000, maxFrameBytes >> 4), (at) => wire.writeMove(out, at % slots, 1, 1)),
  );
  let seq = 1;
  return pour(abuser, () => {
    const events = wire.joined(times(500, () => wire.publish(seq++, topic, small)));
    return [opens, moves, drops, events, wire.publish(seq++, topic, large)];
  });
}

/** Valid messages that cost the broker far more than they cost to send. Each player keeps to one kind. */
export function request(abuser: Abuser): Promise<void> {
  const watchTown = wire.watch(1, TOWN_VIEW);
  const listOf = (op: Up, write: (out: Writer, at: number) => void): Uint8Array => {
    const out = new Writer().byte(op).uint(1).uint(2000);
    times(2000, (at) => write(out, at));
    return out.written();
  };
  const kinds = [
    // A view that jumps in and out of a crowd, and one that is opened and closed.
    [watchTown, wire.watch(1, { ...TOWN_VIEW, y: 1000 })],
    [watchTown, Uint8Array.of(Up.Close, 1)],
    // What a node asks after an outage, about objects that never were.
    [watchTown, listOf(Up.Held, (out, at) => out.text(`${at}`))],
    [watchTown, listOf(Up.Lookup, (out, at) => out.text(`${at}`).text('nobody').uint(at))],
    // Tokens to verify, and frames of one byte that each ask for an answer.
    [new Writer().byte(Up.Token).text(abuser.token).written(), Uint8Array.of(Up.Ping)],
  ];
  const frames = times(50, () => kinds[abuser.number % kinds.length]).flat();
  return pour(abuser, () => frames);
}

/** WebSocket frames of one byte, messages in thousands of empty fragments, or frames that go on after a refusal. */
export async function splinter(abuser: Abuser): Promise<void> {
  const frame = (head: number, ...bytes: number[]) => Uint8Array.of(head, 0x80 | bytes.length, 0, 0, 0, 0, ...bytes);
  const tiny = wire.joined(times(50_000, () => frame(0x82, Up.Pong)));
  const fragmented = wire.joined([frame(0x02, Up.Pong), ...times(16_000, () => frame(0)), frame(0x80)]);
  const kind = abuser.number % 3;
  for (; ; abuser.tally.ended++) {
    const node = await open(abuser);
    if (kind === 2) node.stopReading();
    await node.send(kind === 2 ? Uint8Array.of(0) : wire.ANNOUNCED);
    for (; !node.isOver; await turn()) await node.write(count(abuser.tally, kind === 1 ? fragmented : tiny));
  }
}

/** Connects, opens a view and hangs up with no goodbye, four at a time. Every other token is forged. */
export function churn(abuser: Abuser): Promise<unknown> {
  const { url, token, tally } = abuser;
  const opening = wire.joined([wire.watch(1, TOWN_VIEW), wire.ANNOUNCED]);
  const forged = `${token.slice(0, -8)}AAAAAAAA`;
  return Promise.all(
    times(4, async (lane) => {
      for (;;) {
        const node = await RawNode.open(url, undefined, lane % 2 === 0 ? token : forged);
        if (!(await node.isTaken(count(tally, opening)))) tally.ended++;
        node.close();
      }
    }),
  );
}

/** Never reads what the game sends it. It keeps sending, so as not to be dropped as silent, and comes back when it is closed. */
export async function stall(abuser: Abuser): Promise<void> {
  const topic = `chat/${abuser.user}`;
  void feed(abuser, topic);
  for (; ; abuser.tally.ended++) {
    const node = await open(abuser);
    await node.isTaken(
      wire.joined([wire.subscribe(1, topic), wire.watch(2, { ...TOWN_VIEW, x: 100, y: 100 }), wire.ANNOUNCED]),
    );
    node.stopReading();
    for (; !node.isOver; await sleep(500)) await node.send(wire.PONG);
  }
}

async function feed({ url, serverToken, tally }: Abuser, topic: string): Promise<void> {
  const [node, data] = [await RawNode.open(url, undefined, serverToken), pack(new Uint8Array(FEED.bytes))];
  await node.send(wire.ANNOUNCED);
  for (let seq = 1; !node.isOver; await sleep(FEED.periodMs))
    await node.send(count(tally, wire.joined(times(FEED.events, () => wire.publish(seq++, topic, data)))));
}
