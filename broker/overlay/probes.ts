// Probes: quick checks of whether a peer broker is alive.

import { type Clock, every, type Timer } from '../../base/clock.js';

/** Tries are counted rather than timed, so that a stall of this broker does not make the peer look dead. */
const TRIES = 5;
const TRY_MS = 80;

export interface ProbeCarrier {
  /**
   * Asks `suspect` for a sign of life. Without `to`, the whole cluster hears the probe, and every broker starts probing
   * too.
   */
  send(suspect: string, to: string | undefined): void;
  unanswered(suspect: string): void;
}

/** Finds out quickly whether a peer lives, when there is reason to doubt it. Heartbeats alone would take four times as long. */
export class Probes {
  readonly #clock: Clock;
  readonly #carrier: ProbeCarrier;
  readonly #running = new Map<string, { timer: Timer; isAnswered: boolean }>();

  constructor(clock: Clock, carrier: ProbeCarrier) {
    this.#clock = clock;
    this.#carrier = carrier;
  }

  /** `isHearsay` says that another broker has told the cluster already. */
  start(suspect: string, isHearsay: boolean): void {
    if (this.#running.has(suspect)) return;
    let tries = 0;
    const timer = every(this.#clock, TRY_MS, () => {
      if (!probe.isAnswered && ++tries < TRIES) {
        this.#carrier.send(suspect, suspect);
        return;
      }
      timer.cancel();
      this.#running.delete(suspect);
      if (!probe.isAnswered) this.#carrier.unanswered(suspect);
    });
    const probe = { timer, isAnswered: false };
    this.#running.set(suspect, probe);
    if (!isHearsay) this.#carrier.send(suspect, undefined);
  }

  /** Only an answer to a probe counts. Any other packet may have been on its way since before the peer died. */
  answered(brokerId: string): void {
    const probe = this.#running.get(brokerId);
    if (probe) probe.isAnswered = true;
  }

  close(): void {
    for (const { timer } of this.#running.values()) timer.cancel();
  }
}
