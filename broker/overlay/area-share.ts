// What the area of one watch adds to its broker's summary. Peers are asked only for flat boxes, also of the globe.
import type { Box } from '../../base/box.js';
import { METRES_PER_DEGREE } from '../../base/globe/sphere.js';
import type { Area } from '../state/area.js';
import type { SummaryInput } from './bounded-summary.js';
import type { BoxShare } from './summary.js';

/** A box is padded by the size that it had when it was added. A circle's is added afresh when its width has changed so much. */
const MOST_STRETCH = 4;

/** Its `move` must be given the area itself. */
export function shareArea(summary: SummaryInput, wants: number, area: Area): BoxShare {
  const add = (box: Box): BoxShare => summary.addBox(wants, area.spec.topic, area.axes, box);
  if (!area.spec.globe) return add(area);
  let width = area.x1 - area.x0;
  let shares = [area, ...area.otherBoxes].map(add);
  const release = (old = shares): void => {
    for (const share of old) share.release();
  };
  const move = (): void => {
    const { x0, x1, otherBoxes } = area;
    const isStretched = x1 - x0 > MOST_STRETCH * width || MOST_STRETCH * (x1 - x0) < width;
    if (!isStretched && shares.length === 1 + otherBoxes.length) {
      for (let i = 0; i < shares.length; i++) shares[i].move(i === 0 ? area : otherBoxes[i - 1]);
      return;
    }
    const old = shares;
    [width, shares] = [x1 - x0, [area, ...otherBoxes].map(add)];
    release(old);
  };
  return { move, release };
}

/**
 * A watch's length in the units of its axes. On the globe, a square of that reach has only the middle of the circle's
 * longitudes. It serves to bring the most needed states early, and the boxes bring them all.
 */
export function onAxes({ spec }: Area, length: number): number {
  return Math.min(Number.MAX_VALUE, spec.globe ? length / METRES_PER_DEGREE : length);
}
