import { ambiguity, labels, TraceFault } from './fault.js';
import { isVelocityOf, type KeyReading } from './motion.js';
import { dependsOnlyOn, numbersRows, type Profile } from './profile.js';
import { deviation } from './stats.js';

/** How many times wider than a further column x and y must spread for it to pass as a height or the like. */
const CLEAR_RATIO = 4;

/** The `count` numeric columns that hold the position, in file order. */
export function findPosition(numeric: Profile[], count: number, readings: KeyReading[]): Profile[] {
  if (numeric.length < count) {
    throw new TraceFault(
      'besides frame and id, too few columns hold numbers; fill in x and y, or point to them with --columns',
    );
  }
  const isVelocity = (rate: Profile): boolean =>
    numeric.some(
      (position) =>
        position.column.index < rate.column.index && readings.some((reading) => isVelocityOf(reading, rate, position)),
    );
  // A team or a body height belongs to the object, and a clock to the frame; a position depends on both.
  const followsOneKey = (profile: Profile): boolean =>
    [readings[0].frame, readings[0].id].some((key) => key.distinct < key.codes.length && dependsOnlyOn(profile, key));

  if (numeric.length === count) return numeric;

  const varying = numeric.filter(({ distinct }) => distinct > 1);
  let left = varying.filter((profile) => !isVelocity(profile));
  if (left.length > count) left = left.filter((profile) => !followsOneKey(profile) && !numbersRows(profile));
  if (left.length < count) throw undecided(numeric, count);

  // Any of the signs above can show by chance, so what is passed over among the coordinates must also be slight.
  const position = left.slice(0, count);
  const lastKey = Math.max(readings[0].frame.column.index, readings[0].id.column.index);
  const from = Math.min(lastKey, position[0].column.index);
  const passed = varying.filter(({ column }) => column.index > from && column.index < position[count - 1].column.index);
  const narrowest = Math.min(...position.map(({ values }) => deviation(values)));
  const rivals = [...left, ...passed].filter((profile) => !position.includes(profile));
  if (rivals.every(({ values }) => deviation(values) * CLEAR_RATIO < narrowest)) return position;
  throw undecided(
    varying.filter((profile) => left.includes(profile) || passed.includes(profile)),
    count,
  );
}

function undecided(profiles: Profile[], count: number): Error {
  const columns = profiles.map(({ column }) => column);
  const example = count === 2 ? `x=${columns[0].index + 1},y=${columns[1].index + 1}` : undefined;
  return ambiguity(`any of ${labels(columns)} could be part of the position`, example);
}
