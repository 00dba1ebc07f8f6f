// One simulated run of `bench mammoth-flock`, under one engine.
import type { EngineName } from '../../engines/registry.js';
import type { Scope } from '../../tooling/scope.js';
import { type Counts, totalOf } from '../counts.js';
import { A, B, Flocker, PHASES } from './flock-script.js';
import { type Second, SimulatedTown } from './simulated-town.js';
import { RANGE, SIDE, SPEED } from './town.js';

export interface FlockValues {
  engine: EngineName | undefined;
  players: number;
  objects: number;
  body: number;
  spread: number;
}

const BASELINE = { range: RANGE, speed: SPEED, objectFactor: 1, hasWall: false };

export const VARIANTS = {
  baseline: BASELINE,
  'half-view': { ...BASELINE, range: RANGE / 2 },
  'double-speed': { ...BASELINE, speed: 2 * SPEED },
  'double-objects': { ...BASELINE, objectFactor: 2 },
  wall: { ...BASELINE, hasWall: true },
};

export type Variant = keyof typeof VARIANTS;

export interface Span extends Counts {
  moves: number;
}

export interface FlockRun extends Span {
  engine: EngineName;
  variant: Variant;
  tiles: number;
  phases: Record<keyof typeof PHASES, Span>;
  /** Seconds with no move in them or in the one before, and the messages to and from nodes in those. */
  idle: { seconds: number; messages: number };
  subscriptionsPerShift: number;
  seconds: readonly Second[];
}

const BROKERS = 3;
const TILES = 1000;

function spanOf(seconds: readonly Second[]): Span {
  return { moves: seconds.reduce((sum, { moves }) => sum + moves, 0), ...totalOf(seconds.map(({ counts }) => counts)) };
}

export async function runFlock(
  scope: Scope,
  values: FlockValues,
  engine: EngineName,
  variant: Variant,
): Promise<FlockRun> {
  const { range, speed, objectFactor, hasWall } = VARIANTS[variant];
  const flock = Array.from({ length: values.players }, (_, number) => new Flocker(number));
  const town = await SimulatedTown.open(scope, {
    ...{ engine, range, brokers: BROKERS, tiles: TILES, bodyBytes: values.body, spreadMs: values.spread },
    walls: hasWall ? [[A, B].map(({ x, y }) => [x, y])] : [],
    starts: flock,
    items: objectFactor * values.objects,
  });
  const seconds: Second[] = [];
  for (let second = 0; second < PHASES.disperse; second++) {
    seconds.push(await town.play((player) => flock[player].next(second, speed)));
  }
  const idle = seconds.filter(({ moves }, at) => moves === 0 && seconds[at - 1]?.moves === 0);
  seconds.push({ moves: 0, counts: await town.settle() });
  return {
    ...{ engine, variant, tiles: town.tiles, seconds, ...spanOf(seconds) },
    phases: {
      gather: spanOf(seconds.slice(0, PHASES.gather)),
      march: spanOf(seconds.slice(PHASES.gather, PHASES.march)),
      disperse: spanOf(seconds.slice(PHASES.march)),
    },
    idle: { seconds: idle.length, messages: idle.reduce((sum, { counts }) => sum + counts.messages, 0) },
    subscriptionsPerShift: await town.subscriptionsPerShift({ x: SIDE / 2, y: SIDE / 4 }),
  };
}
