import type { Timer } from '../base/clock.js';
import { unavailable } from './answers.js';
import { CallerNode } from './caller-node.js';
import type { ApiBroker, Caller } from './contracts.js';

interface OpenNode {
  readonly node: CallerNode;
  readonly opened: Promise<void>;
  /** The requests, streams and states that need it. */
  uses: number;
  idleTimer?: Timer;
}

const LEAST_IDLE_MS = 1000;

/**
 * One node for each user and grants; with no `auth`, for each public address. It outlasts its last use until it would have
 * saved up its rates again, so that a new request never brings a new burst.
 */
export class CallerNodes {
  readonly #broker: ApiBroker;
  readonly #byName = new Map<string, OpenNode>();
  readonly #byNode = new WeakMap<CallerNode, OpenNode>();
  #isClosed = false;

  constructor(broker: ApiBroker) {
    this.#broker = broker;
  }

  /** Runs `work` with the caller's node, which stays open meanwhile. */
  async use<T>(caller: Caller, source: string | undefined, work: (node: CallerNode) => Promise<T>): Promise<T> {
    if (this.#isClosed) throw unavailable();
    const name = JSON.stringify([caller.user, caller.grants, caller.source]);
    const { node, opened } = this.#byName.get(name) ?? this.#open(name, caller, source);
    const release = this.keep(node);
    try {
      await opened;
      return await work(node);
    } finally {
      release();
    }
  }

  /** Keeps a node open until the function that it returns is called, once. */
  keep(node: CallerNode): () => void {
    const open = this.#byNode.get(node) as OpenNode;
    open.uses++;
    open.idleTimer?.cancel();
    return () => {
      if (--open.uses === 0 && node.isConnected) this.#closeWhenIdle(open);
    };
  }

  /** Closes the nodes once the broker has confirmed what they have sent. */
  async leave(): Promise<void> {
    this.#isClosed = true;
    const leave = async ({ node, opened }: OpenNode): Promise<void> => {
      await opened;
      await node.confirmed();
      await node.close();
    };
    await Promise.allSettled(Array.from(this.#byName.values(), leave));
  }

  close(): void {
    this.#isClosed = true;
    for (const { node } of this.#byName.values()) void node.close(unavailable());
  }

  #open(name: string, caller: Caller, source: string | undefined): OpenNode {
    const node = new CallerNode(this.#broker.open(caller, source), this.#broker.clock);
    const opened = new Promise<void>((resolve, reject) => {
      node.onClosed((error) => {
        this.#byName.delete(name);
        open.idleTimer?.cancel();
        reject(error);
      });
      node.connection.open().then(resolve, () => node.close(unavailable()));
    });
    const open: OpenNode = { node, opened, uses: 0 };
    this.#byName.set(name, open);
    this.#byNode.set(node, open);
    return open;
  }

  #closeWhenIdle(open: OpenNode): void {
    const { node } = open;
    const idleMs = node.way.debtMs() + Math.max(LEAST_IDLE_MS, node.limits.burstMs);
    open.idleTimer = node.clock.after(idleMs, () => void node.close());
  }
}
