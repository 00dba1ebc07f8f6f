// Judges `bench scale-out`: whether work per broker stays level, and whether real brokers agree with the simulation.
import { rounded } from '../../tooling/table.js';
import type { ScaleOutPlan } from './population.js';
import type { RealRun } from './real-run.js';
import type { SimulatedRun } from './simulated-run.js';
import type { WalkCounts } from './work.js';

/** Nine is the fewest brokers of which one has neighbours on every side. */
export const TARGET = { from: 9, to: 64, mostRatio: 1.15 };

export interface WorkGrowth extends Readonly<typeof TARGET> {
  /** The busiest broker's work at `to` brokers, over that at `from`. */
  ratio: number | null;
  isMet: boolean;
}

/** `null` unless both sizes ran by region. */
export function growthOf(runs: readonly SimulatedRun[]): WorkGrowth | null {
  const [small, large] = [TARGET.from, TARGET.to].map((size) =>
    runs.find(({ attach, brokers }) => attach === 'region' && brokers === size),
  );
  if (!small || !large) return null;
  const ratio = large.busiest.work / small.busiest.work;
  return { ...TARGET, ratio: rounded(ratio), isMet: ratio <= TARGET.mostRatio };
}

/** A real count within this share of the simulated one agrees with it. */
export const TOLERANCE = 0.02;

const COMPARED = {
  work: ({ busiest }: WalkCounts): number => busiest.work,
  toNodes: ({ mean }: WalkCounts): number => mean.toNodes,
  toPeers: ({ mean }: WalkCounts): number => mean.toPeers,
  stateBytes: ({ stateBytes }: WalkCounts): number => stateBytes,
};
/** Bytes are only reported: a real step's moves come in a burst, and rows that are sent together take fewer bytes to name. */
const JUDGED = [COMPARED.work, COMPARED.toNodes, COMPARED.toPeers];
type Compared = keyof typeof COMPARED;

export interface Check extends Pick<ScaleOutPlan, 'attach' | 'brokers'>, RealRun {
  /** Real over simulated, or `null` where the simulation has none. */
  ratios: Record<Compared, number | null>;
  agrees: boolean;
}

export function checkOf({ attach, brokers, ...simulated }: SimulatedRun, real: RealRun): Check {
  const ratio = (name: Compared): number | null => rounded(COMPARED[name](real) / COMPARED[name](simulated), 4);
  const ratios = {
    work: ratio('work'),
    toNodes: ratio('toNodes'),
    toPeers: ratio('toPeers'),
    stateBytes: ratio('stateBytes'),
  };
  const isClose = (read: (counts: WalkCounts) => number): boolean =>
    Math.abs(read(real) - read(simulated)) <= TOLERANCE * read(simulated);
  return { attach, brokers, ...real, ratios, agrees: JUDGED.every(isClose) };
}
