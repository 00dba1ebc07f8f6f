// What a position means for a device: which zones it has entered and exited. It is pure, so that brokers which hear the
// same reports find the same crossings, and give them the same ids.
import { isSameList } from '../../base/arrays.js';
import { digest } from '../digest.js';
import type { Sides } from './zones.js';

/** One report's position. */
export interface Fix extends Sides {
  readonly lon: number;
  readonly lat: number;
  /** When this broker heard it, on the cluster's time. */
  readonly atMs: number;
  /** The device's own time for it, if it has one. */
  readonly timeMs: number | undefined;
  /** That time if it can order the device's crossings, and else 0. */
  readonly stamp: number;
  /** Of the report, and the same at every broker. */
  readonly hash: number;
}

/** The zones that a device is in, as of its last crossing, or else its first report. Brokers send it to each other. */
export interface Standing {
  readonly zones: readonly string[];
  /** The latest `stamp` of a fix that crossed, and how many have crossed since that rose. Together they only rise. */
  readonly stamp: number;
  readonly count: number;
  /** Those of the fix. */
  readonly hash: number;
  readonly atMs: number;
}

export interface Alert {
  readonly id: string;
  readonly key: string;
  readonly zone: string;
  readonly kind: 'enter' | 'exit';
  readonly fix: Fix;
}

export const hasSameSides = (one: Sides | undefined, other: Sides): boolean =>
  !!one && isSameList(one.inside, other.inside) && isSameList(one.near, other.near);

/** Whether `one` has seen more of the device's crossings. */
export function isAhead(one: Standing, other: Standing | undefined): boolean {
  return !other || (one.stamp - other.stamp || one.count - other.count) > 0;
}

/** Returns `before` itself if the fix crosses nothing. */
export function standingAfter(before: Standing | undefined, fix: Fix): Standing {
  const { inside, near, hash, atMs } = fix;
  if (!before) return { zones: inside, stamp: 0, count: 0, hash, atMs };
  if (isSameList(inside, before.zones)) return before;
  const zones = near.filter((zone) => inside.includes(zone) || before.zones.includes(zone));
  if (isSameList(zones, before.zones)) return before;
  const stamp = Math.max(fix.stamp, before.stamp);
  return { zones, stamp, count: stamp > before.stamp ? 1 : before.count + 1, hash, atMs };
}

/**
 * Exits come first. `scope` names the fence and the source of the reports. A count with no stamp begins anew at a cold
 * start, so its id has the `epoch` too.
 */
export function alertsOf(
  { scope, epoch, key }: { scope: string; epoch: string; key: string },
  before: Standing,
  after: Standing,
  fix: Fix,
): Alert[] {
  const alerts = (from: Standing, to: Standing, kind: Alert['kind']): Alert[] =>
    from.zones
      .filter((zone) => !to.zones.includes(zone))
      .map((zone) => {
        const id = digest(JSON.stringify([scope, key, zone, kind, after.stamp || epoch, after.count, fix.hash]));
        return { id, key, zone, kind, fix };
      });
  return [...alerts(before, after, 'exit'), ...alerts(after, before, 'enter')];
}
