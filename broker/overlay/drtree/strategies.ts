// The paper's four ways to spread an event through the tree.
import type { Place } from './messages.js';

/** What a peer does with an event. */
export interface Step {
  /** These get it whatever they want. */
  readonly up: readonly string[];
  /** These get it if it touches their rectangle. */
  readonly down: readonly string[];
  /** It will pass this peer again, and is delivered then. */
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

/** The brothers that a peer sends to. Only under the root is the father's holder one, since elsewhere it gets all. */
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
      // A child has served its own brothers.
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
