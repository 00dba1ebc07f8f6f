import type { Node } from '../../client-sdk/index.js';
import { RANGE, STEP_MS, worldSide } from '../../tooling/bots/load.js';
import { type ConnectedPlayer, joinPlayers } from '../../tooling/bots/players.js';
import { Walker } from '../../tooling/bots/walker.js';
import type { Nodes } from '../../tooling/nodes.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { SCALE } from '../loads/standards.js';
import { TurnScheduler } from '../loads/turn-scheduler.js';
import { keepLedger } from '../replay/ledger.js';
import { type Comparison, Model, type SeenObjects } from '../replay/model.js';
import { Recovery } from './recovery.js';
import { Referee, type Violations } from './referee.js';

export interface ChaosFindings extends Violations {
  /** Pairs in range at rest, and those of all pairs that a view had wrong. */
  inRange: number;
  wrongPairs: number;
  /** Events of a view that broke the order `(enter update* leave)*`. */
  disordered: number;
}

/** Slow, so that in the course of a fault most pairs stay well within range, where any leave is false. */
const STRIDE = 0.25;
const STEPS_PER_EVENT = 10;
/** This many views are also checked event by event. Doing so for a whole large crowd would overload this process. */
const LEDGERS = 100;
const REST_PATIENCE_MS = 10_000;
const TOPIC = 'news';

/** Players who walk, watch one another and publish numbered events, under a referee. */
export class ChaosCrowd {
  recovery = new Recovery();
  readonly #scope: Scope;
  readonly #walkers: readonly Walker[];
  readonly #referee: Referee;
  readonly #ledgers = new Map<number, SeenObjects>();
  #players: readonly ConnectedPlayer[] = [];
  #disordered = 0;

  constructor(scope: Scope, count: number) {
    this.#scope = scope;
    this.#walkers = Array.from({ length: count }, (_, number) => new Walker(number, worldSide('walk', count)));
    // Rounding may put a pair one step farther apart than it is.
    this.#referee = new Referee(this.#walkers, RANGE - 1 / SCALE);
  }

  async join(nodes: Nodes, progress: Progress): Promise<void> {
    const witness = (_event: string, _object: string, isInOrder: boolean): void =>
      void (isInOrder || this.#disordered++);
    this.#players = await joinPlayers(this.#scope, nodes, {
      count: this.#walkers.length,
      range: RANGE,
      poseOf: (number) => this.#walkers[number],
      onView: (view, number) => {
        view.on('leave', ({ id }, reason) => this.#referee.left(number, Number(id), reason));
        if (number < LEDGERS) this.#ledgers.set(number, keepLedger(view, witness));
      },
      progress,
    });
    const listening = this.#players.map(({ node }, number) => this.#listen(node, number));
    await this.#scope.step('players to subscribe', Promise.all(listening));
  }

  /** Everyone walks for as long as `work` takes. */
  async walkDuring<T>(work: () => Promise<T>): Promise<T> {
    const scheduler = new TurnScheduler(this.#players.length, STEP_MS);
    let isOver = false;
    const walk = async (): Promise<void> => {
      for (let end = 2; !isOver; end++)
        await scheduler.until(this.#scope, end, (number, step) => this.#act(number, step));
    };
    const working = work().finally(() => {
      isOver = true;
    });
    return (await Promise.all([working, walk()]))[0];
  }

  /** Everyone publishes now, and is live again once it hears that: from itself, or from all its sources. */
  callTheRoll(isOwnEnough: boolean): void {
    const numbers = this.#players.map((_, number) => this.#publish(number));
    this.recovery.expect(numbers, (number) => (isOwnEnough ? [number] : this.#referee.sourcesOf(number)));
  }

  /** Waits until every view and event is as it should be, or will not be, and returns all findings since the last call. */
  async rest(): Promise<ChaosFindings> {
    const samples = this.#referee.places.map(({ x, y }, number) => ({ id: String(number), x, y }));
    const model = new Model([{ frame: 0, samples }], RANGE, 1 / SCALE);
    model.advanceTo(0);
    const compare = (): Comparison => model.compare((id) => this.#sightsOf(Number(id)));
    // A last event shows up any that went missing before it.
    for (const number of this.#players.keys()) this.#publish(number);
    for (let waitedMs = 0; waitedMs < REST_PATIENCE_MS; waitedMs += STEP_MS) {
      await this.#scope.sleep(STEP_MS);
      if (this.#referee.isAllHeard && compare().findings.length === 0) break;
    }
    const [{ inRange, findings }, disordered] = [compare(), this.#disordered];
    this.#disordered = 0;
    this.recovery = new Recovery();
    return { ...this.#referee.rest(), inRange, wrongPairs: findings.length, disordered };
  }

  #sightsOf(number: number): SeenObjects[] {
    const ledger = this.#ledgers.get(number);
    return [this.#players[number].view.objects, ...(ledger ? [ledger] : [])];
  }

  #listen(node: Node, number: number): Promise<unknown> {
    node.on('gap', () => this.#referee.gap(number));
    node.on('status', (status) => status === 'reconnecting' && this.recovery.cutOff.add(number));
    return node.subscribe(TOPIC, { from: { in: this.#referee.sourcesOf(number) } }, ({ attrs, data }) => {
      const [from, n] = [Number(attrs.from), Number(attrs.n)];
      this.#referee.heard(number, from, n);
      this.recovery.heard(number, from, n, Number(data));
    });
  }

  #act(number: number, step: number): void {
    const { x, y, heading } = this.#walkers[number].step(STRIDE);
    this.#referee.moved(number, { x, y });
    this.#players[number].master.move({ x, y, heading });
    if ((step + number) % STEPS_PER_EVENT === 0) this.#publish(number);
  }

  #publish(from: number): number {
    const n = this.#referee.publishing(from);
    this.#players[from].node.publish(TOPIC, { from, n }, performance.now());
    return n;
  }
}
