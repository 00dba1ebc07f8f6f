/** Bytes at which a varint, a length or a MessagePack type changes its meaning. */
const EDGES = [0, 1, 2, 0x7f, 0x80, 0x81, 0x91, 0xc0, 0xc1, 0xc6, 0xd4, 0xdb, 0xdd, 0xdf, 0xff];
/** NaN, the infinities and the largest number, as the wire has them. */
const FLOATS = [Number.NaN, 1 / 0, -1 / 0, Number.MAX_VALUE].map((value) => [
  ...new Uint8Array(Float64Array.of(value).buffer),
]);

/** A copy of `valid` with one edit, which is most often of a kind that keeps its length. It always differs. */
export function mutated(valid: Uint8Array, random: () => number): Uint8Array {
  const below = (count: number): number => Math.floor(random() * count);
  const bytes = [...valid];
  const [at, from] = [below(bytes.length), below(bytes.length)];
  const flip = (): unknown => bytes.splice(at, 1, bytes[at] ^ (1 << below(7)));
  const edits = [
    ...[flip, flip, flip],
    () => bytes.splice(at, 1, below(256)),
    () => bytes.splice(at, 1, EDGES[below(EDGES.length)]),
    () => bytes.splice(at, 1, bytes[at] + (random() < 0.5 ? 1 : -1)),
    () => bytes.splice(at, 1, ...Array(1 + below(7)).fill(255), 15),
    () => bytes.splice(at, 8, ...FLOATS[below(FLOATS.length)]),
    () => bytes.splice(at, 0, ...bytes.slice(from, from + 1 + below(32))),
    () => bytes.splice(at, random() < 0.5 ? 1 + below(4) : bytes.length),
  ];
  edits[below(edits.length)]();
  const mutant = Uint8Array.from(bytes);
  return Buffer.compare(mutant, valid) === 0 ? mutated(valid, random) : mutant;
}
