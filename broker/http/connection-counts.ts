import type { Duplex } from 'node:stream';
import type { Clock } from '../../base/clock.js';
import { EarshotError } from '../../base/errors.js';
import { Recent } from '../../base/recent.js';
import { type Limits, pastLimit } from '../../protocol/limits.js';

const MOST_SOURCES = 50_000;

/** Holds sockets to the limits on connections: how many are open, in all and by source, and how fast a source opens them. */
export class ConnectionCounts {
  readonly #clock: Clock;
  readonly #limits: Limits;
  readonly #spare: number;
  #total = 0;
  readonly #bySource = new Map<string, number>();
  /** A leaky bucket for each source, as the time when it will be empty. */
  readonly #emptyAtMs = new Recent<string, number>(MOST_SOURCES);

  /** `spare` sockets are let in past each limit. */
  constructor(clock: Clock, limits: Limits, spare: number) {
    this.#clock = clock;
    this.#limits = limits;
    this.#spare = spare;
  }

  /** Counts the socket until it closes. If it is one too many, it counts for nothing, and the refusal is returned. */
  admit(socket: Duplex, source: string | undefined): EarshotError | undefined {
    const release = this.count(source);
    if (release instanceof EarshotError) return release;
    const refusal = this.takeFromRate(source);
    if (refusal) release();
    else socket.once('close', release);
    return refusal;
  }

  /** Counts a connection until the function that it returns is called, or returns the refusal. */
  count(source: string | undefined): (() => void) | EarshotError {
    const limits = this.#limits;
    if (this.#of(source) >= limits.maxConnectionsPerAddress + this.#spare)
      return pastLimit(limits, 'maxConnectionsPerAddress', `one more connection from ${source}`);
    if (this.#total >= limits.maxConnections + this.#spare)
      return pastLimit(limits, 'maxConnections', 'one more connection');
    this.#change(source, 1);
    return () => this.#change(source, -1);
  }

  /** All that a source may have open can come at once, as they do when a broker restarts. */
  takeFromRate(source: string | undefined): EarshotError | undefined {
    const limits = this.#limits;
    const [intervalMs, burst] = [1000 / limits.maxConnectsPerSecond, limits.maxConnectionsPerAddress + this.#spare];
    if (source === undefined || intervalMs === 0) return undefined;
    const nowMs = this.#clock.now();
    const aheadMs = Math.max(0, (this.#emptyAtMs.get(source) ?? nowMs) - nowMs);
    if (aheadMs > (burst - 1) * intervalMs)
      return pastLimit(limits, 'maxConnectsPerSecond', `one more connection from ${source}`);
    this.#emptyAtMs.set(source, nowMs + aheadMs + intervalMs);
    return undefined;
  }

  #of(source: string | undefined): number {
    return source === undefined ? 0 : (this.#bySource.get(source) ?? 0);
  }

  #change(source: string | undefined, step: number): void {
    const count = this.#of(source) + step;
    this.#total += step;
    if (source === undefined) return;
    if (count > 0) this.#bySource.set(source, count);
    else this.#bySource.delete(source);
  }
}
