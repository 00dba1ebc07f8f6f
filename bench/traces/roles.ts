import type { Chosen } from './columns-option.js';
import { ambiguity, label, labels } from './fault.js';
import { inferRoles } from './infer.js';
import { namesNoRole, namesZ, rankOf, roleOf } from './names.js';
import { type Column, type ColumnRole, ROLES, type Roles } from './types.js';

export interface Assignment {
  roles: Roles;
  /** The roles that were worked out from the values. */
  inferred: ColumnRole[];
}

/** `--columns` comes first, then the header's names, and the values decide what is left. */
export function assignRoles(columns: Column[], chosen: Chosen): Assignment {
  const known = { ...chosen.roles };
  const free = (): Column[] =>
    columns.filter((column) => !chosen.skipped.includes(column) && !Object.values(known).includes(column));
  for (const role of ROLES) {
    const column = known[role] ?? findByName(role, free());
    if (column) known[role] = column;
  }

  // Game engines often have y pointing up, and the ground in x and z.
  const z = free().find(({ name }) => namesZ(name));
  if (z && known.x && !known.y) known.y = z;
  else if (z && known.y && !chosen.roles.y && !varies(known.y) && varies(z)) {
    throw ambiguity(`${label(known.y)} never changes but ${label(z)} does, so y may be the height`, `y=${z.index + 1}`);
  }

  const inferred = ROLES.filter((role) => !known[role]);
  if (inferred.length === 0) return { roles: known as Roles, inferred };
  const unnamed = free().filter(({ name }) => !roleOf(name) && !namesNoRole(name));
  return { roles: inferRoles(unnamed, known), inferred };
}

function findByName(role: ColumnRole, columns: Column[]): Column | undefined {
  let matches = columns.filter(({ name }) => rankOf(name, role) >= 0);
  // A database export has an `id` that numbers its rows, beside the column that names the object.
  const repeating = matches.filter(({ cells }) => role !== 'id' || new Set(cells).size < cells.length);
  if (repeating.length > 0) matches = repeating;
  const best = Math.min(...matches.map(({ name }) => rankOf(name, role)));
  const [first, ...others] = matches.filter(({ name }) => rankOf(name, role) === best);
  const rivals = others.filter(({ cells }) => cells.some((cell, row) => cell !== first.cells[row]));
  if (rivals.length === 0) return first;
  throw ambiguity(`${labels([first, ...rivals])} could each be ${role}`, `${role}=${first.index + 1}`);
}

function varies({ numbers }: Column): boolean {
  const first = numbers.find(Number.isFinite);
  return numbers.some((value) => Number.isFinite(value) && value !== first);
}
