import { MapError } from '../error.js';
import type { Level, Pair } from '../level.js';

/** How far from the map's corner a wall may reach, in steps, before arithmetic on it stops being exact. */
const MAX_STEPS = 2 ** 40;

/** The lattice of whole steps that a level is rounded to. Its origin is the level's top left corner. */
export class CoordinateFrame {
  /** Steps per map unit: a power of ten, so that decimal coordinates stay exact. */
  readonly scale: number;
  readonly width: number;
  readonly height: number;
  /** From 1,000 to 10,000 steps. */
  readonly cell: number;

  constructor(private readonly level: Level) {
    const magnitude = Number(level.cellSize.toExponential().split('e')[1]);
    this.scale = Number(`1e${3 - magnitude}`);
    this.width = Math.round(level.width * this.scale);
    this.height = Math.round(level.height * this.scale);
    this.cell = Math.round(level.cellSize * this.scale);
  }

  toSteps([x, y]: Pair): { x: number; y: number } {
    const steps = { x: Math.round((x - this.level.x) * this.scale), y: Math.round((y - this.level.y) * this.scale) };
    if (Math.abs(steps.x) <= MAX_STEPS && Math.abs(steps.y) <= MAX_STEPS) return steps;
    throw new MapError(`a wall reaches (${x}, ${y}), which is too far outside the map`);
  }
}
