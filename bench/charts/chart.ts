// Charts as plain data. Experiments return these, and only `bench/page/` knows the library that draws them.

/** `null` is a figure that could not be measured: a line has a gap there, and a bar is left out. */
type Value = number | null;

export interface Series<Point> {
  /** Series of one name have one colour throughout a page. */
  readonly name: string;
  readonly points: readonly Point[];
  /** Not measured in this run, such as a paper's figure or a quota. It is drawn dashed or hollow. */
  readonly isReference?: boolean;
}

interface Labels {
  readonly title: string;
  /** Under the title: which of the paper's figures this redraws, or how to read it. */
  readonly note?: string;
}

export interface LineChart extends Labels {
  readonly kind: 'lines';
  /** The axes' labels, with their units. */
  readonly x: string;
  readonly y: string;
  readonly isLogX?: boolean;
  readonly isLogY?: boolean;
  readonly series: readonly Series<readonly [x: number, y: Value]>[];
}

export interface BarChart extends Labels {
  readonly kind: 'bars';
  readonly unit: string;
  readonly series: readonly Series<readonly [group: string, value: Value]>[];
}

/** Square grids side by side, one for each series, shaded from 0 to `most`. */
export interface GridChart extends Labels {
  readonly kind: 'grids';
  readonly unit: string;
  readonly side: number;
  readonly most: number;
  readonly series: readonly Series<readonly [column: number, row: number, value: number]>[];
}

/** What an experiment gives `--html` to draw. One with no points is left out. */
export type Chart = LineChart | BarChart | GridChart;

/** One series for each name among `items`, in the order in which the names first come. */
export function seriesBy<Item, const Point>(
  items: readonly Item[],
  nameOf: (item: Item) => string,
  pointOf: (item: Item) => Point,
): Series<Point>[] {
  return [...new Set(items.map(nameOf))].map((name) => ({
    name,
    points: items.filter((item) => nameOf(item) === name).map(pointOf),
  }));
}

export const inPercent = (share: Value): Value => (share === null ? null : 100 * share);
