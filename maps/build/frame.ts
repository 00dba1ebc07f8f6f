import type { Level, Pair } from '../level.js';

/** The lattice of whole steps that a level is rounded to. Its origin is the level's top left corner. */
export class Frame {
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
    return { x: Math.round((x - this.level.x) * this.scale), y: Math.round((y - this.level.y) * this.scale) };
  }
}
