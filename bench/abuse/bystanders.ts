import { RANGE, STEP_MS, worldSide } from '../../tooling/bots/load.js';
import { type ConnectedPlayer, joinPlayers } from '../../tooling/bots/players.js';
import { Walker } from '../../tooling/bots/walker.js';
import type { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import { Durations } from '../loads/durations.js';
import { TurnScheduler } from '../loads/turn-scheduler.js';

export interface Delays {
  /** From a change at its master until another player's view has it, which includes the wait for a tick. */
  readonly updates: Durations;
  /** From a player through the broker and back, which waits for no tick. */
  readonly events: Durations;
}

const newDelays = (): Delays => ({ updates: new Durations(), events: new Durations() });

/** Well-behaved players, who walk, watch one another and publish. */
export class Bystanders {
  gaps = 0;
  readonly #scope: Scope;
  readonly #walkers: Walker[];
  readonly #scheduler: TurnScheduler;
  #players: ConnectedPlayer[] = [];
  #delays = newDelays();
  #step = 1;

  constructor(scope: Scope, count: number) {
    this.#scope = scope;
    this.#walkers = Array.from({ length: count }, (_, number) => new Walker(number, worldSide('walk', count)));
    this.#scheduler = new TurnScheduler(count, STEP_MS);
  }

  async join(nodes: Nodes): Promise<void> {
    const since = (sentAtMs: unknown): number => performance.now() - Number(sentAtMs);
    const walkers = this.#walkers;
    this.#players = await joinPlayers(this.#scope, nodes, {
      ...{ count: walkers.length, range: RANGE, poseOf: (number) => walkers[number] },
      onView: (view) => view.on('update', ({ props }) => this.#delays.updates.record(since(props.sentAtMs))),
    });
    for (const { node } of this.#players) {
      const subscribing = node.subscribe(node.id, {}, ({ data }) => this.#delays.events.record(since(data)));
      await this.#scope.step('a subscription', subscribing);
      node.on('gap', () => this.gaps++);
    }
  }

  /** Plays for at least a step, and until `meanwhile` has ended. Steps go on from the last call, with no pause. */
  async playDuring<T>(meanwhile: Promise<T>): Promise<[Delays, T]> {
    let isOver = false;
    const ended = meanwhile.finally(() => {
      isOver = true;
    });
    const play = async (): Promise<Delays> => {
      this.#delays = newDelays();
      do await this.#scheduler.until(this.#scope, ++this.#step, (number) => this.#act(number));
      while (!isOver);
      return this.#delays;
    };
    return Promise.all([play(), ended]);
  }

  #act(number: number): void {
    const { node, master } = this.#players[number];
    const sentAtMs = performance.now();
    master.move(this.#walkers[number].step(1));
    master.set({ sentAtMs });
    node.publish(node.id, {}, sentAtMs);
  }
}
