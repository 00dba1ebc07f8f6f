// What a broker remembers of the devices of one ingest rule.

import { messageOf } from '../../base/errors.js';
import { checkLimit } from '../../protocol/limits.js';
import type { BrokerContext } from '../context.js';
import type { PublishingParts } from '../ownership/publishing-parts.js';
import { DeviceStates } from './device-states.js';
import { keyIn, type Report, readReport } from './report.js';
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
}

/** A device's last report, as one broker passes it to another. */
export type LastReport = readonly [key: string, payload: Uint8Array, ageMs: number];

const LOG_EVERY_MS = 10_000;

/** The last report of each device of one rule. Every broker with the rule keeps them, so that any can take over. */
export class Devices {
  readonly rule: IngestRule;
  /** Set while this broker takes the reports. */
  states: DeviceStates | undefined;
  /** Since when this broker has heard every report, or `undefined` while it is not connected. */
  upSinceMs: number | undefined;
  /**
   * Whether to accept MQTT's retained reports. Once the cluster has been listening, they would bring back devices that
   * it has seen expire.
   */
  wantsRetained = false;
  readonly #context: BrokerContext;
  readonly #publishing: PublishingParts;
  /** Each device's last report, by key. The device that has been silent longest comes first. */
  #heard = new Map<string, { report: Report; atMs: number }>();
  readonly #counts = { taken: 0, skipped: 0 };
  #loggedAtMs = Number.NEGATIVE_INFINITY;

  constructor(context: BrokerContext, publishing: PublishingParts, rule: IngestRule) {
    this.#publishing = publishing;
    this.#context = context;
    this.rule = rule;
  }

  hear(subject: string, payload: Uint8Array, isRetained: boolean): void {
    if (isRetained && !this.wantsRetained) return;
    const { clock, settings } = this.#context;
    try {
      this.#keep(keyIn(subject, this.rule, settings.limits), payload, clock.now());
      if (this.states) this.#counts.taken++;
    } catch (error) {
      if (this.states) this.#skip(subject, messageOf(error));
    }
  }

  expire(): void {
    const oldestMs = this.#context.clock.now() - this.rule.ttlMs;
    for (const [key, { atMs }] of this.#heard) {
      if (atMs > oldestMs) return;
      this.#heard.delete(key);
      this.states?.delete(key);
    }
  }

  lastReports(): LastReport[] {
    const now = this.#context.clock.now();
    return Array.from(this.#heard, ([key, { report, atMs }]) => [key, report.payload, now - atMs]);
  }

  /** Takes from a peer the reports that came while this broker was not listening. */
  catchUp(reports: readonly LastReport[]): void {
    const now = this.#context.clock.now();
    for (const [key, payload, ageMs] of reports) {
      const ownMs = this.#heard.get(key)?.atMs ?? Number.NEGATIVE_INFINITY;
      if (ownMs >= Math.min(now - ageMs, this.upSinceMs ?? now)) continue;
      try {
        this.#keep(key, payload, now - ageMs);
      } catch {
        // The peer's rule has other attrs or limits, so the report is skipped.
      }
    }
    this.#heard = new Map([...this.#heard].sort(([, a], [, b]) => a.atMs - b.atMs));
  }

  take(incarnation: number): void {
    this.standBy();
    this.states = new DeviceStates(this.#publishing, this.rule, incarnation, (key) =>
      this.#skip(key, 'its key has another holder'),
    );
    this.states.begin(Array.from(this.#heard, ([key, { report }]) => [key, report.change] as const));
  }

  standBy(): void {
    this.states?.end();
    this.states = undefined;
  }

  stats(): IngestStats {
    const [isConnected, isTaking] = [this.upSinceMs !== undefined, this.states !== undefined];
    return { topic: this.rule.topic, isConnected, isTaking, devices: this.#heard.size, ...this.#counts };
  }

  #keep(key: string, payload: Uint8Array, atMs: number): void {
    const { limits } = this.#context.settings;
    const last = this.#heard.get(key)?.report;
    if (!last) checkLimit(limits, 'maxStates', this.#heard.size + 1, 'devices of this rule');
    const report = readReport(payload, this.rule, limits, last);
    this.#heard.delete(key);
    this.#heard.set(key, { report, atMs });
    this.states?.set(key, report.change);
  }

  #skip(device: string, reason: string): void {
    const { clock, log } = this.#context;
    const skipped = ++this.#counts.skipped;
    if (clock.now() - this.#loggedAtMs < LOG_EVERY_MS) return;
    this.#loggedAtMs = clock.now();
    log.warn({ topic: this.rule.topic, device: device.slice(0, 200), reason, skipped }, 'skipped a report');
  }
}
