import type { Box } from '../../base/box.js';
import { between, type Condition } from './filter.js';

/** The filter for a box. With one axis, only its x range counts. */
export function boxFilter(box: Box, axes: readonly string[] = ['x', 'y']): Condition[] {
  return axes.map((name, axis) => (axis === 0 ? between(name, box.x0, box.x1) : between(name, box.y0, box.y1)));
}
