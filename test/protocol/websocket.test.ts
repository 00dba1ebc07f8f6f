import { once } from 'node:events';
import { closeSync, openSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { seededRandom } from '../../testing/random.js';
import { WebSocketAcceptor } from '../../transports/websocket-acceptor.js';
import { scratchFolder } from '../cli/earshot.js';

const [BINARY, PING, FINAL] = [2, 9, 0x80];
const REQUEST =
  'GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n';
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

function framed(first: number, payload: Buffer): Buffer {
  const { length } = payload;
  const [head, mask] = [length < 126 ? [0x80 | length] : [0xfe, length >> 8, length & 255], [1, 2, 3, 4]];
  return Buffer.from([first, ...head, ...mask, ...payload.map((byte, at) => byte ^ mask[at % 4])]);
}

/** Serves one connection, and keeps its frames as they were handed over. */
async function acceptOne(onFrame = (_connection) => {}) {
  const [acceptor, server] = [new WebSocketAcceptor(1 << 20), createServer().listen(0, '127.0.0.1')];
  const frames: Uint8Array[] = [];
  const accepted = once(server, 'upgrade').then(([request, socket, head]) => {
    const end = { socket, connection: undefined, closedBy: '' };
    acceptor.upgrade(request, socket, head, (connection) => {
      end.connection = connection;
      return {
        frame: (frame) => void (frames.push(frame) && onFrame(connection)),
        closed: (reason) => Object.assign(end, { closedBy: reason }),
      };
    });
    onTestFinished(() => void socket.destroy());
    return end;
  });
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { port: (server.address() as AddressInfo).port, frames, accepted };
}

function rawClient(port: number) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return socket.resume();
}

test.each([1, 2, 3, 4, 5, 6])('frames arrive whole and in order, however they are cut up (seed %i)', async (seed) => {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const { port, frames } = await acceptOne((connection) => {
    if (random() > 0.05) return;
    connection.pauseReading(true);
    setImmediate(() => connection.pauseReading(false));
  });
  // Once masked, these bytes look like the heads of frames, for a reader that has lost its place.
  const decoy = (_: unknown, at: number) => (at % 2 === 0 ? 0x82 : 0x80) ^ (1 + (at % 4));
  const payloads = Array.from({ length: 200 }, () =>
    Buffer.from(Array.from({ length: [0, 5, 8, 125, 126, 900][below(6)] }, decoy)),
  );
  const wire = payloads.flatMap((payload, at) => {
    const ping = random() < 0.1 ? [framed(FINAL | PING, payload.subarray(0, 9))] : [];
    if (at < 150 || random() > 0.2) return [...ping, framed(FINAL | BINARY, payload)];
    return [framed(BINARY, payload.subarray(0, 3)), ...ping, framed(FINAL, payload.subarray(3))];
  });
  const client = rawClient(port);
  client.write(Buffer.concat([Buffer.from(REQUEST), wire[0].subarray(0, seed - 1)]));
  for (const bytes of [wire[0].subarray(seed - 1), ...wire.slice(1)]) {
    const cut = random() < 0.3 ? below(bytes.length) : 0;
    for (const part of [bytes.subarray(0, cut), bytes.subarray(cut)]) {
      client.write(part);
      if (random() < 0.6) await turn().then(() => turn());
    }
  }
  await eventually(() => expect(frames.length).toBe(payloads.length));
  expect(frames.map((frame) => Buffer.from(frame).toString('hex'))).toEqual(
    payloads.map((each) => each.toString('hex')),
  );
});

test('the usual frame passes by the stream, and one without a mask is still refused', async () => {
  const { port, frames, accepted } = await acceptOne();
  const client = rawClient(port);
  client.write(REQUEST);
  const end = await accepted;
  const streamed = vi.fn();
  end.socket.on('data', streamed);
  client.write(framed(FINAL | BINARY, Buffer.of(7)));
  await eventually(() => expect(frames).toEqual([Uint8Array.of(7)]));
  expect(streamed).not.toHaveBeenCalled();
  client.end(Buffer.of(FINAL | BINARY, 5, 1, 2, 3, 4, 5));
  await eventually(() => expect(end.closedBy).toContain('MASK must be set'));
  expect(frames.length).toBe(1);
});

test('a connection that is held hands over nothing more, and stops being read', async () => {
  const { port, frames, accepted } = await acceptOne(
    (connection) => frames.length === 1 && connection.pauseReading(true),
  );
  const client = rawClient(port);
  client.write(REQUEST);
  const { socket, connection } = await accepted;
  client.write(framed(FINAL | BINARY, Buffer.alloc(200)));
  await eventually(() => expect(frames.length).toBe(1));
  client.write(Buffer.concat(Array(20_000).fill(framed(FINAL | BINARY, Buffer.alloc(100)))));
  await eventually(() => expect(socket.readableLength).toBeGreaterThanOrEqual(socket.readableHighWaterMark));
  for (let turns = 0; turns < 50; turns++) await turn();
  expect([frames.length, socket.bytesRead < 300_000]).toEqual([1, true]);
  connection.pauseReading(false);
  await eventually(() => expect(frames.length).toBe(20_001));
});

test('a pause takes effect within a read, which may have thousands of frames', async () => {
  for (const first of [Buffer.alloc(1), Buffer.alloc(200)]) {
    const { port, frames, accepted } = await acceptOne((connection) => connection.pauseReading(true));
    const client = rawClient(port);
    client.write(REQUEST);
    const { socket } = await accepted;
    const tiny = Array(8000).fill(framed(FINAL | BINARY, Buffer.alloc(1)));
    client.write(Buffer.concat([framed(FINAL | BINARY, first), ...tiny]));
    await eventually(() => expect(socket.bytesRead).toBeGreaterThan(20_000));
    expect(frames.length).toBeLessThan(1200);
  }
});

test('messages in a few fragments go on for ever, but not those in thousands of empty ones', async () => {
  const { port, frames, accepted } = await acceptOne();
  const client = rawClient(port);
  client.write(REQUEST);
  const end = await accepted;
  const [first, empty, last] = [BINARY, 0, FINAL].map((head) => framed(head, Buffer.alloc(head === BINARY ? 1 : 0)));
  const messages = (count: number, empties: number) =>
    Buffer.concat(Array(count).fill(Buffer.concat([first, ...Array(empties).fill(empty), last])));
  client.write(messages(3000, 20));
  await eventually(() => expect(frames.length).toBe(3000));
  client.write(messages(40, 1000));
  await eventually(() => expect(end.closedBy).not.toBe(''));
  expect(frames.length).toBeLessThan(3010);
});

test('a message may come in fragments of a KiB, but not in many more', async () => {
  const { port, frames, accepted } = await acceptOne();
  const client = rawClient(port);
  client.write(REQUEST);
  const end = await accepted;
  const fragments = (count: number, bytes: number) =>
    Buffer.concat([BINARY, ...Array(count - 2).fill(0), FINAL].map((head) => framed(head, Buffer.alloc(bytes))));
  client.write(fragments(1024, 1024));
  await eventually(() => expect(frames.length).toBe(1));
  client.write(fragments(2100, 100));
  await eventually(() => expect(end.closedBy).not.toBe(''));
  expect(frames.length).toBe(1);
});

test('a connection that goes on sending after it is closed is not read for long', async () => {
  const { port, accepted } = await acceptOne((connection) => connection.close());
  const client = rawClient(port);
  client.write(REQUEST);
  const end = await accepted;
  client.write(Buffer.concat(Array(20_000).fill(framed(FINAL | BINARY, Buffer.alloc(100)))));
  await eventually(() => expect(end.closedBy).not.toBe(''));
  expect(end.socket.bytesRead).toBeLessThan(400_000);
});

test('what a node does not read waits in order, and a socket that has gone is not written to', async () => {
  const { port, accepted } = await acceptOne();
  const client = new WebSocket(`ws://127.0.0.1:${port}`);
  const [{ socket, connection }] = await Promise.all([accepted, once(client, 'open')]);
  const heard: boolean[] = [];
  const frameAt = (number: number) => Buffer.alloc([3, 200, 70_000, 1_200_000][number % 4], number);
  client.on('message', (frame: Buffer) => heard.push(frame.equals(frameAt(heard.length)))).pause();
  let sent = 0;
  while (connection.bufferedBytes < 3e6) connection.send(frameAt(sent++));
  client.resume();
  for (const last = sent + 20; sent < last; await turn()) connection.send(frameAt(sent++));
  await eventually(() => expect(heard).toEqual(Array(sent).fill(true)));

  // The system gives the number of a closed descriptor to the next that is opened.
  const path = join(scratchFolder({}), 'bystander');
  socket.destroy();
  const files = Array.from({ length: 16 }, () => openSync(path, 'a'));
  connection.send(frameAt(0));
  connection.close();
  for (const file of files) closeSync(file);
  expect(statSync(path).size).toBe(0);
});
