// What a scripted scenario is played on: four nodes on a cluster at rest, and the means to say what should come of each step.

import { isDeepStrictEqual } from 'node:util';
import type { Node, View, ViewOptions, World } from '../../client-sdk/index.js';
import type { SimLink } from '../poor-link.js';
import type { Sim } from '../sim.js';
import { type Breach, brief, type Journal } from './journal.js';
import { joinInTime, type TrialTestbed } from './testbed.js';
import { TrialFailure } from './trial.js';

export interface Scenario {
  /** Completes "Seed 1, ...". */
  readonly name: string;
  /** What an engine has broken if anything in the scenario is not as expected. */
  readonly breach: Breach;
  play(scene: Scene, cast: Cast): Promise<void>;
}

export interface Member {
  readonly node: Node;
  readonly world: World;
}

/** The two hosts are on different brokers, and so are the two players. */
export type Cast = Readonly<Record<'host' | 'otherHost' | 'player' | 'otherPlayer', Member>>;

export interface LoggedView {
  readonly view: View;
  /** The ids of what it holds, sorted. */
  ids(): string[];
  /** What has fired since this was last called, such as `enter a`, `update a: pose` and `leave a: destroyed`. */
  takeEvents(): string[];
}

/** Of the clusters on which `checkEngine` plays. */
export const TICK_MS = 50;
export const GRACE_MS = 4000;
/** Ample for anything that no fault delays. */
const REST_MS = 20 * TICK_MS;

export class Scene {
  readonly sim: Sim;
  /** The time after which the cluster has given up on a node that crashed. */
  readonly outageMs = 2 * GRACE_MS;
  readonly #testbed: TrialTestbed;
  readonly #journal: Journal;
  readonly #seed: number;
  readonly #breach: Breach;

  constructor(testbed: Required<TrialTestbed>, journal: Journal, seed: number, breach: Breach) {
    this.sim = testbed.sim;
    this.#testbed = testbed;
    this.#journal = journal;
    this.#seed = seed;
    this.#breach = breach;
  }

  async gatherCast(): Promise<Cast> {
    const [host, otherHost] = [await this.#join('the host', 0), await this.#join('the other host', 1)];
    const [player, otherPlayer] = [await this.#join('the player', 1), await this.#join('the other player', 0)];
    await this.step('two nodes became hosts', () => Promise.all([host.world.host(), otherHost.world.host()]));
    return { host, otherHost, player, otherPlayer };
  }

  /** Does something, and lets the cluster come to rest. A promise that `act` returns must have resolved by then. */
  async step<Result>(what: string, act: () => Result, waitMs = REST_MS): Promise<Awaited<Result>> {
    this.#journal.note(what);
    const outcomes: PromiseSettledResult<Awaited<Result>>[] = [];
    void Promise.allSettled([act()]).then(([outcome]) => outcomes.push(outcome));
    await this.#testbed.wait(waitMs);
    const caught = this.#journal.firstReport;
    if (caught) throw new TrialFailure(this.#seed, caught.violation, caught.story);
    const [outcome] = outcomes;
    if (!outcome) throw this.#failure('that has not resolved');
    if (outcome.status === 'rejected') throw this.#failure(`that rejected with ${outcome.reason}`, outcome.reason);
    return outcome.value;
  }

  expect(what: string, actual: unknown, expected: unknown): void {
    if (isDeepStrictEqual(actual, expected)) return;
    throw this.#failure(`${what}: expected ${brief(expected)}, got ${brief(actual)}`);
  }

  /** Opens a view and waits until it is ready. Its log starts then. */
  async open(world: World, options: ViewOptions & { range: number }): Promise<LoggedView> {
    const view = world.view(options);
    await this.step(`a view opened in the world "${world.name}" with ${brief(options)}`, () => view.ready);
    const events: string[] = [];
    view.on('enter', ({ id }) => events.push(`enter ${id}`));
    view.on('update', ({ id }, changed) => {
      const parts = Object.entries(changed).flatMap(([part, isChanged]) => (isChanged ? [part] : []));
      events.push(`update ${id}: ${parts.join(', ')}`);
    });
    view.on('leave', ({ id }, reason) => events.push(`leave ${id}: ${reason}`));
    view.on('broadcast', ({ name }) => events.push(`broadcast ${name}`));
    return { view, ids: () => [...view.objects.keys()].sort(), takeEvents: () => events.splice(0) };
  }

  /** Summed over the brokers. */
  brokersHold(): Record<'states' | 'watches' | 'subscriptions', number> {
    const stats = this.#testbed.stats();
    const sum = (name: 'states' | 'watches' | 'subscriptions'): number =>
      stats.reduce((total, each) => total + each[name], 0);
    return { states: sum('states'), watches: sum('watches'), subscriptions: sum('subscriptions') };
  }

  /** One more node, whose link takes `delayMs` each way. */
  joinFromAfar(name: string, delayMs: number): Promise<Member> {
    return this.#join(name, 0, { delayMs });
  }

  async #join(name: string, broker: number, link?: SimLink): Promise<Member> {
    const node = await this.#testbed.connect(broker, link);
    node.on('error', (error) => this.#journal.report({ what: `${name} reported: ${error.message}`, cause: error }));
    return { node, world: await joinInTime(node) };
  }

  #failure(what: string, cause?: unknown): TrialFailure {
    const violation = { ...this.#breach, what, cause };
    return new TrialFailure(this.#seed, violation, this.#journal.storyOf(violation));
  }
}
