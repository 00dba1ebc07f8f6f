import { expect, test } from 'vitest';
import type { BackboneClient } from '../../transports/backbone.js';
import { withFragments } from '../../transports/backbone-fragments.js';
import { systemClock } from '../../transports/system-clock.js';

const packetOf = (length: number, seed: number) => Uint8Array.from({ length }, (_, at) => (at * seed + 3) % 251);

/** One end of a backbone that carries 128 bytes. The test moves the packets. */
async function end(brokerId: string) {
  const state = { nowMs: 0, sent: [] as Uint8Array[], heard: [] as Uint8Array[] };
  let inner: BackboneClient;
  const backbone = await withFragments(
    async (client) => {
      inner = client;
      return { maxPacketBytes: 128, send: (_, packet) => state.sent.push(packet), async close() {} };
    },
    { ...systemClock, now: () => state.nowMs },
  )({ cluster: 'c', brokerId, receive: (packet) => state.heard.push(Uint8Array.from(packet)), status() {} });
  return Object.assign(state, { backbone, take: (packet: Uint8Array) => inner.receive(packet) });
}

test("two senders' fragments, mixed, reversed and repeated, make their packets again", async () => {
  const [a, b, reader] = await Promise.all(['a', 'b', 'reader'].map(end));
  const packets = [packetOf(5000, 7), packetOf(5000, 11)];
  a.backbone.send(undefined, packets[0]);
  b.backbone.send(undefined, packets[1]);
  expect(Math.max(...a.sent.map(({ length }) => length))).toBeLessThanOrEqual(128);
  for (const fragment of a.sent.flatMap((each, at) => [b.sent[at], each, each]).reverse()) reader.take(fragment);
  expect(reader.heard).toEqual(packets);
});

test('a packet that fits goes as it is, which is all that a released node reads', async () => {
  const { backbone, sent } = await end('a');
  backbone.send('b', packetOf(128, 7));
  expect(sent).toEqual([packetOf(128, 7)]);
});

test('a packet that lacks a fragment is forgotten, and a damaged fragment ignored', async () => {
  const [writer, reader] = await Promise.all(['a', 'b'].map(end));
  writer.backbone.send('b', packetOf(300, 7));
  const [late, ...others] = writer.sent;
  for (const fragment of [late.subarray(0, 5), ...others]) reader.take(fragment);
  reader.nowMs += 60_000;
  reader.take(late);
  expect(reader.heard).toEqual([]);
});
