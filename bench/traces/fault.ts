import { show } from '../../base/errors.js';
import type { Column } from './types.js';

/** Something wrong with a trace. `parseTrace` adds the file's name and reports it as an `EarshotError`. */
export class TraceFault extends Error {
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

export function label(column: Column): string {
  if (column.index < 0) return `its ${column.name}`;
  return column.name ? `column ${column.index + 1} (${show(column.name)})` : `column ${column.index + 1}`;
}

export function labels(columns: Column[]): string {
  return new Intl.ListFormat('en-GB').format(columns.map(label));
}

export function cellFault(column: Column, row: number, problem: string): TraceFault {
  const cell = column.cells[row];
  return new TraceFault(`${label(column)} is ${cell === '' ? 'empty' : show(cell)}, ${problem}`, column.lines[row]);
}

/** The data allow more than one reading, or none that can be found without help. */
export function ambiguity(why: string, example = 'frame,id,x,y'): TraceFault {
  return new TraceFault(`${why}; say which column is which, for example with --columns ${example}`);
}
