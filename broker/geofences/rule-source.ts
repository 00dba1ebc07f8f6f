// Judges the devices of one ingest rule for one fence, so that no crossing is lost when the rule's taker changes.
//
// Every broker with the rule hears the same reports. The taker judges each at once, and when an alert has arrived, it
// sends the device's new standing to its peers. The others keep the fixes that they have heard since the last standing
// that they were sent. Whoever takes over judges those, and so repeats at most the alerts that were under way.
import { Recent } from '../../base/recent.js';
import type { BrokerContext } from '../context.js';
import type { Devices } from '../ingest/devices.js';
import { type Fix, hasSameSides, isAhead, type Standing, standingAfter } from './crossings.js';
import type { KeyedStanding, Source, SourceOutlet } from './source.js';

interface Device {
  readonly key: string;
  /** As of the fixes before `unjudged`. */
  judged: Standing | undefined;
  /** The latest standing whose alerts have all arrived, whoever sent them, and when this broker came to know that. */
  told: Standing | undefined;
  toldAtMs: number;
  /** Of a run of fixes with the same sides, only the first can cross, so only that is kept. */
  readonly unjudged: Fix[];
}

/** A peer may hear a report this much sooner than this broker does. */
const LEAD_MS = 2000;
/** By this time, every peer has been sent a standing, or has been given up. */
const SETTLED_MS = 10_000;
const SWEEP_MS = 1000;
/** Fixes pile up only while the taker's `forward` is down. */
const MOST_UNJUDGED = 500_000;

export class RuleSource implements Source {
  readonly #context: BrokerContext;
  readonly #feed: Devices;
  readonly #outlet: SourceOutlet;
  readonly #devices: Recent<string, Device>;
  /** Those that have unjudged fixes. */
  readonly #backlog = new Set<Device>();
  /** Those whose `told` is ahead of `judged`, and comes from a fix that this broker has yet to find; each with its deadline. */
  readonly #behind = new Map<Device, number>();
  #unjudgedCount = 0;
  #situation = '';
  #sweptAtMs = 0;
  #isLeaving = false;

  constructor(context: BrokerContext, feed: Devices, outlet: SourceOutlet) {
    this.#context = context;
    this.#feed = feed;
    this.#outlet = outlet;
    this.#devices = new Recent(context.settings.serverLimits.maxStates);
  }

  hear(key: string, fix: Fix): void {
    const device = this.#deviceOf(key);
    if (this.#isTaking && device.unjudged.length === 0 && !this.#mustWait(device)) {
      this.#judge(device, fix);
      return;
    }
    const last = device.unjudged.at(-1);
    const isRun = last && last.atMs >= this.#upSinceMs && !this.#isLate(device.judged, last);
    if (isRun && hasSameSides(last, fix)) return;
    device.unjudged.push(fix);
    this.#backlog.add(device);
    if (++this.#unjudgedCount > MOST_UNJUDGED) device.judged = this.#after(device.judged, this.#take(device, 1)[0]);
    if (this.#isTaking) this.#advance(device);
  }

  standings(): KeyedStanding[] {
    return [...new Map(this.#devices.entries())].flatMap(([key, { told }]) => (told ? [[key, told] as const] : []));
  }

  learn(key: string, standing: Standing): void {
    const device = this.#deviceOf(key);
    if (!this.#noteTold(device, standing) || !isAhead(standing, device.judged)) return;
    if (!this.#behind.has(device)) this.#behind.set(device, this.#context.clock.now() + LEAD_MS);
    this.#align(device);
  }

  claimDecided(key: string): void {
    const device = this.#devices.get(key);
    if (device) this.#advance(device);
  }

  /** Call it often. */
  check(): void {
    const nowMs = this.#context.clock.now();
    for (const device of this.#behind.keys()) this.#align(device);
    const situation = `${this.#isTaking} ${this.#feed.coveredSinceMs}`;
    const hasChanged = situation !== this.#situation;
    if (!hasChanged && nowMs - this.#sweptAtMs < SWEEP_MS) return;
    [this.#situation, this.#sweptAtMs] = [situation, nowMs];
    for (const device of this.#backlog) {
      this.#advance(device);
      this.#trim(device);
    }
    if (!hasChanged) return;
    // A taker that has gone may have sent its last standings to only some of its peers.
    for (const [key, { told, toldAtMs }] of this.#devices.entries())
      if (told && nowMs - toldAtMs < SETTLED_MS) this.#outlet.share(key, told);
  }

  /** The broker is about to close. It tells only what no peer has heard, so that the next taker repeats nothing. */
  leave(): void {
    this.#isLeaving = true;
    this.check();
  }

  get #isTaking(): boolean {
    return this.#feed.states !== undefined && !(this.#isLeaving && Number.isFinite(this.#feed.coveredSinceMs));
  }

  get #upSinceMs(): number {
    return (this.#feed.upSinceMs ?? Number.POSITIVE_INFINITY) + this.#context.time.offsetMs;
  }

  #mustWait(device: Device): boolean {
    return this.#behind.has(device) || (!this.#isLeaving && this.#feed.states?.isUndecided(device.key) === true);
  }

  #deviceOf(key: string): Device {
    const device = this.#devices.get(key) ?? { key, judged: undefined, told: undefined, toldAtMs: 0, unjudged: [] };
    this.#devices.set(key, device);
    return device;
  }

  /** Ingest drops a late fix only if this broker has heard the newer one. After `ttlMs`, a device's clock may start anew. */
  #isLate(standing: Standing | undefined, { stamp, atMs }: Fix): boolean {
    return !!standing && stamp > 0 && stamp < standing.stamp && atMs - standing.atMs < this.#feed.rule.ttlMs;
  }

  #after(standing: Standing | undefined, fix: Fix): Standing | undefined {
    return this.#isLate(standing, fix) ? standing : standingAfter(standing, fix);
  }

  #judge(device: Device, fix: Fix): void {
    const before = device.judged;
    const after = this.#after(before, fix);
    if (!after || after === before) return;
    device.judged = after;
    const told = (): void => void (this.#noteTold(device, after) && this.#outlet.share(device.key, after));
    if (!before) told();
    // While its key has another holder, a device changes sides in silence, so that no later taker tells of it either.
    else this.#outlet.tell(device.key, this.#feed.states?.isDenied(device.key) ? after : before, after, fix, told);
  }

  #noteTold(device: Device, standing: Standing): boolean {
    if (!isAhead(standing, device.told)) return false;
    [device.told, device.toldAtMs] = [standing, this.#context.clock.now()];
    return true;
  }

  /** Judges the fixes that are this broker's to judge: all if it is the taker, and else those that no taker has heard. */
  #advance(device: Device): void {
    if (this.#mustWait(device)) return;
    const untilMs = this.#isTaking ? Number.POSITIVE_INFINITY : this.#feed.coveredSinceMs;
    const count = device.unjudged.findLastIndex(({ atMs }) => atMs < untilMs) + 1;
    for (const fix of this.#take(device, count)) this.#judge(device, fix);
  }

  /** Brings `judged` up to `told`, and drops the fixes that led there. */
  #align(device: Device): void {
    const told = device.told as Standing;
    const wasAway = told.atMs < this.#upSinceMs;
    // What was heard since an outage cannot be a report of that time, though it may have the same payload.
    const fixes = wasAway ? device.unjudged.filter(({ atMs }) => atMs < this.#upSinceMs) : device.unjudged;
    const count = this.#replayedUpTo(told, device.judged, fixes);
    if (count === undefined && !wasAway && this.#context.clock.now() < (this.#behind.get(device) as number)) return;
    // Across a partition, the peer's alerts have reached only its own side. These are the same alerts, with the same ids.
    const tellsToo = count !== undefined && this.#isTaking;
    for (const fix of this.#take(device, count ?? countUpTo(told, fixes))) if (tellsToo) this.#judge(device, fix);
    device.judged = told;
    this.#behind.delete(device);
    if (this.#isTaking) this.#advance(device);
  }

  /** How many of the fixes lead from `start` to just that standing, if any number does. */
  #replayedUpTo(goal: Standing, start: Standing | undefined, fixes: readonly Fix[]): number | undefined {
    let standing = start;
    for (const [at, fix] of fixes.entries()) {
      standing = this.#after(standing, fix);
      if (standing && !isAhead(goal, standing))
        return standing.hash === goal.hash && !isAhead(standing, goal) ? at + 1 : undefined;
    }
    return undefined;
  }

  /** No standing comes for a fix that crosses nothing. */
  #trim(device: Device): void {
    const { unjudged, judged } = device;
    const oldestMs = this.#context.time.now() - SETTLED_MS;
    if (this.#behind.has(device) || !(unjudged[0]?.atMs < oldestMs)) return;
    const kept = unjudged.findIndex((fix) => fix.atMs >= oldestMs || this.#after(judged, fix) !== judged);
    this.#take(device, kept < 0 ? unjudged.length : kept);
  }

  #take(device: Device, count: number): Fix[] {
    const fixes = device.unjudged.splice(0, count);
    this.#unjudgedCount -= fixes.length;
    if (device.unjudged.length === 0) this.#backlog.delete(device);
    return fixes;
  }
}

/** How many of the fixes came no later than a standing's own, for a broker that has missed some of those before it. */
function countUpTo({ hash, stamp, atMs }: Standing, fixes: readonly Fix[]): number {
  let nearest = -1;
  for (const [at, fix] of fixes.entries()) {
    if (fix.hash === hash && !(Math.abs(fixes[nearest]?.atMs - atMs) < Math.abs(fix.atMs - atMs))) nearest = at;
  }
  const isEarlier = (fix: Fix): boolean =>
    fix.stamp && stamp && fix.stamp !== stamp ? fix.stamp < stamp : fix.atMs < atMs;
  return (nearest >= 0 ? nearest : fixes.findLastIndex(isEarlier)) + 1;
}
