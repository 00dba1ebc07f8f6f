/** A seeded source of numbers from 0 up to 1: Marsaglia's xorshift, with its state scrambled by a multiplication. */
export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed ^ (seed >>> 15) ^ 0x5bd1e995, 0x9e3779b1) || 1;
  const next = (): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  // Nearby seeds start from nearby states, which a few steps take apart.
  for (let step = 0; step < 8; step++) next();
  return next;
}
