// How much of a snapshot may be sent to a node whose link has yet to show what it carries.

import type { Mark, Sample } from './lag-gauge.js';

/** About TCP's own first window, so a long path is hardly slower for it. */
const FIRST_BYTES = 12 << 10;
const LEAST_BYTES = 1 << 11;
const MOST_GROWTH = 32;

/** The bytes of snapshots that a mark is the first to follow, and how many its echo shows the link to have carried. */
interface Part {
  readonly mark: Mark;
  readonly bytes: number;
  readonly shownBytes: number;
}

/**
 * What has been written to a socket cannot be overtaken, so a snapshot that is written whole would keep a slow node
 * behind for as long as it takes. So enters, and the replies that bring their bodies, go in bursts, each as large as
 * the link has shown that it carries in `aimMs`.
 */
export class SlowStart {
  burstBytes = FIRST_BYTES;
  readonly #aimMs: number;
  readonly #parts: Part[] = [];
  #flightBytes = 0;
  #unmarkedBytes = 0;
  #isSpent = false;

  constructor(aimMs: number) {
    this.#aimMs = aimMs;
  }

  get roomBytes(): number {
    return this.burstBytes - this.#flightBytes;
  }

  /** The next burst waits for an echo, which must be asked for. */
  get needsMark(): boolean {
    return this.#isSpent;
  }

  spend(bytes: number): void {
    this.#flightBytes += bytes;
    this.#unmarkedBytes += bytes;
    this.#isSpent ||= this.roomBytes <= 0;
  }

  /** `frameBytes` is the size of the frame that the mark ends, if that went in pieces. It shows as much as a burst. */
  marked(mark: Mark, frameBytes: number): void {
    const shownBytes = Math.max(this.#flightBytes, frameBytes);
    if (this.#unmarkedBytes + frameBytes > 0) this.#parts.push({ mark, bytes: this.#unmarkedBytes, shownBytes });
    this.#unmarkedBytes = 0;
    this.#isSpent = false;
  }

  echoed({ mark, lagMs }: Sample): void {
    if (this.#parts[0]?.mark !== mark) return;
    const { bytes, shownBytes } = this.#parts.shift() as Part;
    this.#flightBytes -= bytes;
    // A little passes a link at any speed, if that has been idle.
    if (shownBytes < this.burstBytes / 4) return;
    this.burstBytes = Math.max(this.burstBytes, shownBytes * Math.min(MOST_GROWTH, this.#aimMs / Math.max(1, lagMs)));
  }

  /** Thinning has ended, having found this rate, or none. */
  restart(bytesPerMs: number): void {
    if (bytesPerMs > 0) this.burstBytes = Math.max(LEAST_BYTES, bytesPerMs * this.#aimMs);
  }
}
