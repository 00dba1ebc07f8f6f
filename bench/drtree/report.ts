// The result of `bench drtree`, set beside the paper's claims.
import { figure, percent, rounded, type TableCell, table } from '../../tooling/table.js';
import type { Measurement, Way } from './measure.js';
import type { Heat } from './workload.js';

/** One population, routed in every way. */
export interface Trial {
  peers: number;
  heat: Heat;
  hotspots: number;
  /** The mean number of other peers that want an event. */
  audience: number | null;
  ways: Measurement[];
}

/** One of the paper's claims, and what was measured in its place. */
export interface DrtreeFinding {
  what: string;
  paper: string;
  ours: string;
}

const [PAPER_PEERS, PAPER_MANY] = [1024, 10_000];
/** Sections 6.2 and 6.5. */
const PAPER_GAINS: Partial<Record<Heat, string>> = { cold: '45%', burning: '35%' };

type Timed = Pick<Measurement, 'latency'> | undefined;

const wayOf = ({ ways }: Trial, way: Way): Measurement => ways.find((each) => each.way === way) as Measurement;
const latencyRatio = (a: Timed, b: Timed): number => (a?.latency ?? Number.NaN) / (b?.latency ?? Number.NaN);
export const nameOf = ({ peers, heat }: Trial): string => `${figure(peers)} peers, ${heat}`;

function gain(trial: Trial): DrtreeFinding {
  const paper = { [PAPER_PEERS]: PAPER_GAINS[trial.heat] ?? '35% to 45%', [PAPER_MANY]: 'about 40%' }[trial.peers];
  const [fast, slow] = [wayOf(trial, 'ancestors'), wayOf(trial, 'double-wave')];
  const [all, widest] = [
    latencyRatio(fast, slow),
    latencyRatio(fast.latencyByAudience.at(-1), slow.latencyByAudience.at(-1)),
  ].map((ratio) => percent(rounded(1 - ratio)));
  return {
    what: `ancestors faster than double wave: ${nameOf(trial)}`,
    paper: paper ?? '-',
    ours: `${all} (the largest audiences: ${widest})`,
  };
}

function rootLoad(trial: Trial): DrtreeFinding {
  const [root, next, leaf] = [0, 1, -1].map((level) =>
    figure(wayOf(trial, 'brothers').levels.at(level)?.fanIn ?? null, 1),
  );
  return {
    what: `fan-in of the root with brothers: ${nameOf(trial)}`,
    paper: "a leaf's",
    ours: `${root} (level 1: ${next}; a leaf: ${leaf})`,
  };
}

function slowdown(few: Trial, many: Trial): DrtreeFinding {
  const rises = few.ways.flatMap((each) => (each.way === 'mesh' ? [] : latencyRatio(wayOf(many, each.way), each) - 1));
  return {
    what: `more latency than with ${figure(few.peers)}: ${nameOf(many)}`,
    paper: few.peers === PAPER_PEERS && many.peers === PAPER_MANY ? '25%' : '-',
    ours: [Math.min(...rises), Math.max(...rises)].map((rise) => percent(rounded(rise))).join(' to '),
  };
}

export function findings(trials: readonly Trial[]): DrtreeFinding[] {
  const missed = trials.flatMap(({ ways }) => ways).reduce((sum, { falseNegatives }) => sum + falseNegatives, 0);
  const firstLike = (trial: Trial): Trial => trials.find(({ heat }) => heat === trial.heat) as Trial;
  const [first, later] = [true, false].map((isFirst) =>
    trials.filter((trial) => (firstLike(trial) === trial) === isFirst),
  );
  return [
    { what: 'false negatives', paper: '0', ours: figure(missed) },
    ...trials.map(gain),
    ...first.map(rootLoad),
    ...later.map((trial) => slowdown(firstLike(trial), trial)),
  ];
}

function describeTrial(trial: Trial): string {
  const { ways, hotspots, audience } = trial;
  const [tree] = ways;
  const row = (name: string, read: (way: Measurement) => TableCell): TableCell[] => [name, ...ways.map(read)];
  const levelRows = tree.levels.map(({ peers }, level) =>
    row(`  level ${level} (${figure(peers)})`, ({ way, levels }) => {
      // A mesh has only leaves.
      const load = way === 'mesh' ? levels[tree.levels.length - 1 - level] : levels[level];
      return load ? `${figure(load.fanIn, 1)} / ${figure(load.fanOut, 1)} / ${percent(load.falsePositives)}` : '-';
    }),
  );
  const audienceRows = tree.latencyByAudience.map(({ least, events }, at) =>
    row(`  audience ${least === 1 ? 1 : `${least}-${2 * least - 1}`} (${figure(events)})`, ({ latencyByAudience }) =>
      figure(latencyByAudience[at]?.latency ?? null, 2),
    ),
  );
  const rows = [
    row('', ({ way }) => way),
    row('latency in cycles', ({ latency }) => figure(latency, 2)),
    ...audienceRows,
    ['in / out / false positives'],
    ...levelRows,
    row('busiest peer, in and out', ({ busiestLoad }) => figure(busiestLoad, 1)),
    row('hops per event', ({ hopsPerEvent }) => figure(hopsPerEvent, 1)),
    row('receipts per event', ({ receiptsPerEvent }) => figure(receiptsPerEvent, 1)),
    row('most rectangles held', ({ mostRectangles }) => figure(mostRectangles)),
    row('missed / wrong', (way) => `${figure(way.falseNegatives)} / ${figure(way.wrongDeliveries)}`),
  ];
  return `${nameOf(trial)}: ${figure(hotspots)} hotspots, ${figure(audience, 1)} other peers want an event\n\n${table(rows)}`;
}

export function describeTrials(trials: readonly Trial[]): string {
  const compared = table([
    ['', 'the paper', 'here'],
    ...findings(trials).map(({ what, paper, ours }) => [what, paper, ours]),
  ]);
  const key =
    'A cycle is one hop. Loads are events per peer and cycle. Level 0 is the root, and the last is the leaves.';
  return [key, ...trials.map(describeTrial), compared].join('\n\n');
}
