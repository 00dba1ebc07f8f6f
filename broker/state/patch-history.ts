// The last few patches of one field of a row, so that a receiver which has missed some is still not sent the whole value.
import { Recent } from '../../base/recent.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { compose, type Piece, patchField, readPatch, writePatch } from '../../protocol/pubsub/diff.js';
import type { Field } from '../../protocol/pubsub/fields.js';

/** For each patch, oldest first: `uint` the first revision of the row that had the patch's base, and the patch as a `blob`. */
export type PatchHistory = Uint8Array;

/** These bound the work of joining patches. */
const MOST_BYTES = 768;
const MOST_PIECES = 128;

/** Late receivers of one row come one after another, and have mostly missed the same. By how many patches were joined. */
const joined = new Recent<PatchHistory, (Field | false)[]>(128);

const scratch = new Writer();

/** `field` has just come. Its former value had stood since `baseRev`, and had the history `before`. */
export function historyOf(field: Field, baseRev: number, before: PatchHistory | undefined): PatchHistory | undefined {
  const { patch, packedLength } = field;
  // The history is charged to nobody, so it is kept small beside the value.
  if (!patch || 2 * patch.length > packedLength) return undefined;
  const reader = new Reader(before ?? new Uint8Array());
  const roomBytes = Math.min(MOST_BYTES, packedLength / 2) - patch.length;
  while (!reader.done && reader.bytes.length - reader.at > roomBytes) {
    reader.uint();
    reader.blob();
  }
  return scratch.reset().raw(reader.rest()).uint(baseRev).blob(patch).copy();
}

/** What a receiver that has the row as of `rev` must be sent of the field: one patch, or else all of it. */
export function patchSince(field: Field, history: PatchHistory, rev: number): Field {
  let patches: Uint8Array[] | undefined;
  for (const reader = new Reader(history); !reader.done; ) {
    if (reader.uint() <= rev) patches = [];
    const patch = reader.blob();
    patches?.push(patch);
  }
  if (!patches) return field;
  if (patches.length === 1) return patchField(field, patches[0]);
  const known = joined.get(history) ?? [];
  joined.set(history, known);
  known[patches.length] ??= join(field, patches);
  return known[patches.length] || field;
}

function join(field: Field, patches: readonly Uint8Array[]): Field | false {
  let pieces: Piece[] | undefined = readPatch(patches[0]);
  for (const patch of patches.slice(1)) pieces &&= compose(pieces, readPatch(patch), MOST_PIECES);
  const patch = pieces && writePatch(pieces);
  return patch !== undefined && patch.length < Math.min(2 * MOST_BYTES, field.packedLength) && patchField(field, patch);
}
