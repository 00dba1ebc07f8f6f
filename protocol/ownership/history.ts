// The history of an object that must survive: the span in which its owners know of every call that has run on it. A
// transfer continues a history. A new one begins where the last owner may have run calls that the next never hears of, as
// at an adoption. A caller makes each call for one history, and unless its handler has `retry`, it runs in no other. So it
// runs at most once, however often it is sent.
//
// A history's id is `root.generation.tag`: what all histories of the object share, the generation at which this one began,
// and what tells it from one that began at the same generation across a partition.
import type { Clock } from '../../base/clock.js';

function randomText(clock: Clock, bytes: number): string {
  return clock
    .randomBytes(bytes)
    .reduce((number, byte) => 256 * number + byte, 0)
    .toString(36);
}

export function newHistory(clock: Clock, generation: number, previous?: string): string {
  const root = previous === undefined ? randomText(clock, 6) : rootOf(previous);
  return `${root}.${generation}.${randomText(clock, 3)}`;
}

export function rootOf(history: string): string {
  return history.split('.')[0];
}

/** The generation at which a history began. */
export function startOf(history: string): number {
  return Number(history.split('.')[1]);
}
