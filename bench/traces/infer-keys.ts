// Finds from their values which columns of a trace are the frame and the id.
import { show } from '../../base/errors.js';
import { ambiguity, label, labels } from './fault.js';
import { ENOUGH_STEPS, isSmooth, isSteady, type KeyReading, keepsTime, meanStep, readingOf } from './motion.js';
import { isNumeric, numbersRows, type Profile, repeatedRows } from './profile.js';

/** How many times shorter the steps of one reading must be than those of the other. */
const CLEAR_RATIO = 2;

/**
 * The two columns that name each row once, as one reading, or as two if either could be the frame.
 * A few repeats are let through, so that they are reported by line and do not hide the columns.
 */
export function findKeys(free: Profile[], knownFrame?: Profile, knownId?: Profile): KeyReading[] {
  if (knownFrame && knownId) return [readingOf(knownFrame, knownId)];
  const frames = knownFrame ? [knownFrame] : free.filter((p) => isNumeric(p) || p.kind === 'timestamp');
  const ids = knownId ? [knownId] : free.filter(({ kind }) => kind === 'whole' || kind === 'text');
  const pairs = frames
    .flatMap((frame) => ids.filter((id) => id !== frame).map((id) => ({ frame, id })))
    .sort(
      (a, b) => Math.max(...indexes(a)) - Math.max(...indexes(b)) || Math.min(...indexes(a)) - Math.min(...indexes(b)),
    );
  if (pairs.length === 0) throw ambiguity('no two columns look like a frame and an id');

  const allowed = Math.ceil(pairs[0].frame.codes.length * 0.02);
  const unique = pairs.filter(({ frame, id }) => repeatedRows(frame, id, allowed + 1).length <= allowed);
  const timed = unique
    .map(({ frame, id }) => readingOf(frame, id))
    .filter((reading) => knownFrame || keepsTime(reading));
  if (timed.length === 0) throw ambiguity(whyNoKeys(pairs[0]));

  // Keys usually come first, or right after a column of row numbers, which is unique beside anything.
  const startsAt = (keys: Keys, at: number): boolean =>
    [keys.frame, keys.id].every((key) => free.slice(at, at + 2).includes(key));
  const hasRowNumbers = !knownFrame && !knownId && free.length > 4 && numbersRows(free[0]);
  const first = (hasRowNumbers && timed.find((reading) => startsAt(reading, 1) && sharesFrames(reading))) || timed[0];
  if (!knownFrame && !startsAt(first, 0) && first.steps.length < ENOUGH_STEPS) {
    throw ambiguity(`there are too few rows to be sure that ${labels(columnsOf(first))} are frame and id`);
  }
  // Keys also take fewer combinations of values than positions do.
  const rival = timed.find((reading) => combinations(reading) < combinations(first) && sharesFrames(reading));
  if (rival && repeatedRows(rival.frame, rival.id, 1).length === 0) {
    throw ambiguity(`frame and id could be ${labels(columnsOf(first))}, or ${labels(columnsOf(rival))}`);
  }
  const canSwap = unique.some(({ frame, id }) => frame === first.id && id === first.frame);
  return canSwap ? [first, readingOf(first.id, first.frame)] : [first];
}

/** Under the right reading an object moves a little; under the wrong one it jumps from one object to the next. */
export function orient(readings: KeyReading[], x: Profile, y: Profile): KeyReading {
  if (readings.length === 1) return readings[0];
  const length = (reading: KeyReading): number => (reading.steps.length > 0 ? meanStep(reading, x, y) : Infinity);
  const [best, other] = readings.toSorted((a, b) => length(a) - length(b));
  const isClear = other.steps.length === 0 ? isSmooth(best, x, y) : length(best) * CLEAR_RATIO < length(other);
  // Objects in a tight formation are nearer to each other than to where they were, which mimics the reverse.
  // Then the shape of the table must agree: recordings tend to have many frames, and to put the frame first.
  const framesPerId = best.frame.distinct / best.id.distinct;
  const isUsualShape = framesPerId >= (best.frame.column.index < best.id.column.index ? 0.5 : 2);
  const mayBeFormation = !isUsualShape && isSteady(other, x, y);
  if (isClear && !mayBeFormation) return best;
  const [a, b] = columnsOf(best);
  const example = `frame=${a.index + 1},id=${b.index + 1} or --columns frame=${b.index + 1},id=${a.index + 1}`;
  throw ambiguity(`either of ${labels([a, b])} could be the frame: the movement does not tell frame from id`, example);
}

type Keys = Pick<KeyReading, 'frame' | 'id'>;

const indexes = ({ frame, id }: Keys): number[] => [frame.column.index, id.column.index];
const combinations = ({ frame, id }: Keys): number => frame.distinct * id.distinct;
const columnsOf = ({ frame, id }: Keys): Profile['column'][] =>
  [frame.column, id.column].sort((a, b) => a.index - b.index);

/** Whether a reading shows a crowd: several objects, followed over time, of which some are present together. */
function sharesFrames({ frame, id, steps }: KeyReading): boolean {
  return steps.length > 0 && id.distinct > 1 && frame.distinct < frame.codes.length * 0.75;
}

function whyNoKeys({ frame, id }: Keys): string {
  const [row] = repeatedRows(frame, id, 1);
  if (row === undefined) return `no column counts time steadily, not even ${label(frame.column)}`;
  const columns = columnsOf({ frame, id });
  const values = columns.map(({ cells }) => show(cells[row])).join(' and ');
  return `no two columns name each row once: ${labels(columns)} repeat ${values} on line ${frame.column.lines[row]}`;
}
