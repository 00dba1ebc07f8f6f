// The link of one simulated node that has its own delay and bandwidth.
import { checkKeys, checkNumber, invalid } from '../base/arguments.js';
import type { DeliveryScheduler } from '../transports/memory-connection.js';

/** A time in milliseconds, or the bounds of one that is drawn anew each time. */
export type SimDelay = number | readonly [least: number, most: number];

/** Both apply to each direction. */
export interface SimLink {
  /** The time that each frame takes. By default, the simulation's. */
  delayMs?: SimDelay;
  /** Frames queue in the sender's socket, and leave at this rate. By default there is no limit. */
  bytesPerSecond?: number;
}

export interface Delays {
  readonly mostMs: number;
  draw(): number;
}

export function delaysFrom(delayMs: SimDelay, path: string, random: () => number): Delays {
  const bounds: readonly unknown[] = Array.isArray(delayMs) ? delayMs : [delayMs, delayMs];
  const least = checkNumber(bounds[0], path, 0);
  const most = checkNumber(bounds[1], path, least);
  return { mostMs: most, draw: () => (most > least ? least + Math.round(random() * (most - least)) : least) };
}

/** `network` is the scheduler of the simulation's other connections, and `usual` its delays. */
export function poorLink(
  link: SimLink,
  network: DeliveryScheduler,
  usual: Delays,
  random: () => number,
  path = 'connect.link',
): DeliveryScheduler & { readonly mostDelayMs: number } {
  checkKeys(link, path, ['delayMs', 'bytesPerSecond']);
  const { delayMs, bytesPerSecond } = link;
  const delays = delayMs === undefined ? usual : delaysFrom(delayMs, `${path}.delayMs`, random);
  if (bytesPerSecond !== undefined && checkNumber(bytesPerSecond, `${path}.bytesPerSecond`) <= 0)
    throw invalid(`${path}.bytesPerSecond`, `expected more than 0, got ${bytesPerSecond}`);
  return {
    ...network,
    delayMs: delays.draw,
    mostDelayMs: delays.mostMs,
    bytesPerMs: (bytesPerSecond ?? Number.POSITIVE_INFINITY) / 1000,
  };
}
