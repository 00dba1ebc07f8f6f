// A movement trace, and the rows and columns from which it is read.

export interface TraceSample {
  id: string;
  x: number;
  y: number;
}

export interface Frame {
  frame: number;
  samples: TraceSample[];
}

/** Where each object of a recording was, frame by frame. */
export interface Trace {
  /** Data rows in the file, which is also the number of samples. */
  rows: number;
  /** In order of first appearance in the file. */
  ids: string[];
  /** Ascending. A frame in which nobody is present is left out. */
  frames: Frame[];
  bounds: { minX: number; minY: number; maxX: number; maxY: number };
  /** Frame numbers per second, if the file states it or has a time column of known unit. */
  fps?: number;
  /** One line saying which separator and columns were taken. */
  layout: string;
}

export interface TraceOptions {
  /** Roles in file order (`frame,id,x,-,y`), or pairs by header name or 1-based number (`id=player,x=3`). */
  columns?: string;
}

export const ROLES = ['frame', 'id', 'x', 'y'] as const;
export type ColumnRole = (typeof ROLES)[number];

export interface TextRow {
  /** 1-based, as an editor shows it. */
  line: number;
  fields: string[];
}

export interface Column {
  /** 0-based; -1 for the times of a file that is no table. */
  index: number;
  /** From the header; empty if there is none. */
  name: string;
  /** The text of the column in every data row. */
  cells: string[];
  /** The line of every data row. */
  lines: number[];
  /** The cells as numbers, NaN where a cell is not one. */
  numbers: number[];
}

export type Roles = Record<ColumnRole, Column>;

/** The trace of one device needs no id. */
export type Placed = Omit<Roles, 'id'> & Partial<Roles>;

/** The id of the object in a file that names none. */
export const ONLY_ID = 'device';
