// Bounds the time that one turn of a watch spends on polygons, however intricate they are.
import { Cost } from './costs.js';
import type { Row } from './row.js';

/** A turn may take so many steps, and so many more for each row. */
export const TURN_STEPS = 500_000;
const ROW_STEPS = 250;

/**
 * A turn that runs out of steps leaves its other rows as they are, held or not. From then on, the rows are dealt by id
 * into slices, of which each turn tests one. Slices are halved until one fits in a turn.
 */
export class Slices {
  readonly #meter: { readonly steps: number };
  #count = 1;
  #current = 0;
  /** How many turns it will take until every row has been tested: since the last change, and for the first time. */
  #turnsLeft = 0;
  #firstTurnsLeft = 1;
  #startSteps = 0;
  /** Between turns, single rows are tested with no bound. */
  #endSteps = Number.POSITIVE_INFINITY;
  #hasRunOut = false;

  constructor(meter: { readonly steps: number }) {
    this.#meter = meter;
  }

  get areInUse(): boolean {
    return this.#count > 1;
  }

  get needsTurn(): boolean {
    return this.#turnsLeft > 0;
  }

  get isFilling(): boolean {
    return this.#firstTurnsLeft > 0;
  }

  beginTurn(hasChanges: boolean): void {
    if (hasChanges) this.#turnsLeft = this.#count;
    this.#startSteps = this.#meter.steps;
    this.#endSteps = this.#startSteps + TURN_STEPS;
    this.#hasRunOut = false;
  }

  /** Whether the row is to be tested now. */
  takes({ id }: Row): boolean {
    if (this.#endSteps === Number.POSITIVE_INFINITY) return true;
    this.#endSteps += ROW_STEPS;
    if ((id & (this.#count - 1)) !== this.#current) return false;
    this.#hasRunOut ||= this.#meter.steps > this.#endSteps;
    return !this.#hasRunOut;
  }

  /** If `isCutShort`, rows of this slice still wait to enter. Returns the turn's `Cost`. */
  endTurn(isCutShort: boolean): number {
    this.#endSteps = Number.POSITIVE_INFINITY;
    if (this.#hasRunOut) {
      this.#count *= 2;
      this.#turnsLeft = this.#count;
      if (this.isFilling) this.#firstTurnsLeft = this.#count;
    } else if (!isCutShort) {
      this.#current = (this.#current + 1) % this.#count;
      this.#turnsLeft = Math.max(0, this.#turnsLeft - 1);
      this.#firstTurnsLeft = Math.max(0, this.#firstTurnsLeft - 1);
    }
    return (this.#meter.steps - this.#startSteps) * Cost.Step;
  }
}
