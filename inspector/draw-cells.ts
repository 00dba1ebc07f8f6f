import type { Camera } from './camera.js';
import { INK } from './palette.js';
import type { Scene } from './scene.js';
import { percent } from './words.js';

const LABELLED_FROM_PX = 44;

/** DynFilter's ratio in each cell: that of the chosen node's broker, or else the highest of any. */
export function drawCells(
  context: CanvasRenderingContext2D,
  camera: Camera,
  { survey, home, showsCells }: Scene,
): void {
  if (!survey?.quota || !showsCells) return;
  const { cellSize, maxRatio } = survey.quota;
  const highest = new Map<string, readonly [number, number, number]>();
  for (const cell of (home ? [home] : survey.brokers).flatMap(({ cells }) => cells)) {
    const key = `${cell[0]} ${cell[1]}`;
    if (cell[2] > (highest.get(key)?.[2] ?? 0)) highest.set(key, cell);
  }
  const side = cellSize * camera.scale;
  const gap = side > 12 ? 1 : 0;
  context.fillStyle = INK.thinned;
  context.font = '10px system-ui, sans-serif';
  for (const [column, row, ratio] of highest.values()) {
    const [x, y] = [camera.screenX(column * cellSize), camera.screenY(row * cellSize)];
    if (x > camera.width || y > camera.height || x + side < 0 || y + side < 0) continue;
    context.globalAlpha = 0.15 * (ratio / maxRatio);
    context.fillRect(x + gap, y + gap, side - gap, side - gap);
    context.globalAlpha = 0.7;
    if (side >= LABELLED_FROM_PX) context.fillText(percent(ratio), x + 5, y + 13);
  }
  context.globalAlpha = 1;
}
