// The random places and view options of a trial.
import type { Dice } from './dice.js';
import { type Arena, GRAIN, isWithin, type ViewSettings } from './model.js';
import type { ModelPoint } from './sight-model.js';

function isOpen(arena: Arena, spot: ModelPoint): boolean {
  return isWithin(arena, spot, arena.side) && (arena.sight?.walkable(spot.x, spot.y) ?? true);
}

/** A multiple of `GRAIN` from `-side` up to `side`. */
export function randomOffset(dice: Dice, side: number): number {
  return dice.below((2 * side) / GRAIN) * GRAIN - side;
}

export function randomSpot(dice: Dice, arena: Arena): ModelPoint {
  const spot = { x: arena.x + randomOffset(dice, arena.side), y: arena.y + randomOffset(dice, arena.side) };
  return isOpen(arena, spot) ? spot : randomSpot(dice, arena);
}

/** A step may pass through a thin wall, but never ends in one. */
export function randomStep(dice: Dice, arena: Arena, { x, y }: ModelPoint): ModelPoint {
  const spot = { x: x + (dice.below(13) - 6) * GRAIN, y: y + (dice.below(13) - 6) * GRAIN };
  return isOpen(arena, spot) ? spot : { x, y };
}

export interface ViewFeatures {
  /** Views have `maxItems`, and rates and budgets, which delay what they hold and do not change it. */
  readonly isThinned?: boolean;
  readonly lacksMargins?: boolean;
}

/** All but the centre. */
export function randomViewOptions(dice: Dice, { isThinned, lacksMargins }: ViewFeatures): ViewSettings {
  return {
    range: dice.of([0, 4, 9.5, 15, 15, 25, 70]),
    shape: dice.of(['square', 'square', 'circle'] as const),
    margin: dice.of(lacksMargins ? [0] : [0, 0, 2]),
    where: dice.of<ViewSettings['where']>([{}, {}, {}, { team: 'red' }, { type: 'item', team: 'blue' }]),
    props: dice.of([undefined, undefined, [], ['hp'], ['bag']]),
    ...(isThinned && {
      maxItems: dice.of([undefined, undefined, 3]),
      intervalMs: dice.of([undefined, 120, 300]),
      attenuate: dice.chance(0.4),
      fovDegrees: dice.of([undefined, 120]),
      maxBytesPerSecond: dice.of([undefined, undefined, 3000]),
    }),
  };
}
