// `earshot bench walls`: measures the bytes that a map's walls save, and the broker CPU that they cost.
import type { WorldOptions } from '../../broker/config/options.js';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import { type Ground, groundOf, RANGE_CELLS } from '../../tooling/bots/ground.js';
import { STEP_MS } from '../../tooling/bots/load.js';
import { joinPlayers, meanVisible } from '../../tooling/bots/players.js';
import { Nodes } from '../../tooling/nodes.js';
import { oneOf, optional, parameter, positive, WALLS, whole } from '../../tooling/parameters.js';
import type { Scope } from '../../tooling/scope.js';
import { rounded } from '../../tooling/table.js';
import { wallsCharts } from '../charts/walls.js';
import { Durations } from '../loads/durations.js';
import { roomsMap } from '../loads/rooms.js';
import { SCALE } from '../loads/standards.js';
import { TurnScheduler } from '../loads/turn-scheduler.js';
import { meter } from '../processes/meter.js';
import { startProcessCluster } from '../processes/process-cluster.js';
import type { Experiment } from './experiment.js';
import { describeWalls, type Walk, type WallsRound, wallsFigures } from './walls-report.js';

export interface WallsValues {
  map: string | undefined;
  walls: string[] | undefined;
  players: number;
  range: number | undefined;
  engine: EngineName;
  tick: number;
  seconds: number;
  warmup: number;
  rounds: number;
}

const STEPS_PER_SECOND = 1000 / STEP_MS;
const LIFETIME_MS = 900_000;

/** One walk on a new broker. The bots take the same paths whether or not `world` has the map. */
async function walk(scope: Scope, values: WallsValues, ground: Ground, world: WorldOptions): Promise<Walk> {
  const { players: count, range = ground.range, engine, tick: tickMs } = values;
  const options = { tickMs, logLevel: 'error', world: { ...world, engine, precision: ground.stride / SCALE } } as const;
  const cluster = await startProcessCluster(scope, 1, options, LIFETIME_MS);
  const nodes = new Nodes(scope, [cluster.brokers[0].url]);
  const walkers = Array.from({ length: count }, (_, number) => ground.walker(number));
  let shown = 0;
  const players = await joinPlayers(scope, nodes, {
    count,
    range,
    poseOf: (number) => walkers[number],
    onView: (view) => view.on('update', () => shown++),
  });
  const walkFor = (seconds: number, lateness?: Durations): Promise<void> =>
    new TurnScheduler(count, STEP_MS).until(scope, 1 + seconds * STEPS_PER_SECOND, (number, _step, lateMs) => {
      const { x, y, heading } = walkers[number].step(ground.stride);
      players[number].master.move({ x, y, heading });
      lateness?.record(lateMs);
    });

  await walkFor(values.warmup);
  const lateness = new Durations();
  const target = { cluster, nodes, engine, tickMs, shown: () => shown };
  const { counts, cpu } = await meter(scope, target, () => walkFor(values.seconds, lateness));
  return {
    cpuSeconds: cpu.brokers[0],
    meanVisible: rounded(meanVisible(players), 1),
    sendLateP99Ms: lateness.percentileMs(99),
    ...counts,
  };
}

export const walls: Experiment<WallsValues> = {
  summary: "the bytes that a map's walls save, and the broker CPU that they cost",
  examples: ['--map caves.map', '--map town.tmx --walls Collision --players 100 --engine tile --json'],
  parameters: {
    map: optional('file', 'the map to walk (default: generated rooms)', String),
    walls: WALLS,
    players: parameter('n', 'how many bots, each on its own socket', whole(2, 5000), 500),
    range: optional('r', `half the width of each view, in the map's units (default: ${RANGE_CELLS} cells)`, positive),
    engine: parameter('name', ENGINE_NAMES.join(', '), oneOf(ENGINE_NAMES), 'cached'),
    tick: parameter('ms', 'milliseconds between frames to a node', whole(1, 1000), STEP_MS),
    seconds: parameter('s', 'how long to measure each walk', whole(1, 120), 5),
    warmup: parameter('s', 'how long to walk before measuring', whole(0, 60), 3),
    rounds: parameter('n', 'how many pairs of walks, with and without the map', whole(1, 20), 3),
  },

  async run(values, scope, progress) {
    const world = { map: values.map ?? roomsMap(), walls: values.walls };
    const ground = groundOf(world, values.players);
    const worlds = { walls: world, open: {} };
    const rounds: WallsRound[] = [];
    for (let round = 0; round < values.rounds; round++) {
      // Each goes first in turn, so that a drift in the machine's speed favours neither.
      const order = round % 2 === 0 ? (['open', 'walls'] as const) : (['walls', 'open'] as const);
      const walks: Partial<WallsRound> = {};
      for (const [at, name] of order.entries()) {
        progress('walking', 2 * round + at, 2 * values.rounds);
        walks[name] = await scope.within((inner) => walk(inner, values, ground, worlds[name]));
      }
      rounds.push(walks as WallsRound);
    }
    const { map = null, players, range = ground.range, engine, tick: tickMs, seconds } = values;
    const report = { map, players, range, engine, tickMs, seconds, warnings: ground.warnings, ...wallsFigures(rounds) };
    return {
      ok: rounds.every(({ open, walls }) => open.updates > 0 && walls.updates > 0),
      report,
      text: describeWalls(report),
      charts: wallsCharts(rounds),
    };
  },
};
