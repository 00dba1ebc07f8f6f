// What a broker remembers of the devices of one ingest rule.

import { invalid } from '../../base/arguments.js';
import { messageOf, show } from '../../base/errors.js';
import { hashBytes } from '../../base/hash.js';
import { checkLimit } from '../../protocol/limits.js';
import { SYNTAXES } from '../../transports/subjects.js';
import type { BrokerContext } from '../context.js';
import { OccasionalLog } from '../occasional-log.js';
import type { PublishingParts } from '../ownership/publishing-parts.js';
import { type ClaimListener, DeviceStates } from './device-states.js';
import { MergedDevices } from './merged-devices.js';
import { keyIn, type Report, readMessage, readReport } from './report.js';
import { RetainedReports } from './retained.js';
import type { IngestRule } from './rules.js';

export interface IngestStats {
  topic: string;
  isConnected: boolean;
  /** This broker turns the reports into states; the others with the rule stand by. */
  isTaking: boolean;
  /** The devices that were heard within `ttlMs`. */
  devices: number;
  /** Counts of reports. They rise only while this broker is taking, so that the cluster's sum has each report once. */
  taken: number;
  skipped: number;
  /** Passed over by `when`. */
  ignored: number;
  /** Older than their device's last, by `time`. */
  late: number;
  /** Empty messages. */
  removed: number;
}

export const OUTCOMES = ['taken', 'skipped', 'ignored', 'late', 'removed'] as const;

/** A device's last report, as one broker passes it to another. Brokers of earlier versions send no subject. */
export type LastReport = readonly [key: string, payload: Uint8Array, ageMs: number, subject?: string];

/** Hears each report that a broker accepts from the devices' server, whether or not it is the taker. */
export type ReportListener = (key: string, report: Report, payloadHash: number) => void;

interface Heard {
  readonly subject: string;
  readonly payload: Uint8Array;
  readonly atMs: number;
  /** A device that has been removed has none. It is kept for peers that have missed the removal. */
  readonly report: Report | undefined;
}

/** A fix that is further ahead of the cluster's time comes from a wrong clock, and must not make true ones late. */
export const MOST_AHEAD_MS = 3_600_000;

/** The last report of each device of one rule. Every broker with the rule keeps them, so that any can take over. */
export class Devices {
  readonly rule: IngestRule;
  readonly listeners: ReportListener[] = [];
  readonly claimListeners: ClaimListener[] = [];
  /** Set while this broker takes the reports. */
  states: DeviceStates | undefined;
  /** Since when this broker has heard every report, or `undefined` while it is not connected. */
  upSinceMs: number | undefined;
  /**
   * Since when, on the cluster's time, the peer that takes the reports has heard them all; or with no such peer, the one
   * that would take over. It is infinite if no peer that is heard is connected.
   */
  coveredSinceMs = Number.POSITIVE_INFINITY;
  /**
   * Whether to accept MQTT's retained reports. While some broker has been listening, they would only bring back devices
   * that it has seen expire.
   */
  wantsRetained = false;
  readonly #context: BrokerContext;
  readonly #publishing: PublishingParts;
  readonly #merged: MergedDevices;
  readonly #retained: RetainedReports | undefined;
  readonly #log: OccasionalLog;
  /** By key. The device that has been silent longest comes first. */
  #heard = new Map<string, Heard>();
  /** By subject, the keys of the devices that were last heard there. Only a rule whose key is in the payload needs it. */
  readonly #keysOn = new Map<string, Set<string>>();
  #removedCount = 0;
  #hasHeardFuture = false;
  readonly #counts = { taken: 0, skipped: 0, ignored: 0, late: 0, removed: 0 };
  readonly #doubted = new Set<string>();
  readonly #doubt = (warning: string): void => {
    if (this.#doubted.has(warning)) return;
    this.#doubted.add(warning);
    this.#context.log.warn({ topic: this.rule.topic }, warning);
  };

  constructor(context: BrokerContext, publishing: PublishingParts, rule: IngestRule) {
    this.#publishing = publishing;
    this.#context = context;
    this.rule = rule;
    this.#merged = new MergedDevices(rule);
    this.#log = new OccasionalLog(context);
    if (!rule.isPlain && rule.syntax === SYNTAXES.mqtt)
      this.#retained = new RetainedReports(context.settings.limits.maxStates);
  }

  hear(subject: string, payload: Uint8Array, isRetained: boolean): void {
    try {
      const outcome = this.#hear(subject, payload, isRetained);
      if (this.states && outcome) this.#counts[outcome]++;
    } catch (error) {
      // Retained reports come before any broker is the taker.
      if (isRetained ? this.wantsRetained : this.states) this.#skip(subject, messageOf(error));
    }
  }

  expire(): void {
    const oldestMs = this.#context.clock.now() - this.rule.ttlMs;
    for (const [key, { atMs }] of this.#heard) {
      if (atMs > oldestMs) return;
      this.#forget(key);
      this.#merged.forget(key);
      this.states?.delete(key, 'unreachable');
    }
  }

  lastReports(): LastReport[] {
    const now = this.#context.clock.now();
    return Array.from(this.#heard, ([key, { payload, atMs, subject }]) => [key, payload, now - atMs, subject]);
  }

  /** Takes from a peer the reports that came while this broker was not listening. */
  catchUp(reports: readonly LastReport[]): void {
    const { clock, settings } = this.#context;
    const now = clock.now();
    for (const [key, payload, ageMs, subject = ''] of reports) {
      const own = this.#heard.get(key);
      const wasMissed = !own || own.atMs < Math.min(now - ageMs, this.upSinceMs ?? now);
      if (!wasMissed && own.report?.timeMs === undefined) continue;
      try {
        const message = readMessage(subject, payload, this.rule, settings.limits, this.#doubt);
        if (!message) continue;
        const report =
          payload.length > 0 ? readReport(message, this.rule, settings.limits, own?.report, this.#doubt) : undefined;
        const isLater = wasMissed ? !this.#isBefore(report, own?.report) : this.#isBefore(own.report, report);
        if (!isLater) continue;
        this.#keep(key, { subject, payload, atMs: now - ageMs, report });
        this.#retained?.note(key, hashBytes(payload), report?.timeMs, false);
      } catch {
        // The peer's rule has other attrs or limits, so the report is skipped.
      }
    }
    this.#heard = new Map([...this.#heard].sort(([, a], [, b]) => a.atMs - b.atMs));
  }

  take(incarnation: number): void {
    this.standBy();
    this.states = new DeviceStates(this.#publishing, this.rule, incarnation, (key, isGranted) => {
      if (!isGranted) this.#skip(key, 'its key has another holder');
      for (const listener of this.claimListeners) listener(key, isGranted);
    });
    this.states.begin([...this.#heard].flatMap(([key, { report }]) => (report ? [[key, report.change] as const] : [])));
  }

  standBy(): void {
    this.states?.end();
    this.states = undefined;
  }

  stats(): IngestStats {
    const [isConnected, isTaking] = [this.upSinceMs !== undefined, this.states !== undefined];
    const devices = this.#heard.size - this.#removedCount;
    return { topic: this.rule.topic, isConnected, isTaking, devices, ...this.#counts };
  }

  #hear(subject: string, payload: Uint8Array, isRetained: boolean): (typeof OUTCOMES)[number] | undefined {
    const { rule } = this;
    const { limits } = this.#context.settings;
    const atMs = this.#context.clock.now();
    const message = readMessage(subject, payload, rule, limits, this.#doubt);
    if (!message) return isRetained ? undefined : 'ignored';
    if (payload.length === 0) {
      const key = rule.key.readsPayload ? this.#onlyKeyOn(subject) : keyIn(message, rule, limits);
      if (key !== undefined && this.#heard.has(key)) this.#keep(key, { subject, payload, atMs, report: undefined });
      return 'removed';
    }
    const key = keyIn(message, rule, limits);
    const last = this.#heard.get(key);
    const report = readReport(message, rule, limits, last?.report, this.#doubt);
    const hash = this.#retained || this.listeners.length > 0 ? hashBytes(payload) : 0;
    const isNews = this.#retained?.note(key, hash, report.timeMs, isRetained) ?? true;
    if (isRetained && !(isNews && this.wantsRetained)) return undefined;
    const warning = last && this.#merged.check(key, last.subject, subject, atMs);
    if (warning) this.#doubt(warning);
    if (!this.#hasHeardFuture && (report.timeMs ?? 0) > this.#context.time.now() + MOST_AHEAD_MS) {
      this.#hasHeardFuture = true;
      const reading = `${rule.time?.text} reads as ${new Date(report.timeMs as number).toISOString()}`;
      this.#doubt(
        `${reading}, which is more than an hour ahead; check the clock, the time zone and the format of ${show(key)}`,
      );
    }
    if (this.#isBefore(report, last?.report)) {
      if (this.states) this.#warn('dropped a report', subject, `${rule.time?.text} is before that of its last report`);
      return 'late';
    }
    this.#keep(key, { subject, payload, atMs, report });
    for (const listener of this.listeners) listener(key, report, hash);
    return 'taken';
  }

  /** An empty message has no field for a key, so it stands for the device that was last heard on its subject. */
  #onlyKeyOn(subject: string): string | undefined {
    const keys = this.#keysOn.get(subject);
    if (keys && keys.size > 1) throw invalid('payload', 'it is empty, but several devices report on its subject');
    return keys?.values().next().value;
  }

  #isBefore(report: Report | undefined, other: Report | undefined): boolean {
    if (report?.timeMs === undefined || other?.timeMs === undefined || report.timeMs >= other.timeMs) return false;
    const latestMs = this.#context.time.now() + MOST_AHEAD_MS;
    return other.timeMs <= latestMs || report.timeMs > latestMs;
  }

  #keep(key: string, heard: Heard): void {
    if (heard.report && !this.#heard.get(key)?.report) {
      const count = this.#heard.size - this.#removedCount + 1;
      checkLimit(this.#context.settings.limits, 'maxStates', count, 'devices of this rule');
    }
    this.#forget(key);
    // The payload may be a view of a much larger buffer.
    this.#heard.set(key, { ...heard, payload: new Uint8Array(heard.payload) });
    if (heard.report && this.rule.key.readsPayload)
      this.#keysOn.set(heard.subject, (this.#keysOn.get(heard.subject) ?? new Set<string>()).add(key));
    if (heard.report) this.states?.set(key, heard.report.change);
    else {
      this.states?.delete(key, 'destroyed');
      if (++this.#removedCount > this.#context.settings.limits.maxStates) this.#forget(key);
    }
  }

  #forget(key: string): void {
    const heard = this.#heard.get(key);
    if (!heard) return;
    if (!heard.report) this.#removedCount--;
    this.#heard.delete(key);
    const keys = this.#keysOn.get(heard.subject);
    if (keys?.delete(key) && keys.size === 0) this.#keysOn.delete(heard.subject);
  }

  #skip(device: string, reason: string): void {
    if (this.states) this.#counts.skipped++;
    this.#warn('skipped a report', device, reason);
  }

  #warn(message: string, device: string, reason: string): void {
    const { skipped } = this.#counts;
    this.#log.warn({ topic: this.rule.topic, device: device.slice(0, 200), reason, skipped }, message);
  }
}
