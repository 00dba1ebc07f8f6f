const SAMPLED_PLAYERS = 20;

/** The players that are looked at closely. They are spread over the phases of a step, and over the brokers. */
export function spreadSample(players: number, brokers: number): Set<number> {
  const count = Math.min(SAMPLED_PLAYERS, players);
  const stride = Math.floor(players / count);
  const shift = (at: number): number => (stride < brokers ? 0 : (at + brokers - ((at * stride) % brokers)) % brokers);
  return new Set(Array.from({ length: count }, (_, at) => at * stride + shift(at)));
}
