// The two games of the DynFilter paper: their worlds, and how their crowds change over a period.

/** Points to draw straight lines between: a share of the period, and the value then. */
type Course = readonly (readonly [at: number, value: number])[];

/** One of the two games of the DynFilter paper, section IV. */
export interface QuotaGame {
  /** Cells along a side of the world. */
  readonly cells: number;
  /** Between a player's moves, and between ticks. */
  readonly stepMs: number;
  /** The share of the players who are in the game, and the share of those who flock to the middle. */
  readonly present: Course;
  readonly flocking: Course;
  /** The players have long been walking when the run begins, so that demand is level. */
  readonly isSteady?: boolean;
  /** The quota, as a share of the unfiltered bytes. */
  readonly quotaShare: number;
  readonly paper: { readonly saving: number; readonly lowestHz: number };
  /** The numbers of the paper's figures of this game. */
  readonly figures: { readonly course: number; readonly cells: number };
}

export const CELL_SIZE = 100;
/** A square of the same area as the paper's 5 by 5 tiles. */
export const VIEW_RANGE = 2.5 * CELL_SIZE;
export const MAX_RATIO = 0.75;
export const UNITS_PER_PERIOD = 30;
const MIDDLE_CELLS = 4;

const always = (value: number): Course => [[0, value]];

/** The paper's text gives the three populations, and only that the first fall begins at about four minutes. */
export const FPS: QuotaGame = {
  cells: 10,
  stepMs: 50,
  present: [
    [0, 0],
    [0.3, 1],
    [0.4, 1],
    [0.55, 50 / 150],
    [0.6, 50 / 150],
    [0.8, 125 / 150],
  ],
  flocking: always(0),
  quotaShare: 8 / 14,
  paper: { saving: 0.43, lowestHz: 5 },
  figures: { course: 3, cells: 4 },
};

export const STEADY_FPS: QuotaGame = { ...FPS, present: always(1), isSteady: true };

/** In the paper, flocking starts at one minute, reaches 30% at three, and falls from six. */
export const MMO: QuotaGame = {
  cells: 20,
  stepMs: 250,
  present: [
    [0, 0],
    [0.05, 1],
  ],
  flocking: [
    [0.1, 0],
    [0.433, 0.5],
    [0.6, 0.5],
    [0.933, 0],
  ],
  // The paper gives no unfiltered total. It used a little under its quota of 10,000 Mb and saved 38%, so about 16,000.
  quotaShare: 10 / 16,
  paper: { saving: 0.38, lowestHz: 1 },
  figures: { course: 5, cells: 6 },
};

export function valueAt(course: Course, at: number): number {
  const next = course.findIndex(([time]) => time > at);
  if (next <= 0) return course[next === 0 ? 0 : course.length - 1][1];
  const [[from, before], [to, after]] = [course[next - 1], course[next]];
  return before + ((after - before) * (at - from)) / (to - from);
}

/** The first cell of the middle along either axis, and the first past it. */
export function middleOf({ cells }: QuotaGame): [first: number, end: number] {
  return [(cells - MIDDLE_CELLS) / 2, (cells + MIDDLE_CELLS) / 2];
}
