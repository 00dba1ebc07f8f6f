// The result of `bench store`: its checks, its tables and its charts.
import { figure, rounded, type TableCell, table } from '../../tooling/table.js';
import type { Chart } from '../charts/chart.js';
import type { StoreName } from '../processes/stores.js';
import type { Moving } from './game.js';
import type { Loading, Trading } from './measure.js';

export interface StoreRun {
  store: StoreName;
  saving?: { unsaved: Moving; saved: Moving };
  loading?: [few: Loading, many: Loading];
  trading?: Trading[];
}

export interface StoreReport {
  objects: number;
  seconds: number;
  runs: StoreRun[];
  skipped: string[];
  /** Over the last minute, at the end of the run. */
  loadAverage: number | null;
}

const TARGET_STALL_MS = 5;
const TARGET_LOAD_RATIO = 12;

/** What shows that a run has lost something, or has not measured what it says. A slow run has none. */
export function failingsOf({ store, saving, loading, trading = [] }: StoreRun): string[] {
  const isCrossing = ({ where, trades, across }: Trading): boolean => across === (where === 'across two' ? trades : 0);
  return [
    saving?.saved.fewestSaves === 0 && 'a moving object was never saved',
    loading?.some(({ isWhole }) => !isWhole) && 'not all objects came back whole',
    trading.some(({ isWhole }) => !isWhole) && 'trades changed the sum of gold',
    !trading.every(isCrossing) && 'objects were not on the servers that they were meant to be on',
  ].flatMap((failing) => (failing ? `FAILED on ${store}: ${failing}.` : []));
}

function savingRows({ store, saving }: StoreRun, seconds: number): TableCell[][] {
  if (!saving) return [];
  const { p99Ms, fewestSaves } = saving.saved;
  // The span may begin just after one round of saves, and end just before another.
  const isMet = p99Ms !== null && p99Ms < TARGET_STALL_MS && fewestSaves >= seconds - 1;
  return Object.entries(saving).map(([name, { p50Ms, p99Ms, maxMs, runningP99Ms, delayP99Ms, fewestSaves }]) => [
    ...[store, name, p50Ms, p99Ms, maxMs, runningP99Ms, delayP99Ms, fewestSaves],
    name === 'saved' ? verdict(isMet) : '',
  ]);
}

function loadingRows({ store, loading }: StoreRun): TableCell[][] {
  if (!loading) return [];
  const [few, many] = loading.map(({ loadMs }) => loadMs);
  return [[store, few, many, rounded(many / few, 1), verdict(many <= TARGET_LOAD_RATIO * few)]];
}

function tradingRows({ store, trading = [] }: StoreRun): TableCell[][] {
  return trading.map(({ where, atOnce, perSecond, p50Ms, p99Ms }) => [store, where, atOnce, perSecond, p50Ms, p99Ms]);
}

const verdict = (isMet: boolean): string => (isMet ? 'met' : 'MISSED');

function section(title: string, heads: string[], rows: TableCell[][]): string[] {
  return rows.length > 0 ? [title, table([heads, ...rows])] : [];
}

export function describeStores({ objects, seconds, runs, skipped, loadAverage }: StoreReport): string {
  return [
    ...section(
      `Saving: the longest stall in each tick, while ${figure(objects)} objects move for ${seconds} s. ` +
        `Target: p99 under ${TARGET_STALL_MS} ms, with each object saved every second.`,
      [
        'store',
        'objects',
        'p50 ms',
        'p99 ms',
        'max ms',
        'p99 on a core ms',
        'loop delay p99 ms',
        'fewest saves',
        'target',
      ],
      runs.flatMap((run) => savingRows(run, seconds)),
    ),
    ...section(
      `Loading: the time until all stored objects are back. Target: at most ${TARGET_LOAD_RATIO} times.`,
      ['store', `${figure(objects)} objects ms`, `${figure(10 * objects)} objects ms`, 'times', 'target'],
      runs.flatMap(loadingRows),
    ),
    ...section(
      "Trading: from a player's call until its answer.",
      ['store', 'where', 'at once', 'trades a second', 'p50 ms', 'p99 ms'],
      runs.flatMap(tradingRows),
    ),
    ...runs.flatMap(failingsOf),
    ...skipped,
    `Load average ${figure(loadAverage, 1)}.`,
  ].join('\n\n');
}

export function storeCharts({ runs }: StoreReport): Chart[] {
  const bars = (
    title: string,
    unit: string,
    pointsOf: (run: StoreRun) => (readonly [string, number | null])[],
  ): Chart => ({
    ...{ kind: 'bars', title, unit },
    series: runs.map((run) => ({ name: run.store, points: pointsOf(run) })),
  });
  return [
    bars('The longest stall in a tick', 'ms, at the 99th percentile', ({ saving }) =>
      saving ? Object.entries(saving).map(([name, { p99Ms }]) => [name, p99Ms]) : [],
    ),
    bars(
      'Time until stored objects are back',
      'ms',
      ({ loading }) => loading?.map(({ objects, loadMs }) => [figure(objects), loadMs]) ?? [],
    ),
    bars('Trades', 'a second', ({ trading = [] }) =>
      trading.map(({ where, atOnce, perSecond }) => [`${where}, ${atOnce} at once`, perSecond]),
    ),
  ];
}
