import { quiet } from '../../base/deferred.js';
import type { Master, Node } from '../../client-sdk/index.js';
import type { Joined, Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import type { Frame, TraceSample } from '../traces/types.js';
import { keepLedger, type ViewEventListener } from './ledger.js';
import type { SeenObjects } from './model.js';

interface Actor {
  readonly node: Node;
  readonly master: Master;
  readonly sights: readonly SeenObjects[];
  readonly ready: Promise<unknown>;
}

/** Sockets are opened this many arrivals early, so that a handshake does not hold up the frame that needs it. */
const LOOKAHEAD = 16;

/** The nodes that play a trace: one per id, with an object and a view that follows it. */
export class TracePlayers {
  readonly #scope: Scope;
  readonly #nodes: Nodes;
  readonly #range: number;
  readonly #witnessFor: (viewer: string) => ViewEventListener;
  readonly #lastSamples = new Map<string, TraceSample>();
  readonly #actors = new Map<string, Actor>();
  readonly #waiting: Promise<Joined>[] = [];
  #closing: Promise<void>[] = [];
  #dialled = 0;

  constructor(
    scope: Scope,
    nodes: Nodes,
    frames: readonly Frame[],
    range: number,
    witnessFor: (viewer: string) => ViewEventListener,
  ) {
    this.#scope = scope;
    this.#nodes = nodes;
    this.#range = range;
    this.#witnessFor = witnessFor;
    for (const { samples } of frames) for (const sample of samples) this.#lastSamples.set(sample.id, sample);
    this.#dialAhead();
  }

  /** Resolves once the frame is on its way; moves made in one turn of the event loop would merge. */
  async play({ samples }: Frame): Promise<void> {
    for (const { id, x, y } of samples) this.#actors.get(id)?.master.move({ x, y });
    for (const sample of samples) if (!this.#actors.has(sample.id)) await this.#bringOn(sample);
    await this.#scope.turn();
  }

  /** Closes the nodes whose last sample is in this frame. */
  retire({ samples }: Frame): void {
    for (const sample of samples) {
      const actor = this.#actors.get(sample.id);
      if (!actor || this.#lastSamples.get(sample.id) !== sample) continue;
      this.#actors.delete(sample.id);
      this.#closing.push(actor.node.close());
    }
  }

  /** Resolves once the brokers have every connection, spawn, move and close so far. */
  async handedOver(): Promise<void> {
    const live = [...this.#actors.values()].flatMap(({ node, ready }) => [ready, node.flush()]);
    const all = Promise.all([...this.#waiting, ...this.#closing, ...live]);
    this.#closing = [];
    await this.#scope.step('the brokers to confirm what the nodes sent', all);
  }

  /** What the node's events have told it, and what its `view.objects` holds. */
  sightsOf(id: string): readonly SeenObjects[] {
    return this.#actors.get(id)?.sights ?? [];
  }

  async #bringOn({ id, x, y }: TraceSample): Promise<void> {
    const [joining] = this.#waiting.splice(0, 1);
    this.#dialAhead();
    const { node, world } = await this.#scope.step('a node to connect', joining);
    const master = world.spawn({ id, type: 'walker', x, y });
    const view = world.view({ follow: master, range: this.#range });
    const sights = [keepLedger(view, this.#witnessFor(id)), view.objects];
    this.#actors.set(id, { node, master, sights, ready: quiet(Promise.all([master.ready, view.ready])) });
  }

  #dialAhead(): void {
    while (this.#waiting.length < LOOKAHEAD && this.#dialled < this.#lastSamples.size) {
      this.#waiting.push(quiet(this.#nodes.join(this.#dialled++)));
    }
  }
}
