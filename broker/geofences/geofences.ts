// A broker's fences, and what it tells its peers of them.
import { every, type Timer } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import type { OpenForward } from '../../transports/forward.js';
import type { BrokerContext } from '../context.js';
import { digest } from '../digest.js';
import type { Devices } from '../ingest/devices.js';
import type { Poll, PolledPeer, Polls } from '../overlay/polls.js';
import type { EventOutlet } from './alerts.js';
import type { Standing } from './crossings.js';
import { type FenceStats, Geofence, type Sharing } from './geofence.js';
import { KeyHandovers } from './key-handovers.js';
import type { KeyedStanding } from './source.js';

type Packed = readonly [
  key: string,
  zones: readonly string[],
  stamp: number,
  count: number,
  hash: number,
  atMs: number,
];
type Notice = readonly [epoch: string, scope: string, standings: readonly Packed[]];

const CHECK_MS = 100;
const BATCH = 2000;
/** How long a broker that closes waits for its last alerts to arrive, and how often it looks. */
const [LEAVE_MS, LEAVE_STEP_MS] = [1000, 10];

export class Geofences implements Sharing {
  /** When the first broker of the cluster started, and which that was. The least is kept. */
  epoch: string;
  readonly handovers: KeyHandovers;
  readonly #context: BrokerContext;
  readonly #fences: readonly Geofence[];
  readonly #byTopic = new Map<string, Geofence[]>();
  readonly #notices: Poll<Notice, null>;
  /** By scope and key, the standings that peers have yet to be sent. */
  readonly #unshared = new Map<string, Map<string, Standing>>();
  readonly #sharing: CoalescedTask;
  #timer: Timer | undefined;

  constructor(context: BrokerContext, feeds: readonly Devices[], polls: Polls, events: EventOutlet) {
    this.#context = context;
    this.epoch = `${String(Math.floor(context.time.now())).padStart(16, '0')} ${context.id}`;
    this.#fences = context.settings.fences.map((rule) => new Geofence(context, rule, feeds, events, this));
    for (const fence of this.#fences)
      this.#byTopic.set(fence.rule.topic, [...(this.on(fence.rule.topic) ?? []), fence]);
    this.#notices = polls.define<Notice>('geofences', (notice) => this.#learn(notice));
    this.#sharing = new CoalescedTask(context.clock, () => this.#shareNow());
    this.handovers = new KeyHandovers(context.clock, polls, (done) => this.#flush(done));
  }

  on(topic: string): readonly Geofence[] | undefined {
    return this.#byTopic.get(topic);
  }

  /** It does not wait for the `forward` servers, since alerts do. */
  async start(open: OpenForward): Promise<void> {
    const { id, clock, log } = this.#context;
    for (const { rule } of this.#fences) for (const warning of rule.warnings) log.warn(warning);
    const sources = this.#fences.flatMap(({ ofRules }) => ofRules);
    if (sources.length > 0) {
      this.#timer = every(clock, CHECK_MS, () => {
        for (const source of sources) source.check();
      });
    }
    await Promise.all(this.#fences.map(({ alerts, rule }) => alerts.forwarder?.open(open, digest(id + rule.id))));
  }

  share(scope: string, key: string, standing: Standing): void {
    this.#unshared.set(scope, (this.#unshared.get(scope) ?? new Map()).set(key, standing));
    this.#sharing.soon();
  }

  /** The peer is new, or its link has restarted. */
  greet(peer: PolledPeer): void {
    for (const { sources } of this.#fences)
      for (const [scope, source] of sources) this.#send(scope, source.standings(), peer);
  }

  stats(): FenceStats[] {
    return this.#fences.map((fence) => fence.stats());
  }

  /** Resolves once its alerts have arrived, and its peers are about to be told so; or once it has waited long enough. */
  async leave(): Promise<void> {
    const { clock } = this.#context;
    for (const { ofRules } of this.#fences) for (const source of ofRules) source.leave();
    const untilMs = clock.now() + LEAVE_MS;
    while (clock.now() < untilMs && !(this.handovers.isIdle && this.#fences.every(({ alerts }) => alerts.isIdle)))
      await new Promise<void>((resolve) => clock.after(LEAVE_STEP_MS, resolve));
    this.#shareNow();
  }

  async close(): Promise<void> {
    this.#timer?.cancel();
    this.#sharing.cancel();
    this.handovers.close();
    await Promise.all(this.#fences.map(({ alerts }) => alerts.close()));
  }

  #flush(done: () => void): void {
    this.#shareNow();
    let left = this.#fences.length;
    for (const { alerts } of this.#fences) alerts.afterArrival(() => void (--left === 0 && done()));
  }

  #shareNow(): void {
    for (const [scope, standings] of this.#unshared) this.#send(scope, [...standings]);
    this.#unshared.clear();
  }

  /** With no standings, it still sends the epoch. */
  #send(scope: string, standings: readonly KeyedStanding[], only?: PolledPeer): void {
    for (let start = 0; start === 0 || start < standings.length; start += BATCH) {
      const packed = standings
        .slice(start, start + BATCH)
        .map(([key, { zones, stamp, count, hash, atMs }]): Packed => [key, zones, stamp, count, hash, atMs]);
      this.#notices.tell([this.epoch, scope, packed], only);
    }
  }

  #learn([epoch, scope, standings]: Notice): void {
    if (epoch < this.epoch) this.epoch = epoch;
    const fence = this.#fences.find(({ sources }) => sources.has(scope));
    for (const [key, zones, stamp, count, hash, atMs] of standings)
      fence?.sources.get(scope)?.learn(key, fence.known({ zones, stamp, count, hash, atMs }));
  }
}
