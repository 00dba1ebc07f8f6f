// Makes patches, and joins them. `data.ts` applies them.
import { Reader, Writer } from '../codec/bytes.js';
import { dataField, type Field, PATCH, packedOf } from './fields.js';

/** A part of a patched value: new bytes, or a run of the base. */
export type Piece = Uint8Array | Copy;

interface Copy {
  readonly start: number;
  readonly length: number;
}

/** The base is indexed in blocks of this many bytes, and no shorter match is worth a copy. */
const BLOCK = 12;
/** How many blocks with the same hash are tried. */
const MOST_CANDIDATES = 16;
/** In a list of like items, a shorter match than this may be with the wrong item, so a better one is looked for. */
const SURE_BYTES = 256;

const scratch = new Writer();

/** Returns `undefined` if the patch would not be under half the size of `next`. */
export function diff(base: Uint8Array, next: Uint8Array): Uint8Array | undefined {
  const matches: Match[] = [];
  const finder = new MatchFinder(base, next);
  let [copiedTo, spareBytes] = [0, next.length / 2];
  for (let at = 0; at < next.length; ) {
    const match = finder.find(at, matches.at(-1)?.shift ?? 0);
    if (!match) {
      // Far into new bytes it takes longer strides. The next match reaches back over what they skip.
      at += BLOCK + ((at - copiedTo) >> 2);
      if (Math.min(at, next.length) - copiedTo > 1.25 * spareBytes + 2 * BLOCK) return undefined;
      continue;
    }
    spareBytes -= Math.max(0, match.from - copiedTo) + 1;
    for (let last = matches.at(-1); last && last.to > match.from; last = matches.at(-1)) {
      if (last.from + BLOCK / 2 < match.from) last.to = match.from;
      else matches.pop();
    }
    matches.push(match);
    copiedTo = at = match.to;
  }
  const pieces = matches.flatMap(({ from, to, shift }, i): Piece[] => [
    next.subarray(matches[i - 1]?.to ?? 0, from),
    { start: from + shift, length: to - from },
  ]);
  const patch = writePatch([...pieces, next.subarray(copiedTo)]);
  return 2 * patch.length < next.length ? patch : undefined;
}

/** The new bytes from `from` up to `to` are those of the base that lie `shift` further on. */
interface Match {
  readonly from: number;
  to: number;
  readonly shift: number;
}

class MatchFinder {
  readonly #base: Uint8Array;
  readonly #next: Uint8Array;
  #index: BlockIndex | undefined;
  /** The best match of the present search. */
  #best: Match = { from: 0, to: 0, shift: 0 };

  constructor(base: Uint8Array, next: Uint8Array) {
    this.#base = base;
    this.#next = next;
  }

  /** Of the matches that begin near `at`, the one that reaches furthest. Most changes keep the `shift` of the match before. */
  find(at: number, shift: number): Match | undefined {
    const [base, next] = [this.#base, this.#next];
    this.#best = { from: at, to: at, shift };
    for (let from = at; from < at + BLOCK; from++) {
      this.#try(from, shift);
      this.#try(from, base.length - next.length);
    }
    if (this.#best.to < Math.min(at + SURE_BYTES, next.length)) {
      this.#index ??= new BlockIndex(base);
      for (let from = Math.max(0, at - BLOCK + 1); from < at + BLOCK && from + BLOCK <= next.length; from++) {
        let start = this.#index.first(next, from);
        for (let tries = 0; start >= 0 && tries < MOST_CANDIDATES; tries++, start = this.#index.after(start))
          this.#try(from, start - from);
      }
    }
    const best = this.#best;
    if (best.to === at) return undefined;
    let { from } = best;
    while (from > 0 && next[from - 1] === base[from - 1 + best.shift]) from--;
    return { ...best, from };
  }

  #try(from: number, shift: number): void {
    const [base, next] = [this.#base, this.#next];
    const end = Math.min(next.length, base.length - shift);
    const reach = Math.max(this.#best.to, from + BLOCK - 1);
    if (from + shift < 0 || reach >= end || next[reach] !== base[reach + shift]) return;
    let to = from;
    while (to < end && next[to] === base[to + shift]) to++;
    if (to > reach) this.#best = { from, to, shift };
  }
}

/** Where in the base each block is, by its hash. */
class BlockIndex {
  readonly #heads: Int32Array;
  readonly #chain: Int32Array;
  readonly #shift: number;

  constructor(base: Uint8Array) {
    const count = Math.floor(base.length / BLOCK);
    this.#shift = Math.clz32(count + 1);
    this.#heads = new Int32Array(2 ** (32 - this.#shift)).fill(-1);
    this.#chain = new Int32Array(count);
    for (let block = count - 1; block >= 0; block--) {
      const hash = this.#hash(base, block * BLOCK);
      this.#chain[block] = this.#heads[hash];
      this.#heads[hash] = block * BLOCK;
    }
  }

  /** The first offset in the base that may have the block at `at`, or -1. */
  first(bytes: Uint8Array, at: number): number {
    return this.#heads[this.#hash(bytes, at)];
  }

  after(offset: number): number {
    return this.#chain[offset / BLOCK];
  }

  #hash(bytes: Uint8Array, at: number): number {
    let hash = 0;
    for (let i = at; i < at + BLOCK; i++) hash = Math.imul(hash + bytes[i] + 1, 0x9e3779b1);
    return hash >>> this.#shift;
  }
}

export function readPatch(patch: Uint8Array): Piece[] {
  const reader = new Reader(patch);
  const pieces: Piece[] = [reader.blob()];
  while (!reader.done) pieces.push({ start: reader.uint(), length: reader.uint() }, reader.blob());
  return pieces.filter(({ length }) => length > 0);
}

export function writePatch(pieces: readonly Piece[]): Uint8Array {
  const out = scratch.reset();
  let bytes: Uint8Array[] = [];
  const endBytes = (): void => {
    out.uint(bytes.reduce((sum, { length }) => sum + length, 0));
    for (const each of bytes) out.raw(each);
    bytes = [];
  };
  for (const piece of pieces) {
    if (piece instanceof Uint8Array) bytes.push(piece);
    else {
      endBytes();
      out.uint(piece.start).uint(piece.length);
    }
  }
  endBytes();
  return out.copy();
}

/**
 * One patch that does what `first` and then `second` do. It holds nothing of the value in between that has since gone.
 * Returns `undefined` if it would have more than `mostPieces`.
 */
export function compose(first: readonly Piece[], second: readonly Piece[], mostPieces: number): Piece[] | undefined {
  const pieces: Piece[] = [];
  for (const piece of second) {
    if (piece instanceof Uint8Array) pieces.push(piece);
    else {
      let at = 0;
      for (const source of first) {
        const from = Math.max(0, piece.start - at);
        const to = Math.min(source.length, piece.start + piece.length - at);
        at += source.length;
        if (from >= to) continue;
        pieces.push(
          source instanceof Uint8Array ? source.subarray(from, to) : { start: source.start + from, length: to - from },
        );
      }
    }
    if (pieces.length > mostPieces) return undefined;
  }
  return pieces;
}

/** What travels in place of `field`, for a receiver that has the patch's base. */
export function patchField({ name, audience }: Field, patch: Uint8Array): Field {
  const field = dataField(name, patch, audience);
  field.bytes[0] += PATCH;
  return field;
}

/** The field as a patch on `base`, if that is much shorter, and else as it is. */
export function shortened(field: Field, base: Uint8Array): Field {
  const patch = diff(base, packedOf(field));
  return patch ? patchField(field, patch) : field;
}
