// The memory that a broker takes on a node's behalf, beyond the states and filters that the node has sent.
import type { Clock } from '../../base/clock.js';
import type { EarshotError } from '../../base/errors.js';
import { type Limits, pastLimit } from '../../protocol/limits.js';

/** A count of bytes that may not pass a limit. Whoever takes some gives the same back when it lets go of the memory. */
export class Quota {
  usedBytes = 0;
  readonly #mostBytes: number;

  constructor(mostBytes: number) {
    this.#mostBytes = mostBytes;
  }

  get isSpent(): boolean {
    return this.usedBytes >= this.#mostBytes;
  }

  /** Takes the bytes if there is room for them, and returns whether there was. */
  tryTake(bytes: number): boolean {
    if (this.usedBytes + bytes > this.#mostBytes) return false;
    this.usedBytes += bytes;
    return true;
  }

  /** As `tryTake`, but returns a function that gives the bytes back. Only its first call counts. */
  reserve(bytes: number): (() => void) | undefined {
    if (!this.tryTake(bytes)) return undefined;
    let held = bytes;
    return () => {
      this.giveBack(held);
      held = 0;
    };
  }

  /** For memory that is held already. It may pass the limit, so ask `isSpent` before holding more. */
  take(bytes: number): void {
    this.usedBytes += bytes;
  }

  giveBack(bytes: number): void {
    this.usedBytes -= bytes;
  }
}

/** Added to each quota, so that a node with a very small `maxHeldBytes` can still have a view. */
const LEAST_BYTES = 1 << 17;
const REMINDER_MS = 10_000;

/**
 * What these cost depends on other nodes' states, so no SDK can count it. With the node's own states and filters, they
 * come to less than twice `maxHeldBytes`.
 */
export class NodeMemory {
  /** For what only makes the broker faster or smoother, such as an index. Without room, the broker does without. */
  readonly optional: Quota;
  /** For what the node's watches hold. Without room, no more states enter them, and the node is told. */
  readonly views: Quota;
  readonly #limits: Limits;
  readonly #clock: Clock;
  readonly #tell: (error: EarshotError) => void;
  #remindAtMs = Number.NEGATIVE_INFINITY;

  constructor(limits: Limits, clock: Clock, tell: (error: EarshotError) => void) {
    this.optional = new Quota(limits.maxHeldBytes / 4 + LEAST_BYTES);
    this.views = new Quota((3 * limits.maxHeldBytes) / 8 + LEAST_BYTES);
    this.#limits = limits;
    this.#clock = clock;
    this.#tell = tell;
  }

  /** Something is left out of a view for want of room. The node hears so at once, and then now and again. */
  noteViewsSpent(): void {
    const nowMs = this.#clock.now();
    if (nowMs < this.#remindAtMs) return;
    this.#remindAtMs = nowMs + REMINDER_MS;
    this.#tell(
      pastLimit(this.#limits, 'maxHeldBytes', 'Some states are left out: the memory for what its watches hold'),
    );
  }
}
