// Draws one frame, in map cells, with the player in the middle.
import type { WorldMap } from 'earshot';
import { FULL_HP, type Point, REACH, SIGHT } from '../authoritative/rules.js';
import { looksOf } from './looks.js';

export interface Figure extends Point {
  readonly id: string;
  readonly heading: number;
  readonly hp: number;
  /** From 0 to 1 while it strikes. */
  readonly swing: number;
  /** Where the server last said that it is. */
  readonly ghost?: Point;
}

const [NIGHT, WALL, WALL_TOP] = ['#0b0f17', '#222d42', '#35456a'];
const RADIUS = 0.45;
const TURN = 2 * Math.PI;

/** The walls of the arena lie on whole cells. */
export function wallsOf(map: WorldMap | undefined): Point[] {
  const walls: Point[] = [];
  const { minX = 0, minY = 0, maxX = 0, maxY = 0 } = map?.bounds ?? {};
  for (let y = minY; y < maxY; y++) {
    for (let x = minX; x < maxX; x++) if (!map?.walkable(x + 0.5, y + 0.5)) walls.push({ x, y });
  }
  return walls;
}

function drawFloor(context: CanvasRenderingContext2D, eye: Point): void {
  const [left, top] = [eye.x - SIGHT, eye.y - SIGHT];
  const glow = context.createRadialGradient(eye.x, eye.y, 0, eye.x, eye.y, 1.25 * SIGHT);
  glow.addColorStop(0, '#3d5478');
  glow.addColorStop(1, '#101725');
  context.fillStyle = glow;
  context.fillRect(left, top, 2 * SIGHT, 2 * SIGHT);
  context.fillStyle = '#0b0f1740';
  for (let i = 0; i < 2 * SIGHT; i++) {
    context.fillRect(Math.ceil(left) + i, top, 0.05, 2 * SIGHT);
    context.fillRect(left, Math.ceil(top) + i, 2 * SIGHT, 0.05);
  }
}

/** Only for show: what a wall hides, the broker has never sent. */
function drawShadows(context: CanvasRenderingContext2D, eye: Point, walls: readonly Point[]): void {
  context.beginPath();
  for (const wall of walls) {
    const [x, y] = [wall.x - eye.x, wall.y - eye.y];
    if (Math.max(Math.abs(x), Math.abs(y)) > SIGHT + 1) continue;
    const [xs, ys] = [
      [x, x + 1, x + 1, x, x],
      [y, y, y + 1, y + 1, y],
    ];
    for (let i = 0; i < 4; i++) {
      // The sides that are turned away from the eye.
      if (xs[i] * ys[i + 1] <= ys[i] * xs[i + 1]) continue;
      const corner = (at: number, far: number): void => context.lineTo(eye.x + far * xs[at], eye.y + far * ys[at]);
      context.moveTo(eye.x + xs[i], eye.y + ys[i]);
      corner(i, 2 * SIGHT);
      corner(i + 1, 2 * SIGHT);
      corner(i + 1, 1);
    }
  }
  context.fillStyle = NIGHT;
  context.fill();
}

function drawWalls(context: CanvasRenderingContext2D, eye: Point, walls: readonly Point[]): void {
  const glow = context.createRadialGradient(eye.x, eye.y, 0, eye.x, eye.y, 1.6 * SIGHT);
  glow.addColorStop(0, '#7f97c7');
  glow.addColorStop(0.55, WALL_TOP);
  glow.addColorStop(1, WALL);
  context.beginPath();
  for (const { x, y } of walls) context.rect(x, y, 1, 1);
  context.fillStyle = glow;
  context.fill();
}

function disc(context: CanvasRenderingContext2D, x: number, y: number, radius: number): void {
  context.beginPath();
  context.arc(x, y, radius, 0, TURN);
}

function drawFigure(
  context: CanvasRenderingContext2D,
  { id, x, y, heading, hp, swing, ghost }: Figure,
  scale: number,
): void {
  const { name, colour } = looksOf(id);
  context.fillStyle = context.strokeStyle = colour;
  context.lineWidth = 0.07;
  if (swing < 1) {
    context.globalAlpha = 0.45 * (1 - swing);
    disc(context, x, y, RADIUS + (REACH - RADIUS) * Math.sqrt(swing));
    context.fill();
    context.globalAlpha = 1;
  }
  if (ghost) {
    disc(context, ghost.x, ghost.y, RADIUS + 0.12);
    context.stroke();
  }
  disc(context, x, y, RADIUS);
  if (id === 'chest') context.rect(x - RADIUS, y - RADIUS, 2 * RADIUS, 2 * RADIUS);
  context.fill();
  context.fillStyle = NIGHT;
  for (const side of [-0.55, 0.55]) {
    disc(context, x + 0.27 * Math.cos(heading + side), y + 0.27 * Math.sin(heading + side), 0.085);
    context.fill();
  }
  context.fillRect(x - 0.6, y - 0.85, 1.2, 0.15);
  context.fillStyle = hp > FULL_HP / 2 ? '#63e6a5' : '#ff7b88';
  context.fillRect(x - 0.6, y - 0.85, (1.2 * hp) / FULL_HP, 0.15);
  context.save();
  context.translate(x, y - 1.1);
  context.scale(1 / scale, 1 / scale);
  context.font = '12px system-ui, sans-serif';
  context.textAlign = 'center';
  context.fillStyle = '#e4eaf5';
  context.fillText(name, 0, 0);
  context.restore();
}

export function draw(canvas: HTMLCanvasElement, eye: Point, walls: readonly Point[], figures: readonly Figure[]): void {
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  const [width, height] = [innerWidth, innerHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const scale = Math.min(width, height) / (2 * SIGHT);
  context.resetTransform();
  context.clearRect(0, 0, width, height);
  context.setTransform(scale, 0, 0, scale, width / 2 - scale * eye.x, height / 2 - scale * eye.y);
  drawFloor(context, eye);
  drawShadows(context, eye, walls);
  drawWalls(context, eye, walls);
  for (const figure of figures) drawFigure(context, figure, scale / devicePixelRatio);
}
