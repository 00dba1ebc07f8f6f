// The result of `bench fanout`, as figures and text.
import type { LoadName } from '../../tooling/bots/load.js';
import { type BackboneSummary, describeBackbone } from '../../tooling/cluster.js';
import { counted, figure, percent, rounded, table } from '../../tooling/table.js';
import type { Audit } from '../loads/audit.js';
import type { PathPlayback } from '../loads/path-playback.js';
import { hasKeptUp, MAX_LATE_P99_MS } from '../loads/standards.js';
import { type ClusterFigures, clusterFigures, costRows, describeProcesses } from '../processes/cluster-figures.js';
import type { ClusterUsage, ProcessCluster } from '../processes/process-cluster.js';

interface Measurements {
  cluster: ProcessCluster;
  before: ClusterUsage;
  after: ClusterUsage;
  playback: PathPlayback;
  audit: Audit;
  /** Useful updates owed to each player over the window. */
  owed: Float64Array;
  checked: ReadonlySet<number>;
  clientCpuSeconds: number;
  dropped: number;
}

/** `docs/benchmarks/performance.md` says what each means. `null` is a figure that could not be measured. */
export interface FanoutFigures extends ClusterFigures {
  meanVisible: number | null;
  updatesOwed: number;
  delivered: number | null;
  ageP50Ms: number | null;
  ageP99Ms: number | null;
  checkedPlayers: number;
  checks: number;
  stale: number;
  ghosts: number;
  corrupt: number;
  dropped: number;
  brokersKeptUp: boolean;
  clientsKeptUp: boolean;
  sendLateP99Ms: number | null;
  clientCpuCores: number | null;
}

export interface FanoutReport extends FanoutFigures {
  load: LoadName;
  players: number;
  brokers: number;
  backbone: BackboneSummary | null;
  engine: string;
  auth: 'on' | 'off';
  seconds: number;
}

const sum = (values: Iterable<number>): number => [...values].reduce((total, value) => total + value, 0);

export function fanoutFigures(measurements: Measurements): FanoutFigures {
  const { cluster, before, after, playback, audit, owed, checked, clientCpuSeconds, dropped } = measurements;
  const wallSeconds = (after.atMs - before.atMs) / 1000;
  const updatesOwed = sum(owed);
  const delivered = audit.useful / sum([...checked].map((player) => owed[player]));
  // A broker earns nothing by updates that it failed to deliver.
  const updates = updatesOwed * delivered;
  const [ageP99Ms, sendLateP99Ms] = [audit.ages.percentileMs(99), playback.lateness.percentileMs(99)];
  return {
    meanVisible: rounded(updatesOwed / owed.length / (playback.window.to - playback.window.from), 1),
    updatesOwed,
    delivered: rounded(delivered, 4),
    ...clusterFigures(cluster, before, after, updates),
    ageP50Ms: rounded(audit.ages.percentileMs(50), 1),
    ageP99Ms: rounded(ageP99Ms, 1),
    checkedPlayers: checked.size,
    checks: audit.checks,
    stale: audit.stale,
    ghosts: audit.ghosts,
    corrupt: audit.corrupt,
    dropped,
    brokersKeptUp: hasKeptUp(delivered, ageP99Ms, dropped),
    clientsKeptUp: sendLateP99Ms <= MAX_LATE_P99_MS,
    sendLateP99Ms: rounded(sendLateP99Ms, 1),
    clientCpuCores: rounded(clientCpuSeconds / wallSeconds),
  };
}

export function describeFanout(report: FanoutReport): string {
  const yesOrNo = (isSo: boolean): string => (isSo ? 'yes' : 'no');
  const summary = table([
    [
      'load',
      `${report.load} ${report.players} for ${report.seconds} s; each sees ${figure(report.meanVisible, 1)} others`,
    ],
    [
      'network',
      `${counted(report.brokers, 'broker')}, engine ${report.engine}${report.auth === 'on' ? ', with tokens' : ''}`,
    ],
    ['backbone', describeBackbone(report.backbone)],
    ['delivered', `${percent(report.delivered)} of ${counted(report.updatesOwed, 'useful update')}`],
    ...costRows(report),
    ['age', `p50 ${figure(report.ageP50Ms, 1)} ms, p99 ${figure(report.ageP99Ms, 1)} ms`],
    [
      'checked',
      `${counted(report.checkedPlayers, 'player')}, ${counted(report.checks, 'pair')}: ${figure(report.stale)} stale, ${counted(report.ghosts, 'ghost')}, ${figure(report.corrupt)} corrupt`,
    ],
    ['brokers kept up', `${yesOrNo(report.brokersKeptUp)}; ${counted(report.dropped, 'connection')} dropped`],
    [
      'clients kept up',
      `${yesOrNo(report.clientsKeptUp)}; moves p99 ${figure(report.sendLateP99Ms, 1)} ms late, ${percent(report.clientCpuCores)} of a core`,
    ],
  ]);
  return [
    summary,
    ...(report.processes.length > 1 ? [describeProcesses(report.processes)] : []),
    ...(report.clientsKeptUp
      ? []
      : ['The clients fell behind, so these figures understate the brokers; use fewer players.']),
    ...(report.corrupt > 0 ? ['FAILED: a view showed a pose that its player never had.'] : []),
    ...(report.delivered ? [] : ['FAILED: no update reached the checked players.']),
  ].join('\n\n');
}
