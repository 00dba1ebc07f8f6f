// The counters and gauges of /metrics, and how each is read from a broker.
import { worldOfObjects } from '../../protocol/world/topics.js';
import type { BrokerCore } from '../core.js';
import type { FenceStats } from '../geofences/geofence.js';
import { type IngestStats, OUTCOMES } from '../ingest/devices.js';
import type { BrokerStats, LinkHealth } from '../stats.js';
import { type Direction, KINDS } from '../traffic.js';

export interface Reading {
  readonly core: BrokerCore;
  readonly stats: BrokerStats;
  readonly links: LinkHealth;
  readonly isReady: boolean;
}

type MetricSample = readonly [value: number, ...labelValues: string[]];

interface Series {
  /** The name of a counter must end in `_total`. */
  readonly name: string;
  readonly help: string;
  readonly labels?: readonly string[];
  read(reading: Reading): number | readonly MetricSample[];
}

const DIRECTIONS: readonly Direction[] = ['fromNodes', 'toNodes', 'fromPeers', 'toPeers'];

const series = (name: string, help: string, read: Series['read'], ...labels: string[]): Series => ({
  name,
  help,
  read,
  labels,
});

const byName = (counts: Readonly<Record<string, number>>): MetricSample[] =>
  Object.entries(counts).map(([name, count]) => [count, name]);

function byKind<Kind extends string>(
  counts: Record<Direction, Record<Kind, number>>,
  kinds: readonly Kind[],
): MetricSample[] {
  return DIRECTIONS.flatMap((direction) =>
    kinds.map((kind): MetricSample => [counts[direction][kind], direction, kind]),
  );
}

function ownObjects({ core }: Reading): number {
  let count = 0;
  for (const row of core.table.rows) {
    if (row?.isLocal && row.isVisible && worldOfObjects(row.topic) !== undefined) count++;
  }
  return count;
}

function overRules({ ingest = [] }: BrokerStats, read: (rule: IngestStats) => number): number {
  return ingest.reduce((sum, rule) => sum + read(rule), 0);
}

function ingestReports({ stats }: Reading): MetricSample[] {
  return (['taken', 'skipped'] as const).map((outcome) => [overRules(stats, (rule) => rule[outcome]), outcome]);
}

/** A series with samples for each entry of a list in the config, labelled with the entry's index and its topic. */
function forEach<Entry extends { topic: string }>(
  label: string,
  entriesOf: (stats: BrokerStats) => Entry[] | undefined,
) {
  return (name: string, help: string, read: (entry: Entry) => number | MetricSample[], ...labels: string[]): Series => {
    const samplesOf = (entry: Entry, at: number): MetricSample[] => {
      const samples = read(entry);
      const all: MetricSample[] = typeof samples === 'number' ? [[samples]] : samples;
      return all.map(([value, ...rest]) => [value, String(at), entry.topic, ...rest]);
    };
    return series(name, help, ({ stats }) => entriesOf(stats)?.flatMap(samplesOf) ?? [], label, 'topic', ...labels);
  };
}

const forRules = forEach<IngestStats>('rule', ({ ingest }) => ingest);
const forFences = forEach<FenceStats>('fence', ({ fences }) => fences);

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Every label's values come from the broker itself or its config, and never from a node or a device, so their number is bounded. */
export const SERIES: readonly Series[] = [
  series('earshot_ready', '1 while the broker takes nodes.', ({ isReady }) => Number(isReady)),
  series('earshot_broker_info', "1, with the broker's id as in its log.", ({ core }) => [[1, core.context.id]], 'id'),
  series('earshot_nodes', 'Nodes that are connected, or were within graceMs.', ({ stats }) => stats.nodes),
  series('earshot_thinned_nodes', 'Nodes that are past limits.maxLagMs.', ({ stats }) => stats.thinnedNodes),
  series(
    'earshot_node_lag_seconds',
    'How late its nodes are, beyond the least delay of their links.',
    ({ stats }) => Object.entries(stats.lagMs).map(([name, ms]) => [ms / 1000, name]),
    'statistic',
  ),
  series('earshot_objects', "Objects whose master is a node of this broker's.", ownObjects),
  series('earshot_states', "States and objects held, its own nodes' and its peers'.", ({ stats }) => stats.states),
  series('earshot_subscriptions', 'Subscriptions of its nodes.', ({ stats }) => stats.subscriptions),
  series('earshot_watches', 'Watches and views of its nodes.', ({ stats }) => stats.watches),
  series('earshot_slowed_nodes', 'Nodes that are past limits.maxTickShare.', ({ stats }) => stats.slowedNodes),
  series(
    'earshot_nodes_sent_away_total',
    'Nodes that steering or a rebalance has moved.',
    ({ stats }) => stats.nodesSentAway,
  ),
  series('earshot_table_entries', 'Entries in internal tables.', ({ stats }) => byName(stats.tables), 'table'),
  series('earshot_updates_total', 'State changes sent to nodes.', ({ stats }) => stats.messages.toNodes.update),
  series('earshot_messages_total', 'Messages.', ({ stats }) => byKind(stats.messages, KINDS), 'direction', 'kind'),
  series(
    'earshot_bytes_total',
    'Bytes carried.',
    ({ stats }) => byKind(stats.bytes, [...KINDS, 'overhead']),
    'direction',
    'kind',
  ),
  series(
    'earshot_frames_total',
    'WebSocket frames and backbone packets.',
    ({ stats }) => DIRECTIONS.map((direction) => [stats.messages[direction].frames, direction]),
    'direction',
  ),
  series(
    'earshot_refusals_total',
    'Refusals, by limit or error code.',
    ({ stats }) => byName(stats.refusals),
    'reason',
  ),
  series('earshot_backbone_up', '1 while the backbone carries its packets.', ({ links }) => Number(links.isBackboneUp)),
  series('earshot_peers', 'Other brokers of the cluster.', ({ stats }) => stats.peers),
  series('earshot_silent_peers', 'Peers that are not heard at present.', ({ links }) => links.silentPeers),
  series(
    'earshot_stuck_links',
    'Links that get nowhere, though the other end is heard.',
    ({ links }) => links.stuckLinks,
  ),
  series('earshot_link_stalls_total', 'Times that a link has got stuck.', ({ links }) => links.stalls),
  series('earshot_link_backlog_bytes', 'Unacknowledged bytes on the fullest link.', ({ links }) => links.backlogBytes),
  series('earshot_link_gaps_total', 'Times that events from a peer may have been lost.', ({ links }) => links.gaps),
  series('earshot_quota_bytes', "The cluster's quota for a period.", ({ stats }) => stats.dynfilter?.quotaBytes ?? 0),
  series('earshot_quota_used_bytes', 'What it has used of that.', ({ stats }) => stats.dynfilter?.usedBytes ?? 0),
  series('earshot_quota_thinning_ratio', 'The share of changes held back.', ({ stats }) => stats.dynfilter?.ratio ?? 0),
  series('earshot_quota_unmet', '1 if no thinning will do.', ({ stats }) => Number(stats.dynfilter?.isQuotaUnmet)),
  series('earshot_ingest_reports_total', "Devices' reports.", ingestReports, 'outcome'),
  series('earshot_ingest_devices', 'Devices whose reports this broker takes.', ({ stats }) =>
    overRules(stats, ({ isTaking, devices }) => (isTaking ? devices : 0)),
  ),
  series('earshot_ingest_lost_servers', 'Rules whose server is out of reach.', ({ stats }) =>
    overRules(stats, ({ isConnected }) => Number(!isConnected)),
  ),
  forRules(
    'earshot_ingest_rule_reports_total',
    "One rule's reports.",
    (rule) => OUTCOMES.map((outcome) => [rule[outcome], outcome]),
    'outcome',
  ),
  forRules('earshot_ingest_rule_devices', 'Its devices, if this broker takes them.', ({ isTaking, devices }) =>
    isTaking ? devices : 0,
  ),
  forRules('earshot_ingest_rule_connected', '1 while its server is heard.', ({ isConnected }) => Number(isConnected)),
  forFences(
    'earshot_fence_positions_total',
    "Positions of a fence's states.",
    ({ judged, skipped }) => byName({ judged, skipped }),
    'outcome',
  ),
  forFences(
    'earshot_fence_alerts_total',
    'Alerts that this broker has sent.',
    ({ entered, exited }) => byName({ enter: entered, exit: exited }),
    'kind',
  ),
  forFences(
    'earshot_fence_forwarded_total',
    'Alerts that have left the queue to the forward server.',
    ({ forward }) => (forward ? byName({ sent: forward.sent, dropped: forward.dropped }) : []),
    'outcome',
  ),
  forFences('earshot_fence_forward_queued', 'Alerts in that queue.', ({ forward }) => forward?.queued ?? []),
  forFences('earshot_fence_forward_connected', '1 while that server is heard.', ({ forward }) =>
    forward ? Number(forward.isConnected) : [],
  ),
  series('process_cpu_seconds_total', 'User and system time of the process.', cpuSeconds),
  series('process_resident_memory_bytes', 'Resident memory of the process.', () => process.memoryUsage.rss()),
  series('nodejs_heap_size_used_bytes', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed),
];
