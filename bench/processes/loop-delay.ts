const PERIOD_MS = 5;

let dueAtMs: number | undefined;
let worstMs = 0;

function note(): void {
  worstMs = Math.max(worstMs, performance.now() - (dueAtMs ?? performance.now()));
  dueAtMs = performance.now() + PERIOD_MS;
}

/** How late a frequent timer has fired at worst, since the last call. A process that is never asked pays nothing. */
export function takeWorstLoopDelayMs(): number {
  if (dueAtMs === undefined) setInterval(note, PERIOD_MS).unref();
  note();
  const delayMs = worstMs;
  worstMs = 0;
  return delayMs;
}
