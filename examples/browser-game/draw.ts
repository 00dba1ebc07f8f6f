// Draws one frame, in map cells, with the player in the middle.
import type { WorldMap } from 'earshot';
import { FULL_HP, type Point, REACH, SIGHT } from '../authoritative/rules.js';
import { looksOf } from './looks.js';

type Pen = CanvasRenderingContext2D;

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

function drawFloor(pen: Pen, eye: Point): void {
  const [left, top] = [eye.x - SIGHT, eye.y - SIGHT];
  const glow = pen.createRadialGradient(eye.x, eye.y, 0, eye.x, eye.y, 1.25 * SIGHT);
  glow.addColorStop(0, '#3d5478');
  glow.addColorStop(1, '#101725');
  pen.fillStyle = glow;
  pen.fillRect(left, top, 2 * SIGHT, 2 * SIGHT);
  pen.fillStyle = '#0b0f1740';
  for (let i = 0; i < 2 * SIGHT; i++) {
    pen.fillRect(Math.ceil(left) + i, top, 0.05, 2 * SIGHT);
    pen.fillRect(left, Math.ceil(top) + i, 2 * SIGHT, 0.05);
  }
}

/** Only for show: what a wall hides, the broker has never sent. */
function drawShadows(pen: Pen, eye: Point, walls: readonly Point[]): void {
  pen.beginPath();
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
      const corner = (at: number, far: number): void => pen.lineTo(eye.x + far * xs[at], eye.y + far * ys[at]);
      pen.moveTo(eye.x + xs[i], eye.y + ys[i]);
      corner(i, 2 * SIGHT);
      corner(i + 1, 2 * SIGHT);
      corner(i + 1, 1);
    }
  }
  pen.fillStyle = NIGHT;
  pen.fill();
}

function drawWalls(pen: Pen, eye: Point, walls: readonly Point[]): void {
  const glow = pen.createRadialGradient(eye.x, eye.y, 0, eye.x, eye.y, 1.6 * SIGHT);
  glow.addColorStop(0, '#7f97c7');
  glow.addColorStop(0.55, WALL_TOP);
  glow.addColorStop(1, WALL);
  pen.beginPath();
  for (const { x, y } of walls) pen.rect(x, y, 1, 1);
  pen.fillStyle = glow;
  pen.fill();
}

function disc(pen: Pen, x: number, y: number, radius: number): void {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TURN);
}

function drawFigure(pen: Pen, { id, x, y, heading, hp, swing, ghost }: Figure, scale: number): void {
  const { name, colour } = looksOf(id);
  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = 0.07;
  if (swing < 1) {
    pen.globalAlpha = 0.45 * (1 - swing);
    disc(pen, x, y, RADIUS + (REACH - RADIUS) * Math.sqrt(swing));
    pen.fill();
    pen.globalAlpha = 1;
  }
  if (ghost) {
    disc(pen, ghost.x, ghost.y, RADIUS + 0.12);
    pen.stroke();
  }
  disc(pen, x, y, RADIUS);
  pen.fill();
  pen.fillStyle = NIGHT;
  for (const side of [-0.55, 0.55]) {
    disc(pen, x + 0.27 * Math.cos(heading + side), y + 0.27 * Math.sin(heading + side), 0.085);
    pen.fill();
  }
  pen.fillRect(x - 0.6, y - 0.85, 1.2, 0.15);
  pen.fillStyle = hp > FULL_HP / 2 ? '#63e6a5' : '#ff7b88';
  pen.fillRect(x - 0.6, y - 0.85, (1.2 * hp) / FULL_HP, 0.15);
  pen.save();
  pen.translate(x, y - 1.1);
  pen.scale(1 / scale, 1 / scale);
  pen.font = '12px system-ui, sans-serif';
  pen.textAlign = 'center';
  pen.fillStyle = '#e4eaf5';
  pen.fillText(name, 0, 0);
  pen.restore();
}

export function draw(canvas: HTMLCanvasElement, eye: Point, walls: readonly Point[], figures: readonly Figure[]): void {
  const pen = canvas.getContext('2d') as Pen;
  const [width, height] = [innerWidth, innerHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const scale = Math.min(width, height) / (2 * SIGHT);
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  pen.setTransform(scale, 0, 0, scale, width / 2 - scale * eye.x, height / 2 - scale * eye.y);
  drawFloor(pen, eye);
  drawShadows(pen, eye, walls);
  drawWalls(pen, eye, walls);
  for (const figure of figures) drawFigure(pen, figure, scale / devicePixelRatio);
}
