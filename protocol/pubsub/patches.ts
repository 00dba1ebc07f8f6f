// A change within a large value travels as a patch, which builds the new bytes from the old.
import { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { dataField, type Field, packedOf } from './fields.js';

/** Only a value of at least this many bytes can be patched, so no smaller one need be kept. */
export const PATCHABLE_BYTES = 64;

/**
 * A patch is a `blob` of new bytes and then, until it ends, this again and again: `uint` offset and `uint` length of bytes
 * to copy from the base, and another `blob`.
 */
export function applyPatch(base: Uint8Array, patch: Uint8Array, maxBytes = 2 ** 30): Uint8Array {
  const reader = new Reader(patch);
  const out = new Writer(base.length + patch.length).raw(reader.blob());
  while (!reader.done) {
    const start = reader.uint();
    const end = start + reader.uint();
    if (end > base.length || out.length + end - start > maxBytes) throw malformed('a patch is out of range');
    out.raw(base.subarray(start, end)).raw(reader.blob());
  }
  return out.written();
}

/** The field that a patch makes of `base`. It keeps the patch, for passing on. */
export function patchedField(field: Field, base: Uint8Array | undefined, maxBytes?: number): Field {
  if (!base) throw malformed('a patch has nothing to apply to');
  const patch = packedOf(field).slice();
  return { ...dataField(field.name, applyPatch(base, patch, maxBytes), field.audience), patch };
}

/** The patchable values of one state, as they last crossed the connection. */
export type PatchBases = Map<string, Uint8Array> | undefined;

export function baseIn(bases: PatchBases, { audience, name }: Field): Uint8Array | undefined {
  return bases?.get(audience + name);
}

/** Most states have no such value, and so no map. Unless the field `isOwn`, its bytes are a view of a frame. */
export function withBase(bases: PatchBases, field: Field, isOwn?: boolean): PatchBases {
  if (field.packedLength < PATCHABLE_BYTES) {
    bases?.delete(field.audience + field.name);
    return bases;
  }
  const packed = packedOf(field);
  return (bases ?? new Map()).set(field.audience + field.name, isOwn ? packed : packed.slice());
}
