// One run of a DynFilter experiment, simulated or on sockets.
import type { PolicyName } from '../../../broker/dynfilter/optimiser.js';
import type { World } from '../../../client-sdk/index.js';
import type { EngineChoice } from '../../../tooling/engine-choice.js';
import type { Progress } from '../../../tooling/progress.js';
import { Scope } from '../../../tooling/scope.js';
import { rounded } from '../../../tooling/table.js';
import { type ErrorBand, FRAME_MS } from '../drawing.js';
import { simulatedTestbed, socketTestbed, type Testbed } from '../testbed.js';
import { type Census, QuotaCrowd } from './crowd.js';
import { CELL_SIZE, MAX_RATIO, type QuotaGame, UNITS_PER_PERIOD } from './games.js';
import type { ChannelRates } from './rates.js';
import {
  type CellFigures,
  cellsIn,
  filterOf,
  type PeriodFigures,
  periodsIn,
  type SizeFigures,
  type StatsReading,
  sizesIn,
  type UnitFigures,
  unitsIn,
} from './readings.js';

export interface Setup {
  readonly game: QuotaGame;
  readonly isOnSockets: boolean;
  readonly players: number;
  readonly brokers: number;
  readonly engine: EngineChoice | undefined;
  readonly periodMs: number;
  readonly periods: number;
}

export type Unit = Census & UnitFigures;

export interface Run {
  name: PolicyName | 'unfiltered';
  periods: PeriodFigures[];
  units: Unit[];
  ownCell: ChannelRates;
  otherCells: ChannelRates;
  sizes: SizeFigures;
  ratios: CellFigures;
  /** The first broker's mean filtering ratio at the end of each unit. */
  ratioByUnit: (number | null)[];
  /** How long after the end of a period, at worst, its bytes were read. */
  readLateMs: number;
  errors: ErrorBand[];
}

/** Beyond the periods themselves, for starting, connecting and closing. */
const SPARE_LIFETIME_MS = 300_000;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Each broker has a third of the players of the one before, whichever of them are in the game. */
export function brokerOf(player: number, brokers: number): number {
  const place = (player * GOLDEN_RATIO) % 1;
  return Math.floor(-Math.log(1 - place * (1 - 3 ** -brokers)) / Math.log(3));
}

/** Plays the game once, on a cluster of its own. */
export async function play(
  outer: Scope,
  setup: Setup,
  name: Run['name'],
  quotaBytes: number,
  progress: Progress,
): Promise<Run> {
  const { game, brokers, engine, periodMs, periods } = setup;
  const policy = name === 'unfiltered' ? undefined : name;
  const unitMs = Math.max(game.stepMs, Math.round(periodMs / UNITS_PER_PERIOD / game.stepMs) * game.stepMs);
  const dynfilter = { quotaBytes, periodMs, unitMs, cellSize: CELL_SIZE, maxRatio: MAX_RATIO, policy };
  const options = {
    tickMs: game.stepMs,
    world: { engine, maxTileSize: CELL_SIZE },
    dynfilter,
    logLevel: 'error',
  } as const;
  const scope = new Scope();
  outer.onClose(() => scope.close());
  async function run(): Promise<Run> {
    const testbed = setup.isOnSockets
      ? await socketTestbed(scope, brokers, options, (periods + 1) * periodMs + SPARE_LIFETIME_MS)
      : simulatedTestbed(scope, brokers, options);
    return { name, ...(await measure(testbed, setup, (done, total) => progress(name, done, total))) };
  }
  const result = await outer.wait(run());
  await scope.close();
  return result;
}

async function measure(
  testbed: Testbed,
  { game, isOnSockets, players, brokers, periodMs, periods }: Setup,
  progress: (done: number, total: number) => void,
): Promise<Omit<Run, 'name'>> {
  const worlds: World[] = [];
  while (worlds.length < players) worlds.push(await testbed.join(brokerOf(worlds.length, brokers)));
  const crowd = new QuotaCrowd(game, worlds, testbed.now);
  const originMs = filterOf((await testbed.stats())[0]).periodStartMs;
  // A steady crowd is in full swing before its first period begins.
  const leadMs = isOnSockets ? periodMs / 4 : 0;
  const startMs = originMs + Math.ceil((testbed.now() + leadMs - originMs) / periodMs) * periodMs;
  const framesPerPeriod = periodMs / FRAME_MS;
  const frames = periods * framesPerPeriod;
  const readings: StatsReading[] = [];
  const censuses: Census[] = [];
  let readLateMs = 0;
  for (let frame = -Math.floor(leadMs / FRAME_MS); frame <= frames; frame++) {
    const timeMs = startMs + frame * FRAME_MS;
    await testbed.until(timeMs);
    while (frame * UNITS_PER_PERIOD >= readings.length * framesPerPeriod) {
      readings.push(await testbed.stats());
      censuses.push(crowd.census());
      if (frame % framesPerPeriod === 0) readLateMs = Math.max(readLateMs, Math.round(testbed.now() - timeMs));
      progress(frame, frames);
    }
    crowd.rates.isCounting = frame >= 0;
    crowd.play((frame % framesPerPeriod) / framesPerPeriod);
  }
  return {
    periods: periodsIn(readings),
    units: unitsIn(readings).map((unit, at) => ({ ...unit, ...censuses[at + 1] })),
    ownCell: crowd.rates.own.figures(),
    otherCells: crowd.rates.others.figures(),
    sizes: sizesIn(readings),
    ratios: cellsIn(readings, game),
    ratioByUnit: readings.slice(1).map(([first]) => rounded(filterOf(first).ratio, 2)),
    readLateMs,
    errors: crowd.drawing.bands(),
  };
}
