// How positions and headings become the whole numbers that travel. One multiple of the precision is a quantum.
import { checkNumber, invalid } from '../../base/arguments.js';

/** Headings travel as whole steps of about 0.09 degrees. They are not wrapped, so a replica's is its master's number. */
export const HEADING_STEP = (2 * Math.PI) / 4096;

export function checkCoordinate(value: unknown, path: string): number {
  if (Math.abs(checkNumber(value, path)) <= Number.MAX_SAFE_INTEGER) return value as number;
  throw invalid(path, `${value} is too far from zero; the most is ${Number.MAX_SAFE_INTEGER}`);
}

export function headingSteps(heading: number): number {
  return Math.round(heading / HEADING_STEP) + 0;
}

/** Positions travel as whole multiples of the world's precision. Each is rounded afresh, so errors never add up. */
export class Units {
  /** One of the two is 1. Dividing by 100 gives 0.07, where multiplying by 0.01 gives 0.07000000000000001. */
  readonly #perUnit: number;
  readonly #perQuantum: number;

  constructor(precision: number) {
    const perUnit = Math.round(1 / precision);
    const isFraction = Math.abs(perUnit * precision - 1) < 1e-12;
    this.#perUnit = isFraction ? perUnit : 1;
    this.#perQuantum = isFraction ? 1 : precision;
  }

  toQuanta(position: number): number {
    return Math.round((position * this.#perUnit) / this.#perQuantum) + 0;
  }

  fromQuanta(quanta: number): number {
    return (quanta * this.#perQuantum) / this.#perUnit;
  }

  /** A distance is not rounded, except to undo the error that would put its edge just out of reach. */
  distance(distance: number): number {
    const exact = (distance * this.#perUnit) / this.#perQuantum;
    return Math.abs(exact - Math.round(exact)) < 1e-6 ? Math.round(exact) : exact;
  }
}
