// A change within a large value travels as a patch, which builds the new bytes from the old.
import { malformed } from '../codec/malformed.js';
import { applyPatch } from './data.js';
import { dataField, type Field, packedOf } from './fields.js';

/** Only a value of at least this many bytes can be patched, so no smaller one need be kept. */
export const PATCHABLE_BYTES = 64;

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
