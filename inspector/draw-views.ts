import type { Box } from '../base/box.js';
import type { GroundReport, ViewReport } from '../protocol/survey.js';
import type { Camera } from './camera.js';
import { traceTile } from './draw-ground.js';
import { INK } from './palette.js';
import type { Scene } from './scene.js';

/** Faces of walls: each is two indexes of points in `vertices`. */
type Faces = Pick<GroundReport, 'vertices' | 'faces'>;

/** Past this many, views are only outlined. */
const MOST_LIT = 4;
const scratch = document.createElement('canvas').getContext('2d') as CanvasRenderingContext2D;

/** In pixels. */
interface Reach {
  readonly x: number;
  readonly y: number;
  readonly range: number;
  readonly rangeY: number;
}

function traceReach(context: CanvasRenderingContext2D, { x, y, range, rangeY }: Reach, { isCircle }: ViewReport): void {
  context.beginPath();
  if (isCircle) context.ellipse(x, y, range, rangeY, 0, 0, 2 * Math.PI);
  else context.rect(x - range, y - rangeY, 2 * range, 2 * rangeY);
}

/** Behind each face that is turned to the eye. All wind the same way, so one fill takes their union. */
function traceShadows(
  context: CanvasRenderingContext2D,
  camera: Camera,
  { vertices, faces }: Faces,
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
  walls: readonly Faces[],
  view: ViewReport,
  reach: Reach,
): void {
  const { x, y, range, rangeY } = reach;
  const ratio = context.getTransform().a;
  const [left, top] = [Math.max(0, x - range), Math.max(0, y - rangeY)].map((px) => Math.floor(px * ratio));
  const width = Math.ceil(Math.min(camera.width, x + range) * ratio) - left;
  const height = Math.ceil(Math.min(camera.height, y + rangeY) * ratio) - top;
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
  for (const faces of view.isThroughWalls ? [] : walls) {
    scratch.globalCompositeOperation = 'destination-out';
    scratch.fillStyle = '#000';
    traceShadows(scratch, camera, faces, reach);
    scratch.fill();
  }
  context.drawImage(scratch.canvas, 0, 0, width, height, left / ratio, top / ratio, width / ratio, height / ratio);
}

/** A door blocks from either side. */
function facesOf(vertices: readonly number[]): Faces {
  return { vertices, faces: Array.from({ length: vertices.length / 2 - 1 }, (_, i) => [i, i + 1, i + 1, i]).flat() };
}

/** What a filter allows. Its sides may be any distance off the screen. */
function shade(context: CanvasRenderingContext2D, camera: Camera, { x0, y0, x1, y1 }: Box): void {
  const [left, right] = [x0, x1].map((x) => Math.max(-2, Math.min(camera.width + 2, camera.screenX(x))));
  const [top, bottom] = [y0, y1].map((y) => Math.max(-2, Math.min(camera.height + 2, camera.screenY(y))));
  context.fillStyle = `${INK.sight}21`;
  context.fillRect(left, top, right - left, bottom - top);
  context.strokeRect(left, top, right - left, bottom - top);
}

/** A shape on the globe. Its longitudes may pass 180, so it is also drawn a whole turn to each side. */
function shadeOutlines(
  context: CanvasRenderingContext2D,
  camera: Camera,
  outlines: readonly (readonly number[])[],
): void {
  context.beginPath();
  for (const turn of [-360, 0, 360]) {
    for (const line of outlines) {
      context.moveTo(camera.screenX(line[0] + turn), camera.screenY(line[1]));
      for (let at = 2; at < line.length; at += 2)
        context.lineTo(camera.screenX(line[at] + turn), camera.screenY(line[at + 1]));
    }
  }
  context.fillStyle = `${INK.sight}21`;
  context.fill('evenodd');
  context.stroke();
}

/** The chosen node's views: their range, what walls leave of it, and the box or tiles that its engine subscribes to. */
export function drawViews(
  context: CanvasRenderingContext2D,
  camera: Camera,
  { focus, dots, ground, doors, showsTiles }: Scene,
): void {
  let lit = 0;
  const walls = focus ? [...(ground ? [ground] : []), ...doors.map(facesOf)] : [];
  context.strokeStyle = INK.sight;
  for (const view of focus?.views ?? []) {
    const { follows, centre, box, tiles, isHalo } = view;
    if (!view.hasRange && box) shade(context, camera, box);
    if (view.globe && !view.otherAxes) shadeOutlines(context, camera, view.globe.outlines);
    if (!view.hasRange || view.otherAxes || view.globe) continue;
    const at = (follows !== undefined && dots.byId.get(follows)) || centre;
    if (!at) continue;
    const reach = {
      x: camera.screenX(at.x),
      y: camera.screenY(at.y),
      range: view.range * camera.scale,
      rangeY: view.range * Math.abs(camera.scaleY),
    };
    if (!isHalo && lit++ < MOST_LIT) light(context, camera, walls, view, reach);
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
