// What one scenario plays on: brokers of its own, game servers in TypeScript, and the nodes of the client under test.
import type { Broker, BrokerOptions } from '../../broker/index.js';
import { type ConnectOptions, connect, type Node, type World } from '../../client-sdk/index.js';
import type { Dice } from '../../testing/conformance/dice.js';
import { privateCluster, startCluster } from '../cluster.js';
import type { Greeting } from './driver-process.js';
import { type Conversation, Handle } from './handle.js';
import { Holder } from './holder.js';
import { brief, check } from './judging.js';
import { BrokerProxy } from './proxy.js';

export const TICK_MS = 20;

export interface Scenario {
  readonly name: string;
  readonly about: string;
  /** What a driver may say that it is `without`. */
  readonly needs?: 'globe' | 'characters' | 'rewind';
  play(stage: Stage): Promise<void>;
}

export class Stage {
  brokers: readonly Broker[] = [];
  /** The codes of the `error` events that the scenario provokes. Any other fails it. */
  expectedErrors: readonly string[] = [];
  /** For the commands that act on no handle. */
  readonly root: Handle;
  readonly #nodes: Handle[] = [];

  constructor(
    readonly talk: Conversation,
    readonly greeting: Greeting,
    readonly dice: Dice,
  ) {
    this.root = this.handle(talk.driver.newHandle('root'));
  }

  handle(name: string): Handle {
    return new Handle(this.talk, name);
  }

  sleep(delayMs: number): Promise<void> {
    return this.talk.scope.sleep(delayMs);
  }

  /** Starts the brokers. */
  async start(options: BrokerOptions = {}, count = 1): Promise<void> {
    const all = {
      port: 0,
      tickMs: TICK_MS,
      logLevel: 'silent',
      cluster: privateCluster('conform'),
      ...options,
    } as const;
    this.brokers = (await startCluster(this.talk.scope, count, all)).brokers;
  }

  /** A node in TypeScript, at the last broker, which no scenario takes away. */
  async server(options?: ConnectOptions): Promise<Node> {
    const node = await this.talk.scope.open(connect((this.brokers.at(-1) as Broker).url, options));
    return node.on('error', () => {});
  }

  /** Such a node's world, in which it is no player. */
  async game(name = 'main', options?: ConnectOptions): Promise<World> {
    return (await this.server(options)).join(name, { player: false });
  }

  proxy(broker = 0): Promise<BrokerProxy> {
    return this.talk.scope.open(BrokerProxy.open(this.brokers[broker].url));
  }

  /** A node of the client under test, by default at the first broker. */
  async client(fields: object = {}): Promise<Handle> {
    const node = this.handle(this.talk.driver.newHandle('node'));
    node.judge = ({ event, code, message }) => {
      const isUnexpected = event === 'error' && !this.expectedErrors.includes(code);
      check('the node fired an error', isUnexpected && brief({ code, message }));
    };
    await this.root.make('connect', { urls: [this.brokers[0].url], ...fields }, node);
    this.#nodes.push(node);
    return node;
  }

  /** Such a node, and the world `main`, which it has joined. */
  async player(fields: object = {}): Promise<{ node: Handle; world: Handle }> {
    const node = await this.client(fields);
    return { node, world: await node.make('join', { world: 'main' }) };
  }

  view(world: Handle, options: object): Promise<Holder> {
    return world.make('view', { options }, new Holder(this.talk, 'view', options));
  }

  watch(node: Handle, topic: string, filter: object, options: object = {}): Promise<Holder> {
    return node.make('watch', { topic, filter, options }, new Holder(this.talk, 'watch', { filter, options }));
  }

  /** Closes the client's nodes, so that its driver can serve another scenario. */
  async finish(): Promise<void> {
    await Promise.all(this.#nodes.map((node) => node.do('close')));
  }
}
