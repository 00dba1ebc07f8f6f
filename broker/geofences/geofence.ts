// One fence: it turns positions into fixes, hands each to the source that it came from, and sends what they find.
import { isOnGlobe } from '../../base/globe/sphere.js';
import { hashBytes } from '../../base/hash.js';
import type { BrokerContext } from '../context.js';
import { type Devices, MOST_AHEAD_MS } from '../ingest/devices.js';
import { OccasionalLog } from '../occasional-log.js';
import { Alerts, type EventOutlet } from './alerts.js';
import { alertsOf, type Fix, type Standing } from './crossings.js';
import type { ForwardStats } from './forwarder.js';
import { NodeSource } from './node-source.js';
import { RuleSource } from './rule-source.js';
import type { GeofenceRule } from './rules.js';
import type { Source, SourceOutlet } from './source.js';

export interface FenceStats {
  topic: string;
  zones: number;
  /** Counts of positions. For ingest, they rise only at the taker. One that is no place on the globe is skipped. */
  judged: number;
  skipped: number;
  /** Counts of the alerts that this broker has sent. */
  entered: number;
  exited: number;
  /** Set if the fence has `forward`. */
  forward?: ForwardStats;
}

/** What the brokers of a cluster have in common. */
export interface Sharing {
  /** Tells the alerts of one cold start from those of another. */
  readonly epoch: string;
  share(scope: string, key: string, standing: Standing): void;
}

const position = new Float64Array(2);
const positionBytes = new Uint8Array(position.buffer);

export class Geofence {
  readonly rule: GeofenceRule;
  readonly alerts: Alerts;
  /** By scope, which names a source of this fence in the same way at every broker. */
  readonly sources = new Map<string, Source>();
  readonly ofRules: readonly RuleSource[];
  readonly ofNodes: NodeSource;
  readonly #context: BrokerContext;
  readonly #sharing: Sharing;
  readonly #log: OccasionalLog;
  readonly #counts = { judged: 0, skipped: 0 };

  constructor(
    context: BrokerContext,
    rule: GeofenceRule,
    feeds: readonly Devices[],
    events: EventOutlet,
    sharing: Sharing,
  ) {
    this.#context = context;
    this.rule = rule;
    this.#sharing = sharing;
    this.#log = new OccasionalLog(context);
    const nodeId = `fence-${context.settings.fences.indexOf(rule)}-${context.id}`;
    this.alerts = new Alerts(context, rule, events, { nodeId, user: undefined });
    this.ofNodes = this.#add('nodes', (outlet) => new NodeSource(context.settings.serverLimits.maxStates, outlet));
    this.ofRules = feeds.filter((feed) => feed.rule.topic === rule.topic).map((feed) => this.#listenTo(feed));
  }

  /** For a state that a node of this broker holds. */
  fixAt(key: string, lon: unknown, lat: unknown): Fix | undefined {
    return this.#fixOf(key, lon, lat, true, undefined, undefined);
  }

  /** A peer's standing, without the zones that only that peer has, as while the zones are being changed. */
  known(standing: Standing): Standing {
    return { ...standing, zones: standing.zones.filter((zone) => this.rule.zones.names.has(zone)) };
  }

  stats(): FenceStats {
    const { counts, forwarder } = this.alerts;
    const { topic, zones } = this.rule;
    const stats = { topic, zones: zones.names.size, ...this.#counts, entered: counts.enter, exited: counts.exit };
    return forwarder ? { ...stats, forward: forwarder.stats() } : stats;
  }

  #listenTo(feed: Devices): RuleSource {
    const source = this.#add(feed.rule.nodeId, (outlet) => new RuleSource(this.#context, feed, outlet));
    const [lonAt, latAt] = this.rule.axes.map((axis) => feed.rule.attrs.findIndex(({ name }) => name === axis));
    feed.listeners.push((key, { attrs, timeMs }, hash) => {
      const fix = this.#fixOf(key, attrs[lonAt], attrs[latAt], feed.states !== undefined, timeMs, hash);
      if (fix) source.hear(key, fix);
    });
    feed.claimListeners.push((key) => source.claimDecided(key));
    return source;
  }

  #add<Made extends Source>(name: string, make: (outlet: SourceOutlet) => Made): Made {
    const [scope, sharing] = [`${this.rule.id} ${name}`, this.#sharing];
    const source = make({
      tell: (key, before, after, fix, told) =>
        this.alerts.tell(alertsOf({ scope, epoch: sharing.epoch, key }, before, after, fix), told),
      share: (key, standing) => sharing.share(scope, key, standing),
    });
    this.sources.set(scope, source);
    return source;
  }

  /** With no `hash` of a payload, the position stands for the report. */
  #fixOf(
    key: string,
    lon: unknown,
    lat: unknown,
    isCounted: boolean,
    timeMs: number | undefined,
    hash: number | undefined,
  ): Fix | undefined {
    if (typeof lon !== 'number' || typeof lat !== 'number' || !isOnGlobe(lon, lat)) {
      if (!isCounted) return undefined;
      this.#counts.skipped++;
      const { topic, axes } = this.rule;
      const details = { topic, key: key.slice(0, 200), axes };
      this.#log.warn(details, 'a fence skipped a state whose axes are not a longitude and a latitude, as numbers');
      return undefined;
    }
    if (isCounted) this.#counts.judged++;
    const { inside, near } = this.rule.zones.sidesOf(lon, lat);
    const atMs = this.#context.time.now();
    const stamp = timeMs !== undefined && timeMs <= atMs + MOST_AHEAD_MS ? timeMs : 0;
    position[0] = lon;
    position[1] = lat;
    return { inside, near, lon, lat, atMs, timeMs, stamp, hash: hash ?? hashBytes(positionBytes) };
  }
}
