import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { Node } from '../../client-sdk/node.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { Down, PROTOCOL_VERSION, Up } from '../../protocol/messages.js';
import { generatedKeyPrefix } from '../../protocol/pubsub/keys.js';
import { seededRandom } from '../../testing/random.js';
import type { Dial } from '../../transports/connection.js';
import { digest } from '../../transports/digest.js';
import { systemClock } from '../../transports/system-clock.js';
import { webSocketDialler } from '../../transports/websocket-dial.js';
import { upTo } from '../pubsub/pair.js';
import { connectedNode, eventFrom, PATIENTLY, runningBackbone, runningBroker } from './running.js';

/** From version 2 on, five empty parts follow the secret. */
const hello = (version = 1, secretBytes = 16): Uint8Array =>
  new Writer()
    .byte(Up.Hello)
    .uint(version)
    .blob(randomBytes(secretBytes))
    .raw(new Uint8Array(version > 1 ? 5 : 0))
    .copy();

const publish = (...data: number[]): Uint8Array =>
  new Writer().byte(Up.Publish).uint(1).byte(0).text('t').uint(0).blob(Uint8Array.from(data)).copy();

/** Sends frames on a connection of their own. `ending` is the broker's refusal, or else the WebSocket close code. */
async function sendRaw(url: string, frames: readonly (Uint8Array | string)[]) {
  const socket = new WebSocket(url).on('error', () => {});
  onTestFinished(() => socket.terminate());
  let refusal: string | undefined;
  socket.on('message', (frame: Buffer) => {
    const reader = new Reader(frame);
    if (reader.byte() === Down.Refused) refusal = `${reader.text()}: ${reader.text()}`;
  });
  const ending = new Promise<string>((resolve) => socket.on('close', (code) => resolve(refusal ?? `closed ${code}`)));
  await once(socket, 'open');
  for (const frame of frames) socket.send(frame);
  return { socket, ending };
}

/** A node that listens to all that the bad frames touch, and a check that it was never disturbed. */
async function bystander(url: string) {
  const node = await connectedNode(url);
  const statuses: string[] = [];
  // Data that is whole but cannot be decoded is reported and skipped, which is no disturbance.
  node.on('status', (status) => statuses.push(status)).on('error', () => {});
  await node.subscribe('t', {}, () => {});
  await Promise.all([node.watch('t').ready, (await node.join()).view({ x: 0, y: 0, range: 100 }).ready]);
  return {
    node,
    async expectUndisturbed(): Promise<void> {
      expect(statuses).toEqual([]);
      expect(await eventFrom(node, node)).toBe('hello');
    },
  };
}

describe('a bad frame closes only the connection that sent it', () => {
  const malformed = (what: string): string => `malformed-frame: malformed frame: ${what}`;

  it.each([
    ['an empty first frame', [new Uint8Array(0)], malformed('it ends early')],
    ['no hello', [publish()], malformed('the first message is not a hello')],
    ['a short secret', [hello(PROTOCOL_VERSION, 3)], malformed('the secret is not 16 bytes')],
    [
      'another version',
      [hello(99)],
      `protocol-mismatch: the node speaks protocol version 99 and the broker ${PROTOCOL_VERSION}; upgrade the older`,
    ],
    ['a second hello', [hello(), hello()], malformed('unknown op 1')],
    ['an unknown op', [hello(), Uint8Array.of(200)], malformed('unknown op 200')],
    ['a truncated event', [hello(), publish(1).slice(0, -1)], malformed('it ends early')],
    [
      'an endless integer',
      [hello(), Uint8Array.of(Up.Flush, ...Array(9).fill(255))],
      malformed('an integer is too large'),
    ],
    ['a list that claims 4 billion items', [hello(), publish(0xdd, 255, 255, 255, 255)], malformed('it ends early')],
    ['data in two values', [hello(), publish(1, 2)], malformed('bytes follow the data')],
    [
      'data nested 10,000 deep',
      [hello(), publish(...Array(10_000).fill(0x91), 1)],
      expect.stringMatching(/^limit-exceeded: data: nesting/),
    ],
    ['a move of no state', [hello(), Uint8Array.of(Up.States, 1, 2, 2, 0)], malformed('a record names an empty slot')],
    [
      'an oversized frame',
      [hello(), new Uint8Array(DEFAULT_LIMITS.maxFrameBytes + 1)],
      'limit-exceeded: a frame is past limits.maxFrameBytes, which is 2625536',
    ],
    ['a text frame', [hello(), '{"op":"publish"}'], 'closed 1003'],
  ])('%s', async (_name, frames, expected) => {
    const broker = await runningBroker({ tickMs: 5 });
    const { expectUndisturbed } = await bystander(broker.url);
    const { ending } = await sendRaw(broker.url, frames);
    expect(await ending).toEqual(expected);
    await expectUndisturbed();
  });
});

/** The frames that a real node sends after its hello, as it uses every kind of state, filter and event. */
async function validFrames(url: string): Promise<(nodeId: string) => Uint8Array> {
  const sent = new Writer();
  const realDial = (await webSocketDialler())(url);
  const dial: Dial = (listener) => {
    const connection = realDial(listener);
    const send = connection.send.bind(connection);
    connection.send = (frame) => {
      if (frame[0] !== Up.Hello && frame[0] !== Up.Pong) sent.raw(frame);
      return send(frame);
    };
    return connection;
  };
  const node = await Node.open([dial], systemClock);
  const world = await node.join();
  const me = world.spawn({
    id: 'me',
    type: 'player',
    x: 1,
    y: 2,
    z: 3,
    props: { bag: [1, { a: 'b' }] },
    tags: { n: 1 },
  });
  const state = node.state<{ load: unknown }>('t', 'k', { x: 0.5, team: 'red' }, { load: 3 });
  world.view({ follow: me, range: 10, margin: 1, shape: 'circle', props: ['bag'], where: { n: { in: [1, 2] } } });
  node.watch('t', { x: [0, 1], y: [0, 1] });
  await node.subscribe('t', { x: { gt: 0 }, team: { prefix: 'r', not: 'rose' } }, () => {});
  me.move({ x: 2, heading: 1 });
  state.set({ x: 1, team: undefined }, { load: new Date(0) });
  node.publish('t', { x: 1, team: 'red' }, { clip: ['door', 1.5] });
  world.broadcast('boom', me, 'loud', { range: 5 });
  await node.flush();
  const frames = Buffer.from(sent.copy()).toString('latin1');
  await node.close();
  // Its presence has a key that no other node may use.
  return (nodeId) => Buffer.from(frames.replaceAll(generatedKeyPrefix(node.id), generatedKeyPrefix(nodeId)), 'latin1');
}

function mutated(valid: Uint8Array, random: () => number): Uint8Array {
  const below = (count: number): number => Math.floor(random() * count);
  const bytes = [...valid];
  const at = below(bytes.length);
  const edits = [
    () => bytes.splice(at, 1, below(256)),
    () => bytes.splice(at, 1, bytes[at] ^ (1 << below(8))),
    () => bytes.splice(at, 1, ...Array(below(8)).fill(255), 15),
    () => bytes.splice(at, 1 + below(4)),
    () => bytes.splice(at),
  ];
  edits[below(edits.length)]();
  return Uint8Array.from(bytes);
}

it('600 mutations of valid frames are each taken or refused by name, and leave nothing behind', async () => {
  const options = { transport: await runningBackbone(), tickMs: 5 };
  const brokers = [await runningBroker(options), await runningBroker(options)];
  const valid = await validFrames((await runningBroker({ tickMs: 5 })).url);
  const bystanders = await Promise.all(brokers.map(({ url }) => bystander(url)));
  const sizes = () =>
    brokers
      .map((broker) => broker.stats())
      .map(({ nodes, watches, tables }) => [nodes, watches, tables.rows, tables.claims]);
  const before = sizes();
  const random = seededRandom(1);
  const endings: string[] = [];
  for (const _ of upTo(30)) {
    const sendMutant = (first: Uint8Array) =>
      sendRaw(brokers[0].url, [first, mutated(valid(digest(first.subarray(3, 19))), random)]);
    const senders = await Promise.all(upTo(20).map(() => sendMutant(hello(PROTOCOL_VERSION))));
    // A watch is ready after a tick, in which the broker has acted on whatever it took.
    const tick = bystanders[0].node.watch('tick');
    await tick.ready;
    await tick.close();
    for (const { socket } of senders) socket.send(Uint8Array.of(Up.Bye));
    endings.push(...(await Promise.all(senders.map(({ ending }) => ending))));
  }
  const kinds = new Set(endings.map((ending) => ending.split(':')[0]));
  expect(kinds).toEqual(new Set(['closed 1005', 'malformed-frame', 'limit-exceeded']));
  expect(endings.filter((ending) => ending.includes('could not handle'))).toEqual([]);
  await expect.poll(sizes, PATIENTLY).toEqual(before);
  for (const { expectUndisturbed } of bystanders) await expectUndisturbed();
});
