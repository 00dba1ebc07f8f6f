// Ingest: the reports of stock MQTT or NATS devices, as states.

import { every, type Timer } from '../../base/clock.js';
import type { DeviceListener, DeviceSubscription } from '../../transports/device-subscription.js';
import type { BrokerContext } from '../context.js';
import { digest } from '../digest.js';
import type { PeerBroker } from '../overlay/peer-broker.js';
import type { Poll, Polls } from '../overlay/polls.js';
import type { PublishingParts } from '../ownership/publishing-parts.js';
import type { Succession } from '../ownership/succession.js';
import { Devices, type IngestStats, type LastReport } from './devices.js';
import type { IngestRule } from './rules.js';

export type ListenToDevices = (rule: IngestRule, listener: DeviceListener) => Promise<DeviceSubscription>;

/** One broker's status for one rule, which that broker need not have. */
interface RuleStatus {
  /** When the broker connected to the devices' server, or `null` if it is not connected. */
  readonly upSinceMs: number | null;
  /** The incarnation of the broker's `DeviceStates`, or 0 if it is not the taker. */
  readonly incarnation: number;
  /** The highest incarnation that the broker has heard of. It shows no state of a lower incarnation. */
  readonly highest: number;
}

type BrokerStatus = readonly [brokerId: string, byRule: Readonly<Record<string, RuleStatus>>];
type TakerNotice = readonly [nodeId: string, incarnation: number, serials: readonly number[]];

const CHECK_MS = 100;
const BATCH_BYTES = 1 << 20;

/**
 * Turns the reports of stock devices into states. For each rule, every broker hears the reports, but only one, the
 * taker, publishes them. The taker goes on for as long as its peers hear it and it is connected to the devices' server.
 * After that, the broker that has been connected longest takes over. If there are two takers when a partition heals,
 * the one that began later goes on.
 */
export class Ingest {
  readonly rules: readonly Devices[];
  readonly #context: BrokerContext;
  readonly #succession: Succession;
  readonly #members: () => readonly PeerBroker[];
  readonly #subscriptions: DeviceSubscription[] = [];
  readonly #statuses = new Map<string, BrokerStatus[1]>();
  readonly #highest = new Map<string, number>();
  readonly #survey: Poll<BrokerStatus, BrokerStatus>;
  readonly #missedReports: Poll<readonly [nodeId: string, reports: readonly LastReport[]], null>;
  readonly #arrival: Poll<TakerNotice, null>;
  /** The membership and this broker's own statuses when it last polled its peers. It polls again when they change. */
  #surveyed = '';
  #openSurveys = 0;
  #timer: Timer | undefined;
  #isClosed = false;

  constructor(context: BrokerContext, publishing: PublishingParts, polls: Polls, members: () => readonly PeerBroker[]) {
    const { succession } = publishing;
    this.#succession = succession;
    this.#context = context;
    this.#members = members;
    this.rules = context.settings.ingest.map((rule) => new Devices(context, publishing, rule));
    this.#survey = polls.define<BrokerStatus, BrokerStatus>('ingest', (statuses, answer) => {
      this.#learn(statuses);
      answer(this.#own());
    });
    this.#missedReports = polls.define('ingest-reports', ([nodeId, reports]) =>
      this.rules.find(({ rule }) => rule.nodeId === nodeId)?.catchUp(reports),
    );
    this.#arrival = polls.define('ingest-arrival', (arrival) => succession.nodeMoved(...arrival));
  }

  /**
   * Call it once the broker has joined its cluster. Resolves when this broker hears the reports, and some broker takes
   * them; but a server that is down is waited for only by a plain rule, which then fails.
   */
  async start(listen: ListenToDevices): Promise<void> {
    if (this.rules.length === 0) return;
    await this.#ask();
    for (const devices of this.rules) {
      this.#notePeers(devices);
      devices.wantsRetained = !Number.isFinite(devices.coveredSinceMs);
      for (const warning of devices.rule.warnings) this.#context.log.warn(warning);
      const startMs = this.#context.clock.now();
      const subscription = await listen(devices.rule, this.#listenerFor(devices));
      if (this.#isClosed) return subscription.close();
      this.#subscriptions.push(subscription);
      if (subscription.isUp) devices.upSinceMs ??= startMs;
    }
    await this.#ask();
    if (this.#isClosed) return;
    this.#timer = every(this.#context.clock, CHECK_MS, () => this.#check());
    for (const devices of this.rules) {
      this.#notePeers(devices);
      this.#decide(devices);
    }
  }

  stats(): IngestStats[] {
    return this.rules.map((devices) => devices.stats());
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#timer?.cancel();
    for (const devices of this.rules) devices.standBy();
    await Promise.all(this.#subscriptions.splice(0).map((subscription) => subscription.close()));
  }

  #listenerFor(devices: Devices): DeviceListener {
    const { id, clock, log } = this.#context;
    const { nodeId, subscribe, topic, isPlain } = devices.rule;
    return {
      name: digest(id + nodeId),
      pattern: subscribe,
      report: (...report) => devices.hear(...report),
      status: (isUp) => {
        devices.upSinceMs = isUp ? clock.now() : undefined;
        if (isPlain) devices.wantsRetained = false;
        this.#notePeers(devices);
        // However short the outage was, a peer has reports that this broker lacks.
        if (isUp && Number.isFinite(devices.coveredSinceMs)) devices.standBy();
        if (!this.#isClosed) log[isUp ? 'info' : 'warn']({ topic }, `the devices' server is ${isUp ? 'back' : 'lost'}`);
      },
      unreachable: isPlain
        ? undefined
        : (problem) => log.warn({ topic }, `${problem} It will be tried until it answers.`),
      refused: (reason) => log.error({ topic, reason }, "the devices' server refused this broker"),
    };
  }

  #check(): void {
    if (this.#openSurveys === 0 && this.#situation() !== this.#surveyed) void this.#ask();
    for (const devices of this.rules) {
      devices.expire();
      this.#notePeers(devices);
      if (this.#openSurveys === 0) this.#decide(devices);
      const serials = devices.states?.takeArrival();
      if (!serials || !devices.states) continue;
      const arrival: TakerNotice = [devices.rule.nodeId, devices.states.incarnation, serials];
      this.#succession.nodeMoved(...arrival);
      this.#arrival.tell(arrival);
    }
  }

  #notePeers(devices: Devices): void {
    const connected = this.#others(devices).filter(({ upSinceMs }) => upSinceMs !== null);
    const takers = connected.filter(({ incarnation }) => incarnation > 0);
    devices.coveredSinceMs = Math.min(
      ...(takers.length > 0 ? takers : connected).map(({ upSinceMs }) => upSinceMs ?? 0),
    );
    // It is settled before the connection is back, since the retained reports come with that.
    if (!devices.rule.isPlain && devices.upSinceMs === undefined) devices.wantsRetained = connected.length === 0;
  }

  #decide(devices: Devices): void {
    const { id, time, log } = this.#context;
    const { states, rule } = devices;
    const others = this.#others(devices);
    const highest = this.#highest.get(rule.nodeId) ?? 0;
    if (states && others.some(({ incarnation }) => incarnation > states.incarnation)) {
      devices.standBy();
      log.info({ topic: rule.topic }, 'another broker takes the reports');
      return;
    }
    const isAhead = (other: (typeof others)[0]): boolean =>
      other.upSinceMs !== null &&
      (other.incarnation > 0 || (other.upSinceMs - (this.#upSinceMs(devices) ?? 0) || (other.id < id ? -1 : 1)) < 0);
    // If another broker has had this incarnation or a higher, as across a partition, some broker will never show these states again.
    const isDue = states
      ? highest > states.incarnation ||
        others.some((other) => other.incarnation === states.incarnation && other.id > id)
      : devices.upSinceMs !== undefined && !others.some(isAhead);
    if (!isDue) return;
    const incarnation = Math.max(Math.floor(time.now()), highest + 1);
    this.#highest.set(rule.nodeId, incarnation);
    devices.take(incarnation);
    log.info({ topic: rule.topic }, 'taking the reports');
    void this.#ask();
  }

  #others({ rule }: Devices): (RuleStatus & { id: string })[] {
    return this.#members().flatMap(({ id, isDoubted }) => {
      const status = this.#statuses.get(id)?.[rule.nodeId];
      return status && !isDoubted ? { id, ...status } : [];
    });
  }

  /** On the cluster's time, since peers compare it with their own. */
  #upSinceMs({ upSinceMs }: Devices): number | null {
    return upSinceMs === undefined ? null : upSinceMs + this.#context.time.offsetMs;
  }

  #own(): BrokerStatus {
    const byRule: Record<string, RuleStatus> = {};
    for (const [nodeId, highest] of this.#highest) byRule[nodeId] = { upSinceMs: null, incarnation: 0, highest };
    for (const devices of this.rules) {
      const [{ rule, states }, upSinceMs] = [devices, this.#upSinceMs(devices)];
      const highest = this.#highest.get(rule.nodeId) ?? 0;
      byRule[rule.nodeId] = { upSinceMs, incarnation: states?.incarnation ?? 0, highest };
    }
    return [this.#context.id, byRule];
  }

  /**
   * A text that changes whenever the peers must be polled again. It has each link's stream number, since a link that
   * restarts loses what was on it.
   */
  #situation(): string {
    const members = this.#members().map(({ id, isDoubted, link }) => [id, isDoubted, link.streamNumber]);
    return JSON.stringify([members, this.rules.map((each) => [this.#upSinceMs(each), each.states?.incarnation])]);
  }

  #ask(): Promise<void> {
    this.#surveyed = this.#situation();
    this.#openSurveys++;
    const ids = new Set(this.#members().map(({ id }) => id));
    for (const id of this.#statuses.keys()) if (!ids.has(id)) this.#statuses.delete(id);
    return new Promise((resolve) =>
      this.#survey.ask(this.#own(), (answers, absent) => {
        for (const answer of answers) this.#learn(answer);
        if (absent.some(({ isDoubted }) => !isDoubted)) this.#surveyed = '';
        this.#openSurveys--;
        resolve();
      }),
    );
  }

  #learn([brokerId, byRule]: BrokerStatus): void {
    for (const [nodeId, { highest }] of Object.entries(byRule))
      this.#highest.set(nodeId, Math.max(highest, this.#highest.get(nodeId) ?? 0));
    const peer = this.#members().find(({ id }) => id === brokerId);
    if (!peer || this.rules.length === 0) return;
    this.#statuses.set(brokerId, byRule);
    for (const devices of this.rules) {
      const { states, rule } = devices;
      const upSinceMs = byRule[rule.nodeId]?.upSinceMs ?? Number.NEGATIVE_INFINITY;
      // A peer that has listened for ttlMs has heard every device by itself.
      if (!states || states.caughtUp.get(peer) === upSinceMs || this.#context.time.now() - upSinceMs > rule.ttlMs)
        continue;
      states.caughtUp.set(peer, upSinceMs);
      this.#sendReports(devices, peer);
    }
  }

  #sendReports(devices: Devices, peer: PeerBroker): void {
    const all = devices.lastReports();
    let [start, bytes] = [0, 0];
    for (const [at, [key, payload, , subject = '']] of all.entries()) {
      bytes += key.length + payload.length + subject.length;
      if (bytes < BATCH_BYTES && at < all.length - 1) continue;
      this.#missedReports.tell([devices.rule.nodeId, all.slice(start, at + 1)], peer);
      [start, bytes] = [at + 1, 0];
    }
  }
}
