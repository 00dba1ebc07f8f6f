// Gives the same frames to either SDK, on a mock socket, and measures it from the frame to the game's listener.
import { setTimeout as sleep } from 'node:timers/promises';
import { Node } from '../../client-sdk/node.js';
import type { ConnectionListener, Dial } from '../../transports/connection.js';
import { systemClock } from '../../transports/system-clock.js';
import { type Frames, inHex } from './frames.js';
import { askCSharp, type Runtime } from './toolchain.js';

/** These are not measured: buffers grow to their size in them. */
export const WARM_TICKS = 10;

export interface Round {
  readonly cpuMs: number;
  /** Only the C# SDK's is known. */
  readonly allocatedBytes?: number;
  readonly updates: number;
  /** As in `Frames`. */
  readonly sum: number;
}

export function decodeInCSharp(
  runtime: Runtime,
  { setup, moves }: Frames,
  rounds: number,
  signal?: AbortSignal,
): Promise<Round[]> {
  return askCSharp(
    runtime,
    'decode',
    { setup: inHex(setup), moves: inHex(moves), rounds, warmTicks: WARM_TICKS },
    signal,
  );
}

export async function decodeInTypeScript({ setup, moves }: Frames): Promise<Round> {
  let socket!: ConnectionListener;
  const dial: Dial = (listener) => {
    socket = listener;
    queueMicrotask(listener.opened);
    return { send: ({ length }) => length, bufferedBytes: 0, close() {}, abort() {} };
  };
  const playing = Node.open([dial], systemClock).then(async (node) => ({
    node,
    view: (await node.join()).view({ x: 0, y: 0, range: 1000 }),
  }));
  for (const frame of setup) {
    // Time for the SDK to ask what this answers.
    await sleep(100);
    socket.frame(frame);
  }
  const { node, view } = await playing;
  for (const frame of moves.slice(0, WARM_TICKS)) socket.frame(frame);
  const heard = { updates: 0, seen: 0.5 };
  view.on('update', ({ x }) => {
    heard.updates++;
    heard.seen += x;
  });
  const before = process.cpuUsage();
  for (let at = WARM_TICKS; at < moves.length; at++) socket.frame(moves[at]);
  const { user, system } = process.cpuUsage(before);
  const sum = [...view.objects.values()].reduce(
    (all, { x, y }) => all + Math.round(100 * x) + 3 * Math.round(100 * y),
    0,
  );
  const closed = node.close();
  socket.closed('');
  await closed;
  return { cpuMs: (user + system) / 1000, updates: heard.updates, sum };
}
