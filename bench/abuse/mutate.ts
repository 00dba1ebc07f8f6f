/** Bytes at which a varint, a length or a MessagePack type changes its meaning. */
const EDGES = [0, 1, 2, 0x7f, 0x80, 0x81, 0x91, 0xc0, 0xc1, 0xc6, 0xd4, 0xdb, 0xdd, 0xdf, 0xff];
/** NaN, the infinities and the largest number, as the wire has them. */
const FLOATS = [Number.NaN, 1 / 0, -1 / 0, Number.MAX_VALUE].map((value) => [
  ...new Uint8Array(Float64Array.of(value).buffer),
]);

/** A copy of `valid` with one edit, which is most often of a kind that keeps its length. It always differs. */
export function mutated(valid: Uint8Array, random: () => number): Uint8Array {
  const below = (count: number): number => Math.floor(random() * count);
  const [at, from, kind] = [below(valid.length), below(valid.length), below(10)];
  let [removed, added]: [number, ArrayLike<number>] = [1, []];
  if (kind < 3) added = [valid[at] ^ (1 << below(7))];
  else if (kind === 3) added = [below(256)];
  else if (kind === 4) added = [EDGES[below(EDGES.length)]];
  else if (kind === 5) added = [valid[at] + (random() < 0.5 ? 1 : -1)];
  else if (kind === 6) added = [...Array(1 + below(7)).fill(255), 15];
  else if (kind === 7) [removed, added] = [8, FLOATS[below(FLOATS.length)]];
  else if (kind === 8) [removed, added] = [0, valid.subarray(from, from + 1 + below(32))];
  else removed = random() < 0.5 ? 1 + below(4) : valid.length;
  const rest = valid.subarray(at + removed);
  const mutant = Buffer.allocUnsafe(at + added.length + rest.length);
  mutant.set(valid.subarray(0, at));
  mutant.set(added, at);
  mutant.set(rest, at + added.length);
  return mutant.equals(valid)
    ? mutated(valid, random)
    : new Uint8Array(mutant.buffer, mutant.byteOffset, mutant.length);
}
