// Earshot's targets in `bench peers`: how a ratio is taken, and when it counts.
import { loadOf, nameOf, type Results } from './results.js';
import type { BenchEntry } from './server-adapter.js';

export interface Target {
  readonly what: string;
  /** NaN if it was not measured. */
  readonly value: number;
  readonly bound: 'at most' | 'under' | 'at least';
  readonly limit: number;
  /** The entries that the value comes from. It means nothing unless all of them kept up. */
  readonly given: readonly BenchEntry[];
  /** Set if a view was found wrong in something other than a heat. */
  readonly isWrong?: boolean;
}

export interface Judgement {
  /** NaN unless every server in it kept up. */
  readonly value: number;
  readonly verdict: string;
}

const WORDS = {
  cpuPerMillion: 'CPU',
  cores: 'CPU per second',
  totalCpuPerMillion: 'CPU of broker and SDKs',
  bytesPerUpdate: 'bytes',
  memoryMB: 'memory',
};

export function ratio(
  results: Results,
  name: keyof typeof WORDS,
  ours: BenchEntry,
  other: BenchEntry,
  bound: Target['bound'],
  limit: number,
): Target {
  const what = `${loadOf(ours)}: ${WORDS[name]}, ${nameOf(ours)} / ${nameOf(other)}`;
  const value = results.of(ours).median(name) / results.of(other).median(name);
  return { what, value, bound, limit, given: [ours, other] };
}

export function readingRatio(
  results: Results,
  ours: string,
  other: string,
  bound: Target['bound'],
  limit: number,
): Target {
  return { what: `${ours} / ${other}`, value: results.reading(ours) / results.reading(other), bound, limit, given: [] };
}

export const isOurs = ({ server, baseline }: BenchEntry): boolean => server === 'earshot' && baseline === undefined;

/** A saturated server sheds work or batches it, so its cost per update says nothing of what it costs when it keeps up. */
export function judge({ value, bound, limit, given, isWrong }: Target, results: Results): Judgement {
  if (!Number.isFinite(value)) return { value, verdict: 'not measured' };
  const behind = given.filter((entry) => !results.of(entry).keptUp);
  if (behind.some(isOurs)) return { value: Number.NaN, verdict: 'missed: did not keep up' };
  if (behind.length > 0) return { value: Number.NaN, verdict: `not compared: ${nameOf(behind[0])} fell behind` };
  if (isWrong || given.some((entry) => isOurs(entry) && !results.of(entry).isRight)) {
    return { value, verdict: 'missed: showed a wrong world' };
  }
  const isMet = { 'at most': value <= limit, under: value < limit, 'at least': value >= limit }[bound];
  return { value, verdict: isMet ? 'met' : 'missed' };
}
