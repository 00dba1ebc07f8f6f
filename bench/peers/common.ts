// What the peers share. Each is handed the same integers: x and y in 1/32 of a unit, and heading in 1/256 of a turn.
import { WebSocketServer } from 'ws';
import { RANGE, STEP_MS } from '../../tooling/bots/load.js';
import type { Pose } from '../../tooling/bots/walker.js';
import { HEADING_STEP, headingByte, quantum } from '../loads/paths.js';
import { SCALE } from '../loads/standards.js';

export const HOST = '127.0.0.1';
export const VIEW = RANGE * SCALE;
/** With more, the side of the world would not fit the peers' 16-bit coordinates. */
export const MOST_PLAYERS = 5000;

export function integersOf({ x, y, heading }: Pose): { x: number; y: number; h: number } {
  return { x: quantum(x), y: quantum(y), h: headingByte(heading) };
}

export function poseOf(x: number, y: number, h: number): Pose {
  return { x: x / SCALE, y: y / SCALE, heading: h * HEADING_STEP };
}

/** Five bytes, and a sixth for `hp`. */
export function packMove(pose: Pose, hp?: number): Buffer {
  const { x, y, h } = integersOf(pose);
  const bytes = Buffer.allocUnsafe(hp === undefined ? 5 : 6);
  bytes.writeUInt16LE(x, 0);
  bytes.writeUInt16LE(y, 2);
  bytes[4] = h;
  if (hp !== undefined) bytes[5] = hp;
  return bytes;
}

/** Without drift; and when late, it skips ticks rather than bunching them. */
export function everyTick(tick: () => void): void {
  let dueMs = performance.now() + STEP_MS;
  setTimeout(function run() {
    tick();
    dueMs = Math.max(dueMs + STEP_MS, performance.now());
    setTimeout(run, dueMs - performance.now());
  }, STEP_MS);
}

export function webSocketServer(port: number): WebSocketServer {
  return new WebSocketServer({ host: HOST, port, perMessageDeflate: false });
}
