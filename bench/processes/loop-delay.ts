const PERIOD_MS = 5;

let dueAtMs: number | undefined;
let cpuAtMs = 0;
let worst = { loopDelayMs: 0, turnMs: 0 };

function note(): void {
  const { user, system } = process.cpuUsage();
  const [delayMs, cpuMs] = [performance.now() - (dueAtMs ?? performance.now()), (user + system) / 1000];
  worst.loopDelayMs = Math.max(worst.loopDelayMs, delayMs);
  worst.turnMs = Math.max(worst.turnMs, Math.min(delayMs, cpuMs - cpuAtMs));
  cpuAtMs = cpuMs;
  dueAtMs = performance.now() + PERIOD_MS;
}

/**
 * How late a frequent timer has fired at worst, since the last call. `turnMs` leaves out the time that the process had
 * to wait for a processor. A process that is never asked pays nothing.
 */
export function takeWorstLoopDelay(): typeof worst {
  if (dueAtMs === undefined) setInterval(note, PERIOD_MS).unref();
  note();
  const taken = worst;
  worst = { loopDelayMs: 0, turnMs: 0 };
  return taken;
}
