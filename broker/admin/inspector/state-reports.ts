// What the inspector needs to draw a topic's plain states: the attributes that can be axes, and the best two.
import type { Axes, StatesReport } from '../../../protocol/survey.js';
import type { Downlink } from '../../sessions/downlink.js';
import type { Row } from '../../state/row.js';
import { attributeNamesOf, coordinateOf } from './object-reports.js';

/** Attributes are read from so many states, spread over the topic. */
const SAMPLED_STATES = 200;
const MOST_ATTRIBUTES = 64;
const MOST_UNPLACED = 100;
const USUAL_AXES: readonly Axes[] = [
  ['x', 'y'],
  ['lon', 'lat'],
  ['lng', 'lat'],
  ['longitude', 'latitude'],
];

function watchedAxesOf(downlinks: readonly Downlink[], topic: string): Axes | undefined {
  for (const { feed } of downlinks) {
    for (const { area } of feed.watches)
      if (area.spec.topic === topic && (area.hasFocus || area.spec.globe)) return area.spec.axes;
  }
  return undefined;
}

export function statesReportOf(
  rows: readonly Row[],
  downlinks: readonly Downlink[],
  topic: string,
  axes: Axes,
): StatesReport {
  const stride = Math.ceil(rows.length / SAMPLED_STATES);
  const names = rows.flatMap((row, i) =>
    i % stride === 0 ? attributeNamesOf(row).filter((name) => typeof row.get(name) === 'number') : [],
  );
  const unplaced = rows.filter((row) => axes.some((axis) => Number.isNaN(coordinateOf(row, axis))));
  return {
    attributes: [...new Set(names)].slice(0, MOST_ATTRIBUTES),
    watchedAxes: watchedAxesOf(downlinks, topic),
    unplaced: unplaced.slice(0, MOST_UNPLACED).map(({ key }) => key),
    unplacedCount: unplaced.length,
  };
}

/** Those of a watch, or else a usual pair, or else the first two numbers that the states have. */
export function bestAxes(reports: readonly StatesReport[]): Axes {
  const names = [...new Set(reports.flatMap(({ attributes }) => attributes))];
  const pairs = [...reports.flatMap(({ watchedAxes }) => (watchedAxes ? [watchedAxes] : [])), ...USUAL_AXES];
  return pairs.find((pair) => pair.every((name) => names.includes(name))) ?? [names[0] ?? 'x', names[1] ?? ''];
}
