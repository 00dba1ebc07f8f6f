// A row's attributes and data. Most states are small, and a broker holds very many, so a small one is packed into one string.

import { Reader, Writer } from '../../protocol/codec/bytes.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { type Limits, NO_LIMITS } from '../../protocol/limits.js';
import {
  Audience,
  dataField,
  type Field,
  FieldSet,
  packedOf,
  readField,
  weightOfBytes,
} from '../../protocol/pubsub/fields.js';
import { beginFields } from '../../protocol/pubsub/records.js';
import { interned } from '../matching/scheme.js';

/** The keys of a row's data that a receiver gets; `undefined` for all. */
export type Projection = ReadonlySet<string> | undefined;

/** Sets of audiences, one bit for each. */
export const FOR_ANY_NODE = (1 << Audience.Attribute) | (1 << Audience.Everyone);
export const FOR_BOUND_NODE = FOR_ANY_NODE | (1 << Audience.Bound);
export const FOR_PEERS = -1;
export const ATTRS = 1 << Audience.Attribute;

/** Packed fields are searched one by one, and copied at each change, so these bound the work. */
const MAX_PACKED_BYTES = 512;
const MAX_PACKED_ATTRS = 8;

const NO_ATTRS: readonly Scalar[] = [];
const scratch = new Writer();
/** The characters of a row's packed fields, while `setNumbers` changes them. */
const unpacked: number[] = [];
const sentAt = new Uint16Array(MAX_PACKED_BYTES);

/**
 * The fields are in one of two forms. Those of a large state are in a `FieldSet`, where each takes some 350 bytes beside
 * its own. Those of a small state are packed, in the same order:
 *
 *     #packed    for each field, one character for its length and then one for each of its `bytes`
 *     #attrs     the name and the value of each attribute, for filters to read
 *
 * A string costs 16 bytes beside its contents, where a Uint8Array costs about 200.
 */
export class RowFields {
  /** As in a `FieldSet`. */
  bytes = 0;
  weight = 0;
  revision = 0;
  #large: { readonly set: FieldSet; list?: readonly Field[] } | undefined;
  #packed = '';
  #attrs = NO_ATTRS;

  attr(name: string): Scalar | undefined {
    if (this.#large) return this.#large.set.attrs.get(name)?.value;
    const attrs = this.#attrs;
    for (let at = 0; at < attrs.length; at += 2) if (attrs[at] === name) return attrs[at + 1];
    return undefined;
  }

  get attrNames(): string[] {
    return this.#large ? [...this.#large.set.attrs.keys()] : (this.#attrs.filter((_, at) => at % 2 === 0) as string[]);
  }

  /** Stands for the attributes: two rows of which `areSameAttrs` holds have the same. A large state has none. */
  get attrList(): readonly Scalar[] | undefined {
    return this.#large ? undefined : this.#attrs;
  }

  /** The MessagePack of the data of that audience and name. It is valid until the next call on any row's fields. */
  packedLike({ audience, name }: Field): Uint8Array | undefined {
    const at = this.#large ? -1 : find(this.#packed, dataField(name, undefined, audience));
    const field = at < 0 ? this.#large?.set.dataFor(audience).get(name) : fieldAt(this.#packed, at);
    return field && packedOf(field);
  }

  /** It decodes packed fields, so it is not for the tick. */
  all(): readonly Field[] {
    const [large, packed] = [this.#large, this.#packed];
    if (large) {
      large.list ??= large.set.all();
      return large.list;
    }
    const fields: Field[] = [];
    for (let at = 0; at < packed.length; at = next(packed, at)) fields.push(ownCopyOf(fieldAt(packed, at)));
    return fields;
  }

  /**
   * A tracker's usual change: new numbers for attributes that are numbers, each as long on the wire as the last. It
   * returns those that differ, and keeps none. For any other change it does nothing, and returns `undefined`.
   */
  setNumbers(fields: readonly Field[]): Field[] | undefined {
    const packed = this.#packed;
    for (const { value } of fields) if (typeof value !== 'number') return undefined;
    if (packed === '') return undefined;
    const attrs = this.#attrs.slice();
    const changed: Field[] = [];
    for (let i = 0; i < packed.length; i++) unpacked[i] = packed.charCodeAt(i);
    for (const field of fields) {
      const { name, value, bytes } = field;
      const at = find(packed, field);
      if (at < 0 || unpacked[at] !== bytes.length) return undefined;
      let valueAt = 1;
      while (attrs[valueAt - 1] !== name) valueAt += 2;
      if (typeof attrs[valueAt] !== 'number') return undefined;
      if (Object.is(attrs[valueAt], value)) continue;
      attrs[valueAt] = value as number;
      for (let i = 0; i < bytes.length; i++) unpacked[at + 1 + i] = bytes[i];
      changed.push(field);
    }
    if (changed.length === 0) return changed;
    this.#packed = String.fromCharCode.apply(undefined, unpacked.slice(0, packed.length));
    this.#attrs = attrs;
    this.revision++;
    return changed;
  }

  /** As `FieldSet.merge`. It may keep the fields, so they must not be views of a frame. */
  merge(fields: readonly Field[], limits: Limits): readonly Field[] {
    const changed = (!this.#large && this.#overwrite(fields, limits)) || this.#mergeInSet(fields, limits);
    if (changed.length > 0) this.revision++;
    return changed;
  }

  /** Adds the fields that a receiver gets to the change that begins at `start`, which has none yet. */
  write(out: Writer, start: number, audiences: number, projection: Projection): void {
    if (this.#large) {
      const sent = this.all().filter(({ audience, name }) => isSent(audience, name, audiences, projection));
      beginFields(out, start, sent.length);
      for (const { bytes } of sent) out.raw(bytes);
      return;
    }
    const packed = this.#packed;
    let count = 0;
    for (let at = 0; at < packed.length; at = next(packed, at)) {
      const name = projection ? nameAt(packed, at) : '';
      if (isSent(packed.charCodeAt(at + 1), name, audiences, projection)) sentAt[count++] = at;
    }
    beginFields(out, start, count);
    for (let i = 0; i < count; i++) copyOut(packed, sentAt[i], out);
  }

  /**
   * The usual change, new values for fields that exist, is made without unpacking. For any other it changes nothing and
   * returns `undefined`. That includes an attribute's string, which weighs more than its bytes.
   */
  #overwrite(fields: readonly Field[], limits: Limits): Field[] | undefined {
    let [packed, attrs, weight] = [this.#packed, this.#attrs, this.weight];
    const changed: Field[] = [];
    for (const field of fields) {
      const at = field.isRemoved ? -1 : find(packed, field);
      if (at < 0 || field.bytes.length > MAX_PACKED_BYTES) return undefined;
      const entry = entryOf(field);
      if (packed.startsWith(entry, at)) continue;
      if (!field.isData) {
        const valueAt = 1 + attrs.findIndex((name, i) => i % 2 === 0 && name === field.name);
        if (typeof field.value === 'string' || typeof attrs[valueAt] === 'string') return undefined;
        attrs = attrs.map((old, i) => (i === valueAt ? (field.value as Scalar) : old));
      }
      const end = next(packed, at);
      weight += weightOfBytes(field.bytes.length) - weightOfBytes(field.bytes.length + end - at - entry.length);
      // `+` would give a tree, which keeps its parts.
      packed = [packed.slice(0, at), entry, packed.slice(end)].join('');
      changed.push(field);
    }
    const growth = packed.length - this.#packed.length;
    if (this.bytes + growth > MAX_PACKED_BYTES || this.bytes + growth > limits.maxDataBytes) return undefined;
    this.#packed = packed;
    this.#attrs = attrs;
    this.bytes += growth;
    this.weight = weight;
    return changed;
  }

  #mergeInSet(fields: readonly Field[], limits: Limits): Field[] {
    const set = this.#large?.set ?? new FieldSet();
    if (this.#packed) set.merge(this.all(), 'state', NO_LIMITS);
    const changed = set.merge(fields, 'state', limits);
    const isSmall = set.bytes <= MAX_PACKED_BYTES && set.attrs.size <= MAX_PACKED_ATTRS;
    this.bytes = set.bytes;
    this.weight = set.weight;
    this.#large = isSmall ? undefined : { set, list: undefined };
    this.#packed = isSmall ? set.all().map(entryOf).join('') : '';
    this.#attrs = isSmall ? namesAndValues(set.attrs) : NO_ATTRS;
    return changed;
  }
}

export function areSameAttrs(a: readonly Scalar[] | undefined, b: readonly Scalar[] | undefined): boolean {
  if (!a || a.length !== b?.length) return false;
  for (let i = 0; i < a.length; i++) if (!Object.is(a[i], b[i])) return false;
  return true;
}

/** A field that is read from a frame is only a view of it. */
export function ownCopyOf(field: Field): Field {
  const { name, audience, isData, isRemoved, value, bytes, packedLength } = field;
  return { name, audience, isData, isRemoved, value, bytes: bytes.slice(), packedLength };
}

function isSent(audience: number, name: string, audiences: number, projection: Projection): boolean {
  return (audiences & (1 << audience)) !== 0 && (audience !== Audience.Everyone || !projection || projection.has(name));
}

/** The array has no room to spare, as one that had been pushed to would. */
function namesAndValues(attrs: ReadonlyMap<string, Field>): Scalar[] {
  const list = new Array<Scalar>(2 * attrs.size);
  let at = 0;
  for (const { name, value } of attrs.values()) {
    list[at++] = interned(name);
    list[at++] = value as Scalar;
  }
  return list;
}

function entryOf({ bytes }: Field): string {
  const codes = [bytes.length];
  for (let i = 0; i < bytes.length; i++) codes.push(bytes[i]);
  return String.fromCharCode(...codes);
}

function next(packed: string, at: number): number {
  return at + 1 + packed.charCodeAt(at);
}

function copyOut(packed: string, at: number, out: Writer): Writer {
  const count = packed.charCodeAt(at);
  out.reserve(count);
  const { bytes, length } = out;
  for (let i = 0; i < count; i++) bytes[length + i] = packed.charCodeAt(at + 1 + i);
  out.length += count;
  return out;
}

function readerAt(packed: string, at: number): Reader {
  return new Reader(copyOut(packed, at, scratch.reset()).bytes);
}

function fieldAt(packed: string, at: number): Field {
  return readField(readerAt(packed, at), NO_LIMITS);
}

function nameAt(packed: string, at: number): string {
  const reader = readerAt(packed, at);
  reader.skip(1);
  return reader.text();
}

/** Where the field of that audience and name is, or -1. A field's bytes begin with those two. */
function find(packed: string, { bytes }: Field): number {
  const length = bytes[1] < 128 ? 2 + bytes[1] : endOfLongName(bytes);
  for (let at = 0; at < packed.length; at = next(packed, at)) {
    let same = 0;
    while (same < length && packed.charCodeAt(at + 1 + same) === bytes[same]) same++;
    if (same === length) return at;
  }
  return -1;
}

function endOfLongName(bytes: Uint8Array): number {
  const reader = new Reader(bytes);
  reader.skip(1);
  reader.skip(reader.uint());
  return reader.at;
}
