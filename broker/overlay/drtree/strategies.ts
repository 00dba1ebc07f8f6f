// The paper's four ways to spread an event through the tree.
import type { Place } from './messages.js';

/** What a peer does with an event. */
export interface Step {
  /** The peers that are sent the event whatever their filters are. */
  readonly up: readonly string[];
  /** The peers that are sent the event if it touches their rectangle. */
  readonly down: readonly string[];
  /** True if the event will pass this peer again on its way down, and is delivered then. */
  readonly comesBack?: boolean;
}

/** The traffic rules of section 5.2 of the paper. Each gives one path from any peer to any other. */
export interface TreeStrategy {
  /** `branch` is the neighbour on whose side the event was published, or `undefined` at its origin. */
  step(place: Place, isDown: boolean, branch: string | undefined): Step;
  /** Brothers tell each other their rectangles. */
  readonly linksBrothers?: boolean;
  /** Events skip levels, and so could overtake a rectangle that is on its way up. */
  readonly skipsLevels?: boolean;
}

const fatherOf = ({ ancestors }: Place): string[] => ancestors.slice(0, 1);
const childrenBut = ({ levels }: Place, branch?: string): string[] => levels.flat().filter((id) => id !== branch);

/**
 * The brothers that a peer sends to. The father's holder counts as a brother only under the root, since elsewhere it is
 * sent every event anyway.
 */
export function brothersOf(place: Place): readonly string[] {
  return place.isUnderRoot ? [...place.brothers, ...fatherOf(place)] : place.brothers;
}

export const STRATEGIES = {
  'double-wave': {
    step: (place, isDown) =>
      isDown || place.ancestors.length === 0
        ? { up: [], down: childrenBut(place) }
        : { up: fatherOf(place), down: [], comesBack: true },
  },
  enhanced: {
    step: (place, isDown, branch) => ({ up: isDown ? [] : fatherOf(place), down: childrenBut(place, branch) }),
  },
  brothers: {
    linksBrothers: true,
    step(place, isDown, branch) {
      // A child that sent the event up has already sent it to its own brothers.
      const down = place.levels.filter((level) => branch === undefined || !level.includes(branch)).flat();
      if (isDown) return { up: [], down };
      return { up: place.isUnderRoot ? [] : fatherOf(place), down: [...down, ...brothersOf(place)] };
    },
  },
  ancestors: {
    skipsLevels: true,
    step: (place, _isDown, branch) => ({
      up: branch === undefined ? place.ancestors : [],
      down: childrenBut(place, branch),
    }),
  },
} as const satisfies Record<string, TreeStrategy>;

export type StrategyName = keyof typeof STRATEGIES;
export const STRATEGY_NAMES = Object.keys(STRATEGIES) as StrategyName[];
