// Notices a server that leaves Nagle's algorithm on, as Mosquitto does unless it has `set_tcp_nodelay true`.

/** Such a server holds a small message back until the one before is acknowledged, which TCP puts off for 40 ms or more. */
const DELAY_MS = 30;
/** A busy machine may part two messages once or twice, but not every time. A new connection acknowledges its first few at once. */
const [TRIALS, IN_A_ROW] = [30, 6];

/** `gapMs` sends two messages together, and resolves with the time between their arrivals. */
export async function hasNagleDelay(gapMs: () => Promise<number>): Promise<boolean> {
  let delays = 0;
  for (let trial = 0; (trial < TRIALS || delays > 0) && delays < IN_A_ROW; trial++) {
    delays = (await gapMs()) >= DELAY_MS ? delays + 1 : 0;
  }
  return delays === IN_A_ROW;
}
