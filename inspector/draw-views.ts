import type { GroundReport, ViewReport } from '../protocol/survey.js';
import type { Camera } from './camera.js';
import { traceTile } from './draw-ground.js';
import { INK } from './palette.js';
import type { Scene } from './scene.js';

/** Past this many, views are only outlined. */
const MOST_LIT = 4;
const scratch = document.createElement('canvas').getContext('2d') as CanvasRenderingContext2D;

/** In pixels. */
interface Reach {
  readonly x: number;
  readonly y: number;
  readonly range: number;
}

function traceReach(context: CanvasRenderingContext2D, { x, y, range }: Reach, { isCircle }: ViewReport): void {
  context.beginPath();
  if (isCircle) context.arc(x, y, range, 0, 2 * Math.PI);
  else context.rect(x - range, y - range, 2 * range, 2 * range);
}

/** Behind each face that is turned to the eye. All wind the same way, so one fill takes their union. */
function traceShadows(
  context: CanvasRenderingContext2D,
  camera: Camera,
  { vertices, faces }: GroundReport,
  { x, y, range }: Reach,
): void {
  const beyond = (dx: number, dy: number, least: number): void => {
    const stretch = Math.max(least, 3 * range) / Math.hypot(dx, dy);
    context.lineTo(x + dx * stretch, y + dy * stretch);
  };
  context.beginPath();
  for (let i = 0; i < faces.length; i += 2) {
    const ax = camera.screenX(vertices[2 * faces[i]]) - x;
    const ay = camera.screenY(vertices[2 * faces[i] + 1]) - y;
    const bx = camera.screenX(vertices[2 * faces[i + 1]]) - x;
    const by = camera.screenY(vertices[2 * faces[i + 1] + 1]) - y;
    const isFar = Math.min(ax, bx) > range || Math.max(ax, bx) < -range;
    if (isFar || Math.min(ay, by) > range || Math.max(ay, by) < -range || ax * by - ay * bx <= 0) continue;
    const [a, b] = [Math.hypot(ax, ay), Math.hypot(bx, by)];
    context.moveTo(x + ax, y + ay);
    beyond(ax, ay, 2 * Math.max(a, b));
    beyond(ax / a + bx / b, ay / a + by / b, 2 * Math.max(a, b));
    beyond(bx, by, 2 * Math.max(a, b));
    context.lineTo(x + bx, y + by);
  }
}

/** Each view is lit apart from the others, so that its shadows do not fall on them. */
function light(
  context: CanvasRenderingContext2D,
  camera: Camera,
  ground: GroundReport | null,
  view: ViewReport,
  reach: Reach,
): void {
  const { x, y, range } = reach;
  const ratio = context.getTransform().a;
  const [left, top] = [Math.max(0, x - range), Math.max(0, y - range)].map((px) => Math.floor(px * ratio));
  const width = Math.ceil(Math.min(camera.width, x + range) * ratio) - left;
  const height = Math.ceil(Math.min(camera.height, y + range) * ratio) - top;
  if (!(width > 0 && height > 0)) return;
  if (scratch.canvas.width < width) scratch.canvas.width = width;
  if (scratch.canvas.height < height) scratch.canvas.height = height;
  scratch.resetTransform();
  scratch.clearRect(0, 0, width, height);
  scratch.setTransform(ratio, 0, 0, ratio, -left, -top);
  const glow = scratch.createRadialGradient(x, y, 0, x, y, 1.3 * range);
  glow.addColorStop(0, `${INK.sight}59`);
  glow.addColorStop(1, `${INK.sight}21`);
  scratch.globalCompositeOperation = 'source-over';
  scratch.fillStyle = glow;
  traceReach(scratch, reach, view);
  scratch.fill();
  if (ground) {
    scratch.globalCompositeOperation = 'destination-out';
    scratch.fillStyle = '#000';
    traceShadows(scratch, camera, ground, reach);
    scratch.fill();
  }
  context.drawImage(scratch.canvas, 0, 0, width, height, left / ratio, top / ratio, width / ratio, height / ratio);
}

/** The chosen node's views: their range, what walls leave of it, and the box or tiles that its engine subscribes to. */
export function drawViews(
  context: CanvasRenderingContext2D,
  camera: Camera,
  { focus, dots, ground, showsTiles }: Scene,
): void {
  let lit = 0;
  context.strokeStyle = INK.sight;
  for (const view of focus?.views ?? []) {
    const { follows, centre, box, tiles, isHalo } = view;
    const at = (follows !== undefined && dots.byId.get(follows)) || centre;
    if (!at) continue;
    const reach = { x: camera.screenX(at.x), y: camera.screenY(at.y), range: view.range * camera.scale };
    if (!isHalo && lit++ < MOST_LIT) light(context, camera, ground, view, reach);
    context.globalAlpha = isHalo ? 0.25 : 0.7;
    traceReach(context, reach, view);
    context.stroke();
    context.globalAlpha = box ? 0.25 : 0.13;
    context.beginPath();
    if (ground && showsTiles) for (const tile of tiles ?? []) traceTile(context, camera, ground, tile);
    if (box) {
      const [width, height] = [(box.x1 - box.x0) * camera.scale, (box.y1 - box.y0) * camera.scale];
      context.rect(camera.screenX(box.x0), camera.screenY(box.y0), width, height);
    }
    context.stroke();
    context.globalAlpha = 1;
  }
}
