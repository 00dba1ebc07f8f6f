// The parts of a watch that say how often its updates come.
import type { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { readNumber, writeScalar } from '../codec/scalars.js';
import type { Limits } from '../limits.js';

/** How often a watch is sent the changes of what it holds. Lengths are in the units of its axes. */
export interface Pace {
  /** At full relevance; 0 is every tick. */
  readonly intervalMs: number;
  readonly maxIntervalMs: number;
  readonly criticalRange: number;
  /** In radians; `undefined` is all round. */
  readonly fov: number | undefined;
  /** Where the focus faces, in radians. Without it, as the state that it follows does. */
  readonly heading: number | undefined;
  readonly attenuates: boolean;
  readonly maxBytesPerSecond: number | undefined;
}

/** The real view inside a padded watch, as under area and tile. With no `x` and `y`, it is centred on the followed state. */
export interface Shown {
  readonly x: number | undefined;
  readonly y: number | undefined;
  readonly range: number;
  readonly margin: number;
  readonly isCircle: boolean;
  /** Under `maxItems`, the node shows all that it is sent within the margin. Otherwise those rank last, since it may not. */
  readonly showsMargin?: boolean;
}

export function readAmount(reader: Reader, limits: Limits): number | undefined {
  const value = readNumber(reader, limits);
  if (value !== undefined && value < 0) throw malformed('a distance, time or count is negative');
  return value;
}

export function writePace(writer: Writer, pace: Pace): void {
  const { intervalMs, maxIntervalMs, criticalRange, fov, heading, maxBytesPerSecond } = pace;
  for (const value of [intervalMs, maxIntervalMs, criticalRange, fov, heading, maxBytesPerSecond])
    writeScalar(writer, value);
  writer.byte(Number(pace.attenuates));
}

export function readPace(reader: Reader, limits: Limits): Pace {
  return {
    intervalMs: readAmount(reader, limits) ?? 0,
    maxIntervalMs: readAmount(reader, limits) ?? 0,
    criticalRange: readAmount(reader, limits) ?? 0,
    fov: readAmount(reader, limits),
    heading: readNumber(reader, limits),
    maxBytesPerSecond: readAmount(reader, limits),
    attenuates: reader.byte() !== 0,
  };
}

export function writeShown(writer: Writer, { x, y, range, margin, isCircle, showsMargin }: Shown): void {
  for (const value of [x, y, range, margin]) writeScalar(writer, value);
  writer.byte(Number(isCircle) | (showsMargin ? 2 : 0));
}

export function readShown(reader: Reader, limits: Limits): Shown {
  const place = {
    x: readNumber(reader, limits),
    y: readNumber(reader, limits),
    range: readAmount(reader, limits) ?? 0,
    margin: readAmount(reader, limits) ?? 0,
  };
  const flags = reader.byte();
  return { ...place, isCircle: (flags & 1) > 0, ...((flags & 2) > 0 && { showsMargin: true }) };
}
