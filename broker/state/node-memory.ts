// The memory that a broker takes on a node's behalf, beyond the states and filters that the node has sent.
import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import type { EarshotError } from '../../base/errors.js';
import { invariant, isChecking } from '../../base/invariant.js';
import { type Limits, pastLimit } from '../../protocol/limits.js';

/** A count of bytes that may not pass a limit. Whoever takes some gives the same back when it lets go of the memory. */
export class Quota {
  usedBytes = 0;
  readonly #mostBytes: number;
  readonly #onGivenBack: (() => void) | undefined;

  constructor(mostBytes: number, onGivenBack?: () => void) {
    this.#onGivenBack = onGivenBack;
    this.#mostBytes = mostBytes;
  }

  get freeBytes(): number {
    return this.#mostBytes - this.usedBytes;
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
    if (isChecking) invariant(this.usedBytes >= 0, 'only memory that was taken is given back');
    if (bytes > 0) this.#onGivenBack?.();
  }
}

/** Added to each quota, so that a node with a very small `maxHeldBytes` can still have a view. */
const LEAST_BYTES = 1 << 17;
const REMINDER_MS = 10_000;

export const optionalQuota = ({ maxHeldBytes }: Limits): Quota => new Quota(maxHeldBytes / 4 + LEAST_BYTES);

/**
 * What these cost depends on other nodes' states, so no SDK can count it. With the node's own states and filters, they
 * come to less than twice `maxHeldBytes`.
 */
export class NodeMemory {
  /** For what only makes the broker faster or smoother, such as an index. Without room, the broker does without. */
  readonly optional: Quota;
  /** For what the node's watches hold. Without room, no more states enter them, and the node is told. */
  readonly views: Quota;
  /** For the ids that the node has asked to locate. Without room, it is told to ask again. */
  readonly lookups: Quota;
  readonly #limits: Limits;
  readonly #clock: Clock;
  readonly #tell: (error: EarshotError) => void;
  #waiting: { readonly tasks: Set<() => void>; readonly retry: CoalescedTask } | undefined;
  #remindAtMs = Number.NEGATIVE_INFINITY;

  constructor(limits: Limits, clock: Clock, tell: (error: EarshotError) => void) {
    this.optional = optionalQuota(limits);
    this.views = new Quota((3 * limits.maxHeldBytes) / 8 + LEAST_BYTES, () => this.#waiting?.retry.soon());
    this.lookups = new Quota(limits.maxHeldBytes / 8 + LEAST_BYTES);
    this.#limits = limits;
    this.#clock = clock;
    this.#tell = tell;
  }

  /**
   * Something is left out of a view for want of room. The node hears so at once, and then now and again. `retry` runs
   * once, between ticks, after some of the memory has been given back.
   */
  noteViewsSpent(retry: () => void): void {
    this.#waiting ??= { tasks: new Set(), retry: new CoalescedTask(this.#clock, () => this.#retry()) };
    this.#waiting.tasks.add(retry);
    const nowMs = this.#clock.now();
    if (nowMs < this.#remindAtMs) return;
    this.#remindAtMs = nowMs + REMINDER_MS;
    this.#tell(
      pastLimit(this.#limits, 'maxHeldBytes', 'Some states are left out: the memory for what its watches hold'),
    );
  }

  #retry(): void {
    if (this.views.isSpent) return;
    const tasks = this.#waiting?.tasks ?? [];
    this.#waiting = undefined;
    for (const task of tasks) task();
  }
}
