import { CoalescedTask } from '../../base/coalesced-task.js';
import { pastLimit } from '../../protocol/limits.js';
import type { SharedEvent } from '../sessions/event-queue.js';
import type { Session } from '../sessions/session.js';
import type { Edge } from '../sessions/sessions.js';

/** Roughly the memory that one node's claim on an event takes, and the event apart from its bytes. */
const DELIVERY_BYTES = 192;
const EVENT_BYTES = 256;
/** While sockets hold more than this share of the limit, each counts as congested at `SQUEEZED_BYTES`. */
const SOCKET_SHARE = 1 / 4;
const SQUEEZED_BYTES = 1 << 16;
/** Shedding goes down to this share, so that it is not needed again at once. */
const LOW_WATER = 7 / 8;
const RECOUNT_MS = 20;

/**
 * Keeps all that waits for nodes, in their sockets and outboxes, within `maxQueuedBytes`. Each node's own windows are
 * wide, and many that stop reading together would fill the memory. Nodes that keep up lose nothing.
 */
export class Queues {
  isSqueezed = false;
  /** The bytes of all deliveries so far, each of which is or was to be written. */
  deliveredBytes = 0;
  readonly #edge: Edge;
  readonly #mostBytes: number;
  readonly #review: CoalescedTask;
  /** An event that many nodes wait for counts once. */
  #eventBytes = 0;
  /** At the last count, and what has been sent since. */
  #socketBytes = 0;

  constructor(edge: Edge) {
    this.#edge = edge;
    this.#mostBytes = edge.context.settings.limits.maxQueuedBytes;
    this.#review = new CoalescedTask(edge.context.clock, () => this.#shed());
  }

  /** A node's socket is congested past this, and a frame takes no more events. */
  get congestionBytes(): number {
    const { congestionBytes } = this.#edge.limits;
    return this.isSqueezed ? Math.min(SQUEEZED_BYTES, congestionBytes) : congestionBytes;
  }

  sent(bytes: number): void {
    this.#socketBytes += bytes;
    if (!this.isSqueezed && this.#socketBytes > 1.25 * SOCKET_SHARE * this.#mostBytes) this.#countSockets();
  }

  hold(event: SharedEvent): void {
    this.deliveredBytes += event.envelope.length;
    this.#eventBytes += DELIVERY_BYTES + (event.holders++ === 0 ? EVENT_BYTES + event.envelope.length : 0);
    if (this.#eventBytes > (1 - SOCKET_SHARE) * this.#mostBytes && !this.#review.isDue) this.#review.after(0);
  }

  release(event: SharedEvent): void {
    this.#eventBytes -= DELIVERY_BYTES + (--event.holders === 0 ? EVENT_BYTES + event.envelope.length : 0);
  }

  close(): void {
    this.#review.cancel();
  }

  #countSockets(): void {
    this.#socketBytes = 0;
    for (const { connection } of this.#edge.sessions.values()) this.#socketBytes += connection?.bufferedBytes ?? 0;
    this.isSqueezed = this.#socketBytes > SOCKET_SHARE * this.#mostBytes;
    if (this.isSqueezed) this.#review.after(RECOUNT_MS);
  }

  /** The oldest events go, from the longest queues first. One that has been sent is missed only after an outage. */
  #shed(): void {
    const { sessions, context } = this.#edge;
    const targetBytes = LOW_WATER * (1 - SOCKET_SHARE) * this.#mostBytes;
    this.#countSockets();
    if (this.#eventBytes <= targetBytes) return;
    const longestFirst = [...sessions.values()].sort((a, b) => b.eventQueue.bytes - a.eventQueue.bytes);
    let hasLost = false;
    for (
      let keptBytes = (longestFirst[0]?.eventQueue.bytes ?? 0) * LOW_WATER;
      ;
      keptBytes = Math.floor(keptBytes * LOW_WATER)
    ) {
      for (const session of longestFirst) {
        if (session.eventQueue.bytes <= keptBytes || this.#eventBytes <= targetBytes) continue;
        hasLost = session.eventQueue.trim(keptBytes, isBehind(session)) || hasLost;
      }
      if (keptBytes === 0 || this.#eventBytes <= targetBytes) break;
    }
    if (hasLost)
      context.refusals.note(
        pastLimit(context.settings.limits, 'maxQueuedBytes', 'what waits for nodes'),
        {},
        'dropping events',
      );
  }
}

const isBehind = (session: Session): boolean => !session.isLive || session.isCongested();
