// The inspector's reports on objects: a compact list of a broker's own, and the details of one.
import { type Box, holdsPoint } from '../../../base/box.js';
import { show } from '../../../base/errors.js';
import type { Scalar } from '../../../protocol/codec/scalars.js';
import { Audience, dataOf, type Field } from '../../../protocol/pubsub/fields.js';
import type { ObjectColumns, ObjectReport } from '../../../protocol/survey.js';
import { HEADING_STEP } from '../../../protocol/world/units.js';
import type { Row } from '../../state/row.js';

/**
 * A list in a broker's report has at most this many entries, and `MOST_ID_CHARACTERS` of ids, so that a report never
 * clogs a link.
 */
export const MOST_LISTED = 10_000;
const MOST_ID_CHARACTERS = 400_000;
const MOST_PROPS = 32;
const LONGEST_PROP_BYTES = 256;

/**
 * Lists the rows in columns. If there are too many, only those in `box` are listed. The box is in multiples of the
 * precision.
 */
export function columnsOf(rows: readonly Row[], poses: Float64Array, box: Box | undefined): ObjectColumns {
  const [ids, numbers, names] = [[] as string[], [] as number[], new Map<string, number>()];
  let characters = 0;
  const numberOf = (name: string): number => {
    const known = names.get(name);
    if (known !== undefined) return known;
    characters += name.length;
    return names.set(name, names.size).size - 1;
  };
  for (const { id, key, fields, from } of rows) {
    const [x, y] = [poses[4 * id], poses[4 * id + 1]];
    if (Number.isNaN(x + y) || (box && rows.length > MOST_LISTED && !holdsPoint(box, x, y))) continue;
    const degrees = Math.round((poses[4 * id + 2] * HEADING_STEP * 180) / Math.PI) % 360 || 0;
    numbers.push(x, y, degrees, numberOf(String(fields.attr('type') ?? '')), numberOf(from.nodeId));
    characters += key.length;
    if (ids.push(key) === MOST_LISTED || characters > MOST_ID_CHARACTERS) break;
  }
  return { ids, numbers, names: [...names.keys()] };
}

function textOf(field: Field): string {
  const size = `(${field.packedLength} bytes)`;
  if (field.packedLength > LONGEST_PROP_BYTES) return size;
  try {
    const value = dataOf(field);
    return typeof value === 'number' ? show(value) : JSON.stringify(value);
  } catch {
    return size;
  }
}

export function objectReportOf(row: Row, broker: string, hasProps: boolean): ObjectReport {
  const fields = row.fields.all();
  const names = ['x', 'y', ...fields.filter(({ isData }) => !isData).map(({ name }) => name)];
  const props = hasProps ? fields.filter(({ audience }) => audience === Audience.Everyone).slice(0, MOST_PROPS) : [];
  return {
    id: row.key,
    owner: row.from.nodeId,
    broker,
    attrs: names.map((name) => [name, row.get(name) as Scalar]),
    props: props.map((field) => [field.name, textOf(field)]),
  };
}
