import type { View } from '../../client-sdk/index.js';
import { RANGE, STEP_MS, worldSide } from '../../tooling/bots/load.js';
import { type ConnectedPlayer, joinPlayers } from '../../tooling/bots/players.js';
import { Walker } from '../../tooling/bots/walker.js';
import type { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import { Durations } from '../loads/durations.js';
import { TurnScheduler } from '../loads/turn-scheduler.js';
import { GATE, LOBBY, machineMs } from './game.js';

export interface Delays {
  /** From a change at its master until another player's view has it, which includes the wait for a tick. */
  readonly updates: Durations;
  /** From a player through the broker and back, which waits for no tick. */
  readonly events: Durations;
}

const newDelays = (): Delays => ({ updates: new Durations(), events: new Durations() });

/** Well-behaved players, who walk, watch one another, chat and send inputs to the game server. */
export class Bystanders {
  gaps = 0;
  /** How many inputs they have sent. */
  inputs = 0;
  readonly #scope: Scope;
  readonly #walkers: Walker[];
  readonly #scheduler: TurnScheduler;
  readonly #gateViews: View[] = [];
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
      onView: (view) =>
        view.on('update', ({ type, props }) => type === 'player' && this.#delays.updates.record(since(props.sentAtMs))),
    });
    const ready = this.#players.map(async ({ node }) => {
      node.on('gap', () => this.gaps++);
      const gateView = (await node.join()).view({ follow: GATE.id, range: 1 });
      this.#gateViews.push(gateView);
      await node.subscribe(`chat/${node.id}`, {}, ({ data }) => this.#delays.events.record(since(data)));
      await node.subscribe(LOBBY, {}, () => {});
      await gateView.ready;
    });
    await this.#scope.step('subscriptions', Promise.all(ready));
  }

  /** Returns the delays since the last call. */
  takeDelays(): Delays {
    const delays = this.#delays;
    this.#delays = newDelays();
    return delays;
  }

  /** Plays for at least a step, and until `meanwhile` has ended. */
  async playDuring<T>(meanwhile: Promise<T>): Promise<T> {
    let isOver = false;
    const ended = meanwhile.finally(() => {
      isOver = true;
    });
    const play = async (): Promise<void> => {
      do await this.#scheduler.until(this.#scope, ++this.#step, (number) => this.#act(number));
      while (!isOver);
    };
    return (await Promise.all([play(), ended]))[1];
  }

  #act(number: number): void {
    const { node, master } = this.#players[number];
    const sentAtMs = performance.now();
    master.move(this.#walkers[number].step(1));
    master.set({ sentAtMs });
    node.publish(`chat/${node.id}`, {}, sentAtMs);
    // A gate that has left the view loses the input too.
    this.#gateViews[number].objects.get(GATE.id)?.send('input', machineMs());
    this.inputs++;
  }
}
