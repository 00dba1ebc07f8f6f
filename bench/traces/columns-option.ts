// Parses `--columns`, by which a user says which column of a trace is which.
import { show } from '../../base/errors.js';
import { label, labels, TraceFault } from './fault.js';
import { type Column, type ColumnRole, ROLES, type Roles } from './types.js';

/** What `--columns` settles. */
export interface Chosen {
  roles: Partial<Roles>;
  /** Columns marked `-`. */
  skipped: Column[];
  /** The frame column was given the role `time`, so its numbers are seconds. */
  isTime: boolean;
}

export function readColumnsOption(option: string | undefined, columns: Column[]): Chosen {
  const chosen: Chosen = { roles: {}, skipped: [], isTime: false };
  if (option === undefined) return chosen;
  const fault = (problem: string): TraceFault => new TraceFault(`--columns ${show(option)}: ${problem}`);
  const items = option.split(',').map((item) => item.trim());
  const pairs = items.filter((item) => item.includes('=')).length;
  if (option.trim() === '' || (pairs > 0 && pairs < items.length)) {
    throw fault('give either roles in file order, as in frame,id,x,-,y, or pairs, as in id=player,x=3');
  }

  for (const [at, item] of items.entries()) {
    const [word, ...target] = item.split('=').map((part) => part.trim());
    const name = word.toLowerCase();
    const column = findColumn(pairs > 0 ? target.join('=') : at + 1, columns, fault);
    if (pairs === 0 && ['-', '_', '', 'z'].includes(name)) {
      chosen.skipped.push(column);
      continue;
    }
    const role = (name === 'time' ? 'frame' : name) as ColumnRole;
    if (!ROLES.includes(role)) {
      throw fault(`${show(word)} is not a role; use frame (or time), id, x, y, and - for a column to skip`);
    }
    if (chosen.roles[role]) throw fault(`${role} is given twice; give each role once`);
    if (Object.values(chosen.roles).includes(column)) throw fault(`${label(column)} has two roles; give it one`);
    chosen.roles[role] = column;
    chosen.isTime ||= name === 'time';
  }
  return chosen;
}

function findColumn(target: string | number, columns: Column[], fault: (problem: string) => TraceFault): Column {
  if (typeof target === 'number' || /^\d+$/.test(target)) {
    const column = columns[Number(target) - 1];
    if (!column) throw fault(`there is no column ${target}; the file has columns 1 to ${columns.length}`);
    return column;
  }
  const named = columns.filter(({ name }) => name !== '');
  const exact = named.filter(({ name }) => name === target);
  const matches = exact.length > 0 ? exact : named.filter(({ name }) => name.toLowerCase() === target.toLowerCase());
  if (matches.length === 1) return matches[0];
  if (matches.length > 1) throw fault(`${labels(matches)} have the same name; give a number instead`);
  const known = named.length > 0 ? `one of ${named.map(({ name }) => show(name)).join(', ')}` : 'add a header';
  throw fault(`no column is named ${show(target)}; use a number from 1 to ${columns.length}, or ${known}`);
}
