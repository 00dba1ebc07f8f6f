import { ambiguity, TraceFault } from './fault.js';
import { findKeys, orient } from './infer-keys.js';
import { findPosition } from './infer-position.js';
import { requireNumbers } from './numbers.js';
import { isNumeric, type Profile, profileOf } from './profile.js';
import { type Column, ROLES, type Roles } from './types.js';

/** The work grows with the square of the columns, and so does the chance that some pair fits by accident. */
const MAX_UNNAMED_COLUMNS = 24;

/** Gives the roles missing from `known` to some of `columns`, by their values alone. */
export function inferRoles(columns: Column[], known: Partial<Roles>): Roles {
  const missing = ROLES.filter((role) => !known[role]);
  if (columns.length < missing.length) {
    const what =
      missing.length === ROLES.length
        ? `there are only ${columns.length} columns`
        : `no column is named ${missing.join(' or ')}`;
    throw new TraceFault(
      `${what}; a trace needs frame, id, x and y, so add what is missing or point to it with --columns`,
    );
  }
  if (columns.length > MAX_UNNAMED_COLUMNS) throw ambiguity(`${columns.length} columns have no known name`);

  const free = columns.map(profileOf);
  try {
    return reason(free, known);
  } catch (error) {
    // A bad cell is the likelier cause of the confusion, and the easier one to correct.
    if (error instanceof TraceFault) {
      for (const { column, kind } of free) if (kind === 'fractional') requireNumbers(column, 'a value here');
    }
    throw error;
  }
}

function reason(free: Profile[], known: Partial<Roles>): Roles {
  const [frame, id, knownX, knownY] = ROLES.map((role) => known[role] && profileOf(known[role]));
  const readings = findKeys(free, frame, id);
  const numeric = free.filter((p) => isNumeric(p) && p !== readings[0].frame && p !== readings[0].id);
  const wanted = [knownX, knownY].filter((profile) => !profile).length;
  const found = wanted > 0 ? findPosition(numeric, wanted, readings) : [];
  const x = knownX ?? found[0];
  const y = knownY ?? found[found.length - 1];
  const reading = orient(readings, x, y);
  return { frame: reading.frame.column, id: reading.id.column, x: x.column, y: y.column };
}
