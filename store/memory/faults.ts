// The ways in which a memory store can be told to misbehave.
import { checkBoolean, checkKeys, checkNumber, invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';

/** A rate is the share of calls that it strikes, from 0 to 1. */
export interface MemoryFaults {
  /** The time from a call to its answer, or the least and the most. The call takes effect halfway. Default 0. */
  delayMs?: number | readonly [number, number];
  /** Every call rejects with `store-unavailable`. */
  isDown?: boolean;
  /** Every write rejects with `store-full`. */
  isFull?: boolean;
  /** A call rejects with `store-unavailable`, and does nothing. */
  failRate?: number;
  /** A write is made, and its answer is a plain error or never comes. */
  loseAnswerRate?: number;
  /** A write rejects with a plain error, and is tried `lateMs` afterwards. */
  lateRate?: number;
  /** A time, or the least and the most. Default `[0, 10_000]`. */
  lateMs?: number | readonly [number, number];
}

const FLAGS = ['isDown', 'isFull'] as const;
const RATES = ['failRate', 'loseAnswerRate', 'lateRate'] as const;
const TIMES = ['delayMs', 'lateMs'] as const;

export function checkFaults(faults: MemoryFaults, path: string): MemoryFaults {
  checkKeys(faults, path, [...FLAGS, ...RATES, ...TIMES]);
  for (const name of FLAGS) checkBoolean(faults[name] ?? false, `${path}.${name}`);
  for (const name of RATES) {
    const rate = checkNumber(faults[name] ?? 0, `${path}.${name}`, 0);
    if (rate > 1) throw invalid(`${path}.${name}`, `expected a share from 0 to 1, got ${rate}`);
  }
  for (const name of TIMES) {
    const time = faults[name] ?? 0;
    const range = Array.isArray(time) ? time : [time, time];
    if (range.length !== 2) throw invalid(`${path}.${name}`, `expected a time or [least, most], got ${show(time)}`);
    checkNumber(range[1], `${path}.${name}`, checkNumber(range[0], `${path}.${name}`, 0));
  }
  return { ...faults };
}
