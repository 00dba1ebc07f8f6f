import type { Chosen } from './columns-option.js';
import { ambiguity, label, labels } from './fault.js';
import { inferRoles } from './infer.js';
import { namesNoRole, namesZ, rankOf, roleOf } from './names.js';
import { findOneDevice } from './one-device.js';
import { numbersRows, profileOf } from './profile.js';
import { holdsTimestamps } from './timestamps.js';
import { type Column, type ColumnRole, type Placed, ROLES, type Roles } from './types.js';

export interface Assignment {
  roles: Placed;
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

  // With no header, only a time and a position are plain without an id.
  if (columns.length === 3 && Object.keys(known).length === 0 && holdsTimestamps(columns[0]))
    return { roles: { frame: columns[0], x: columns[1], y: columns[2] }, inferred: ['frame', 'x', 'y'] };

  const inferred = ROLES.filter((role) => !known[role]);
  const unnamed = free().filter(({ name }) => !roleOf(name) && !namesNoRole(name));
  const { frame, id, x, y } = known;
  if (frame && x && y && (!id || (!chosen.roles.id && labelsRows(id)))) {
    const { isOne, id: found } = findOneDevice({ frame, x, y }, unnamed);
    if (isOne) return { roles: { frame, x, y }, inferred: [] };
    if (found) return { roles: { frame, id: found, x, y }, inferred: ['id'] };
  }
  return { roles: inferred.length === 0 ? (known as Roles) : inferRoles(unnamed, known), inferred };
}

/** Whether a column that is named as an id only counts the rows, or gives each fix a name of its own. */
function labelsRows(column: Column): boolean {
  const profile = profileOf(column);
  const rows = column.cells.length;
  return rows > 2 && (numbersRows(profile) || (/^name$/i.test(column.name) && profile.distinct === rows));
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
