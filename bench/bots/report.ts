// The result of `bench bots`, as figures and text.
import { type BackboneSummary, describeBackbone } from '../../tooling/cluster.js';
import { byteSize, counted, figure, percent, rounded, table } from '../../tooling/table.js';
import { Durations } from '../loads/durations.js';
import { MAX_CORES, MAX_LATE_P99_MS } from '../loads/standards.js';
import {
  type ClusterFigures,
  clusterFigures,
  costRows,
  describeProcesses,
  type ProcessFigures,
  processFigures,
} from '../processes/cluster-figures.js';
import type { NodeErrors } from './bot-group.js';
import type { Measurements, ProcessReading } from './trial.js';

/** `docs/benchmarks/bots.md` says what each means. `null` is a figure that could not be measured. */
export interface BotsFigures extends ClusterFigures {
  updates: number;
  meanInView: number | null;
  bytesToBots: number;
  ageP50Ms: number | null;
  ageP99Ms: number | null;
  roundTripP50Ms: number | null;
  roundTripP99Ms: number | null;
  dropped: number;
  congested: number;
  closed: number;
  errors: NodeErrors[];
  brokersKeptUp: boolean | null;
  clientsKeptUp: boolean;
  clientLateP99Ms: number | null;
  clientCpuCores: number | null;
  serversKeptUp: boolean | null;
  serverLateP99Ms: number | null;
  serverCpuCores: number | null;
}

export interface BotsReport extends BotsFigures {
  script: string;
  bots: number;
  botProcesses: number;
  server: string | null;
  servers: number;
  brokers: number;
  backbone: BackboneSummary | null;
  engine: string;
  tickMs: number;
  seconds: number;
}

/** With a tick's wait, this is the age that the standard loads allow an update. */
const MAX_ROUND_TRIP_P99_MS = 150;

const sumOf = (readings: readonly ProcessReading[], read: (reading: ProcessReading) => number): number =>
  readings.reduce((sum, reading) => sum + read(reading), 0);

/** Of the process that was latest. */
export function worstLateness(readings: readonly ProcessReading[], role: ProcessReading['role']): Durations {
  const all = readings.filter((each) => each.role === role).map(({ latenessMs }) => Durations.of(latenessMs));
  return all.sort((a, b) => b.percentileMs(99) - a.percentileMs(99))[0] ?? new Durations();
}

function errorsOf(readings: readonly ProcessReading[]): NodeErrors[] {
  const byCode = new Map<string, NodeErrors>();
  for (const each of readings.flatMap(({ errors }) => errors)) {
    const first = byCode.get(each.code);
    byCode.set(each.code, first ? { ...first, count: first.count + each.count } : each);
  }
  return [...byCode.values()];
}

export function botsFigures({ cluster, before, after, readings, ages }: Measurements): BotsFigures {
  const [bots, servers] = (['bot', 'server'] as const).map((role) => readings.filter((each) => each.role === role));
  const updates = sumOf(bots, (each) => each.updates);
  const costs = clusterFigures(cluster, before, after, updates);
  const roundTrips = Durations.of(bots.flatMap(({ roundTripsMs }) => roundTripsMs));
  const [botsLateMs, serversLateMs] = (['bot', 'server'] as const).map((role) =>
    worstLateness(readings, role).percentileMs(99),
  );
  const [dropped, congested] = [sumOf(readings, (each) => each.dropped), sumOf(bots, (each) => each.congested)];
  const coresOf = (some: readonly ProcessReading[]) => rounded(sumOf(some, (each) => each.cpuSeconds / each.seconds));
  const clientsKeptUp = botsLateMs <= MAX_LATE_P99_MS;
  const mostCpuSeconds = (MAX_CORES * (after.atMs - before.atMs)) / 1000;
  const isFull = costs.processes.some(({ cpuSeconds }) => (cpuSeconds ?? 0) > mostCpuSeconds);
  const isPrompt = dropped === 0 && congested === 0 && !(roundTrips.percentileMs(99) > MAX_ROUND_TRIP_P99_MS);
  const scripts = readings.map(
    ({ role, pid, cpuSeconds, rssBytes }): ProcessFigures =>
      processFigures(role === 'bot' ? 'bots' : role, pid, { cpuSeconds, rssBytes, bytesToNodes: 0, bytesToPeers: 0 }),
  );
  return {
    updates,
    meanInView: rounded(sumOf(bots, (each) => each.objectsInView) / sumOf(bots, (each) => each.nodes), 1),
    ...costs,
    bytesToBots: sumOf(bots, (each) => each.bytes),
    ageP50Ms: rounded(ages.percentileMs(50), 1),
    ageP99Ms: rounded(ages.percentileMs(99), 1),
    roundTripP50Ms: rounded(roundTrips.percentileMs(50), 1),
    roundTripP99Ms: rounded(roundTrips.percentileMs(99), 1),
    ...{ dropped, congested, closed: sumOf(readings, (each) => each.closed), errors: errorsOf(readings) },
    // Bots that are behind read their sockets late, and put less load on the brokers than they should.
    brokersKeptUp: isFull ? false : clientsKeptUp ? isPrompt : null,
    clientsKeptUp,
    clientLateP99Ms: rounded(botsLateMs, 1),
    clientCpuCores: coresOf(bots),
    serversKeptUp: servers.length > 0 ? serversLateMs <= MAX_LATE_P99_MS : null,
    serverLateP99Ms: rounded(serversLateMs, 1),
    serverCpuCores: servers.length > 0 ? coresOf(servers) : null,
    processes: [...costs.processes, ...scripts],
  };
}

export function describeBots(report: BotsReport): string {
  const answer = (isSo: boolean | null): string => (isSo === null ? 'unknown' : isSo ? 'yes' : 'no');
  const spread = (p50: number | null, p99: number | null): string =>
    `p50 ${figure(p50, 1)} ms, p99 ${figure(p99, 1)} ms`;
  const pace = (keptUp: boolean | null, lateMs: number | null, cores: number | null): string =>
    `${answer(keptUp)}; timers p99 ${figure(lateMs, 1)} ms late, ${percent(cores)} of a core`;
  const { botProcesses, server } = report;
  const processes = `${botProcesses} process${botProcesses === 1 ? '' : 'es'}`;
  const summary = table([
    ['load', `${counted(report.bots, 'bot')} of ${report.script} in ${processes}, for ${report.seconds} s`],
    ...(server === null ? [] : [['game servers', `${report.servers} of ${server}`]]),
    ['network', `${counted(report.brokers, 'broker')}, engine ${report.engine}, tick ${report.tickMs} ms`],
    ['backbone', describeBackbone(report.backbone)],
    ['updates', `${figure(report.updates)}; a bot has ${figure(report.meanInView, 1)} objects in view`],
    ...costRows(report),
    [
      'read by bots',
      `${byteSize(report.bytesToBots)}, ${byteSize(report.bytesToBots / report.bots / report.seconds)} a second each`,
    ],
    ['age', report.ageP50Ms === null ? 'unknown: no move was seen' : spread(report.ageP50Ms, report.ageP99Ms)],
    ['round trip', spread(report.roundTripP50Ms, report.roundTripP99Ms)],
    [
      'brokers kept up',
      `${answer(report.brokersKeptUp)}; ${counted(report.dropped, 'connection')} dropped, ${figure(report.congested)} congested`,
    ],
    ['bots kept up', pace(report.clientsKeptUp, report.clientLateP99Ms, report.clientCpuCores)],
    ...(server === null
      ? []
      : [['servers kept up', pace(report.serversKeptUp, report.serverLateP99Ms, report.serverCpuCores)]]),
  ]);
  return [
    summary,
    describeProcesses(report.processes),
    report.errors
      .map(({ code, count, message }) => `${counted(count, `${code} error`)}, such as: ${message}`)
      .join('\n'),
    report.closed > 0 && `${counted(report.closed, 'node')} had closed by the end, by the script or by a broker.`,
    report.updates === 0 && 'No view or watch of a bot was told of anything, so there are no figures per update.',
    !report.clientsKeptUp &&
      'The bots fell behind, so these figures understate the load; use fewer bots, or more cores.',
  ]
    .filter(Boolean)
    .join('\n\n');
}
