// The broker-wide bound on the memory that is queued for nodes.

import { CoalescedTask } from '../../base/coalesced-task.js';
import { invariant, isChecking } from '../../base/invariant.js';
import { type Limits, pastLimit } from '../../protocol/limits.js';
import type { Backpressure } from '../backpressure.js';
import type { BrokerContext } from '../context.js';

/** An event that waits for any number of nodes. */
interface QueuedEvent {
  readonly envelope: Uint8Array;
  queueCount: number;
}

/** What waits for one node. */
interface NodeQueues {
  readonly connection: { readonly bufferedBytes: number } | undefined;
  readonly eventQueue: {
    readonly bytes: number;
    readonly isWaitingForServer: boolean;
    trim(bytes: number, mayLose: boolean): boolean;
  };
  readonly isServer: boolean;
  readonly isLive: boolean;
  isCongested(): boolean;
}

/** Roughly the memory that one node's reference to an event takes, and the event apart from its bytes. */
const DELIVERY_BYTES = 192;
const EVENT_BYTES = 256;
/**
 * While sockets buffer more than this share of `maxQueuedBytes`, each socket counts as congested at `SQUEEZED_BYTES`.
 */
const SOCKET_SHARE = 1 / 4;
const SQUEEZED_BYTES = 1 << 16;
/** Events are dropped until they are down to this share of their bound, so that more need not be dropped at once. */
const LOW_WATER = 7 / 8;
const RECOUNT_MS = 20;

/**
 * Keeps all that waits for nodes, in their sockets and event queues, within `maxQueuedBytes`. Each node's own windows are
 * wide, and many that stop reading together would fill the memory. Nodes that keep up lose nothing.
 */
export class Queues {
  /** True while the sockets together buffer too much, so that each is allowed less. */
  isSqueezed = false;
  readonly backpressure: Backpressure;
  readonly #context: BrokerContext;
  readonly #nodes: () => NodeQueues[];
  readonly #mostBytes: number;
  readonly #review: CoalescedTask;
  /** The memory of all queued events. An event that many nodes wait for counts once. */
  #eventBytes = 0;
  /** The bytes in the sockets at the last count, plus what has been sent since. */
  #socketBytes = 0;

  constructor(context: BrokerContext, nodes: () => NodeQueues[], backpressure: Backpressure) {
    this.backpressure = backpressure;
    this.#context = context;
    this.#nodes = nodes;
    this.#mostBytes = context.settings.limits.maxQueuedBytes;
    this.#review = new CoalescedTask(context.clock, () => this.#shed());
  }

  /** The socket of a node with these limits is congested past this, and a frame takes no more events. */
  congestionBytes({ congestionBytes }: Limits): number {
    return this.isSqueezed ? Math.min(SQUEEZED_BYTES, congestionBytes) : congestionBytes;
  }

  sent(bytes: number): void {
    this.#socketBytes += bytes;
    if (!this.isSqueezed && this.#socketBytes > 1.25 * SOCKET_SHARE * this.#mostBytes) this.#countSockets();
  }

  retain(event: QueuedEvent): void {
    this.#eventBytes += DELIVERY_BYTES + (event.queueCount++ === 0 ? EVENT_BYTES + event.envelope.length : 0);
    if (this.#eventBytes > (1 - SOCKET_SHARE) * this.#mostBytes && !this.#review.isDue) this.#review.after(0);
  }

  release(event: QueuedEvent): void {
    if (isChecking) invariant(event.queueCount > 0, 'an event is released only by a queue that has it');
    this.#eventBytes -= DELIVERY_BYTES + (--event.queueCount === 0 ? EVENT_BYTES + event.envelope.length : 0);
  }

  /** One node's queue has passed its window, and has lost events. */
  overflowed(eventWindowBytes: number): void {
    const { refusals, settings } = this.#context;
    const error = pastLimit({ ...settings.limits, eventWindowBytes }, 'eventWindowBytes', 'what waits for a node');
    refusals.note(error, {}, 'dropping events');
  }

  close(): void {
    this.backpressure.close();
    this.#review.cancel();
  }

  #countSockets(): void {
    this.#socketBytes = 0;
    for (const { connection } of this.#nodes()) this.#socketBytes += connection?.bufferedBytes ?? 0;
    this.isSqueezed = this.#socketBytes > SOCKET_SHARE * this.#mostBytes;
    if (this.isSqueezed) this.#review.after(RECOUNT_MS);
  }

  /** Players lose their events before any game server does, since what a server loses is every player's loss. */
  #shed(): void {
    const context = this.#context;
    const targetBytes = LOW_WATER * (1 - SOCKET_SHARE) * this.#mostBytes;
    this.#countSockets();
    if (this.#eventBytes <= targetBytes) return;
    const longestFirst = this.#nodes().sort((a, b) => b.eventQueue.bytes - a.eventQueue.bytes);
    const players = longestFirst.filter(({ isServer }) => !isServer);
    // A server's queue that is a quarter of all is flooded, and what it then drops is the flood.
    const servers = longestFirst.filter(({ isServer }) => isServer);
    const losses = [
      this.#trim(servers, targetBytes, targetBytes / 4),
      this.#trim(players, targetBytes, 0),
      this.#trim(longestFirst, targetBytes, 0),
    ];
    if (losses.includes(true))
      context.refusals.note(
        pastLimit(context.settings.limits, 'maxQueuedBytes', 'what waits for nodes'),
        {},
        'dropping events',
      );
  }

  /**
   * Shortens the longest queues, to no less than `leastBytes`, until all are within `targetBytes`. Returns whether an
   * event was lost. A node misses one that was already sent only if its connection then fails.
   */
  #trim(longestFirst: readonly NodeQueues[], targetBytes: number, leastBytes: number): boolean {
    let hasLost = false;
    let keptBytes = longestFirst[0]?.eventQueue.bytes ?? 0;
    while (keptBytes > leastBytes && this.#eventBytes > targetBytes) {
      keptBytes = Math.max(leastBytes, Math.floor(keptBytes * LOW_WATER));
      for (const node of longestFirst) {
        if (node.eventQueue.bytes <= keptBytes || this.#eventBytes <= targetBytes) continue;
        hasLost = node.eventQueue.trim(keptBytes, isBehind(node)) || hasLost;
      }
    }
    return hasLost;
  }
}

const isBehind = (node: NodeQueues): boolean =>
  !node.isLive || node.isCongested() || node.eventQueue.isWaitingForServer;
