import { checkKeys, checkNumber, checkObject, invalid, unknownName } from '../base/arguments.js';
import { EarshotError, show } from '../base/errors.js';
import type { BrokerOptions } from '../broker/config/options.js';
import { optionsSchema } from '../broker/config/schema.js';
import { type Settings, settingsFrom } from '../broker/config/settings.js';
import type { ConnectOptions } from '../client-sdk/connect-options.js';
import { loadOwnership } from '../client-sdk/load-ownership.js';
import { Node } from '../client-sdk/node.js';
import { openOverBackbone } from '../client-sdk/over-backbone.js';
import { loadPaperEngines } from '../engines/registry.js';
import { loadGeometry } from '../engines/world-context.js';
import type { Dial } from '../transports/connection.js';
import { MemoryBackbone } from '../transports/memory-backbone.js';
import type { DeliveryScheduler } from '../transports/memory-connection.js';
import { Driver } from './driver.js';
import { Process } from './process.js';
import { seededRandom } from './random.js';
import { BackboneLine } from './sim-backbone-node.js';
import { BrokerPlace, type SimBroker } from './sim-broker.js';
import { NodeLine } from './sim-node.js';
import { Timeline } from './timeline.js';

const SOCKET_OPTIONS = [
  'host',
  'port',
  'server',
  'path',
  'transport',
  'allowUnauthenticated',
  'publicUrl',
  'adminPort',
  'adminHost',
  'adminToken',
  'tls',
  'origins',
  'proxies',
] as const;

const KNOWN_OPTIONS = ['seed', 'brokers', 'delayMs', 'loss', 'failover', ...Object.keys(optionsSchema.shape)].filter(
  (name) => !(SOCKET_OPTIONS as readonly string[]).includes(name),
);

export interface SimOptions extends Omit<BrokerOptions, (typeof SOCKET_OPTIONS)[number]> {
  /** The same seed gives the same run. Default 1. */
  seed?: number;
  /** Default 1. */
  brokers?: number;
  /** The time that each frame and packet takes, or the bounds of a random one. Default 1. */
  delayMs?: number | readonly [least: number, most: number];
  /** The share of packets between brokers that is lost. Default 0. */
  loss?: number;
  /** Each node knows every broker, and fails over to the next. By default it knows only its own. */
  failover?: boolean;
}

export interface SimConnectOptions extends Pick<ConnectOptions, 'token' | 'engines'> {
  broker?: number | SimBroker | readonly (number | SimBroker)[];
}

const NO_BACKBONE = 'a broker alone has no backbone; set brokers above 1, or failover';
/** `settle` gives up after this many quiet spells' worth of activity. */
const MAX_SETTLE_ROUNDS = 500;
/** Virtual time waits this much real time for a token, which is ample for signing one. */
const TOKEN_PATIENCE_MS = 2000;

/** Real brokers and nodes on virtual time, with no sockets. */
export class Sim {
  readonly brokers: readonly SimBroker[];
  readonly #timeline = new Timeline();
  readonly #driver = new Driver(this.#timeline);
  readonly #random: () => number;
  readonly #settings: Settings;
  readonly #scheduler: DeliveryScheduler;
  readonly #places: BrokerPlace[];
  readonly #backbone: MemoryBackbone | undefined;
  readonly #failsOver: boolean;
  readonly #lines = new Map<Node, NodeLine | BackboneLine>();
  readonly #started: Promise<unknown>;
  /** How long everything must be quiet for nothing to be under way. */
  readonly #quietMs: number;
  #isolated = new Set<string>();
  #connected = 0;

  /** @internal */
  constructor(options: SimOptions) {
    const named = SOCKET_OPTIONS.find((name) => checkObject(options, 'createSim')[name] !== undefined);
    if (named) throw invalid(`createSim.${named}`, 'a simulation has no sockets', 'invalid-config');
    const unknown = Object.keys(options).find((name) => !KNOWN_OPTIONS.includes(name));
    if (unknown) throw invalid('createSim', unknownName(unknown, KNOWN_OPTIONS), 'invalid-config');
    const { seed = 1, brokers = 1, delayMs = 1, loss = 0, failover = false, ...brokerOptions } = options;
    if (typeof failover !== 'boolean')
      throw invalid('createSim.failover', `expected true or false, got ${show(failover)}`);
    this.#failsOver = failover;
    if (!Number.isInteger(checkNumber(brokers, 'createSim.brokers', 1)))
      throw invalid('createSim.brokers', 'expected a whole number');
    if (checkNumber(loss, 'createSim.loss', 0) >= 1)
      throw invalid('createSim.loss', `expected less than 1, got ${loss}`);
    const bounds: readonly unknown[] = Array.isArray(delayMs) ? delayMs : [delayMs, delayMs];
    const least = checkNumber(bounds[0], 'createSim.delayMs', 0);
    const most = checkNumber(bounds[1], 'createSim.delayMs', least);
    const timeline = this.#timeline;
    const random = seededRandom(checkNumber(seed, 'createSim.seed'));
    this.#random = random;
    this.#settings = settingsFrom({ logLevel: 'error', ...brokerOptions });
    // A contested claim waits under 200 ms. A lost packet is sent again within a second, and may be lost again.
    this.#quietMs = Math.max(200, 4 * this.#settings.tickMs) + 12 * most + (loss > 0 ? 3000 : 0);
    this.#scheduler = {
      now: () => timeline.now,
      delayMs: () => (most > least ? least + Math.round(random() * (most - least)) : least),
      at: (timeMs, deliver) => timeline.add(timeMs, deliver),
    };
    const isLost = (from: string, to: string): boolean =>
      this.#isolated.has(from) !== this.#isolated.has(to) || (loss > 0 && random() < loss);
    this.#backbone = brokers > 1 || failover ? new MemoryBackbone(this.#scheduler, isLost) : undefined;
    this.#places = Array.from({ length: brokers }, (_, i) => new BrokerPlace(i, this.#settings, this.#backbone));
    this.brokers = this.#places;
    // Time stands still while code loads, or how long that takes would change the run.
    const loads = [loadGeometry, loadOwnership, loadPaperEngines];
    const loaded = this.#driver.exclusively(async () => void (await Promise.all(loads.map((load) => load()))));
    this.#started = Promise.all([loaded, ...this.#places.map((place) => place.start(this.#newProcess()))]);
  }

  /** Virtual milliseconds since the simulation began. */
  get now(): number {
    return this.#timeline.now;
  }

  /**
   * Timers and deliveries that are still to run.
   * @internal
   */
  get pendingTasks(): number {
    return this.#timeline.size;
  }

  /** Connects a node to the given broker, or to each running broker in turn. A list is tried in order, like URLs. */
  async connect(options: SimConnectOptions = {}): Promise<Node> {
    checkKeys(options, 'connect', ['broker', 'token', 'engines']);
    const { token, engines } = options;
    const all = this.#places;
    const running = all.filter((place) => !place.hasCrashed);
    const given = options.broker ?? running[this.#connected++ % running.length] ?? 0;
    const places = [given].flat().map((broker) => this.#placeOf(broker));
    if (places.length === 0) throw invalid('connect.broker', 'expected at least one broker');
    if (this.#failsOver && !Array.isArray(given)) {
      const first = all.indexOf(places[0]);
      places.push(...all.slice(first + 1), ...all.slice(0, first));
    }
    await this.#driver.awaited(this.#started);
    const line = new NodeLine(this.#newProcess(), this.#scheduler, places);
    const dialTo = (url: string): Dial => line.dialTo(all.find((place) => place.url === url) as BrokerPlace);
    const dials = places.map((place) => line.dialTo(place));
    const inTime =
      typeof token === 'function' ? () => line.process.outside((async () => token())(), TOKEN_PATIENCE_MS) : token;
    const node = await Node.open(dials, line.process, { dialTo, token: inTime, engines });
    this.#lines.set(node, line);
    return node;
  }

  /** Connects a node as a backbone's URL would: it picks its own broker, and its packets are lost as brokers' are. */
  async connectOverBackbone(options: Pick<ConnectOptions, 'engines'> = {}): Promise<Node> {
    checkKeys(options, 'connectOverBackbone', ['engines']);
    if (!this.#backbone) throw invalid('connectOverBackbone', NO_BACKBONE);
    await this.#driver.awaited(this.#started);
    const line = new BackboneLine(this.#newProcess(), this.#backbone, () => this.#places.some((place) => place.isOpen));
    const node = await openOverBackbone(line.open, this.#settings.cluster, line.process, options.engines);
    this.#lines.set(node, line);
    return node;
  }

  /** Publishes as a stock device does, for the rules of `ingest`. Anything but text or bytes is sent as JSON. */
  report(subject: string, payload: unknown): void {
    const text = typeof payload === 'string' ? payload : JSON.stringify(payload);
    const bytes = payload instanceof Uint8Array ? payload : new TextEncoder().encode(text);
    for (const place of this.#places) place.devices.report(subject, bytes);
  }

  /** Lets `ms` of virtual time pass. */
  async advance(ms: number): Promise<void> {
    checkNumber(ms, 'advance', 0);
    await this.#driver.exclusively(() => this.#driver.runFor(ms));
  }

  /** Lets time pass until everything that was sent has arrived, and only heartbeats go on. It does not wait out `graceMs`. */
  settle(): Promise<void> {
    return this.#driver.exclusively(async () => {
      for (let round = 0, before = -1; before !== this.#activity(); round++) {
        if (round === MAX_SETTLE_ROUNDS)
          throw new EarshotError('limit-exceeded', 'settle: the nodes never stop sending');
        before = this.#activity();
        await this.#driver.runFor(this.#quietMs);
        if (this.#isReconnecting() || this.#isHandingOver()) before = -1;
      }
    });
  }

  /** Cuts a node's connection, losing what was under way. It reconnects by itself, but no sooner than `forMs` from now. */
  drop(node: Node, forMs = 0): void {
    const line = this.#lineOf(node);
    line.downUntil = this.now + checkNumber(forMs, 'drop', 0);
    line.cut();
  }

  /** Makes a node stop reading, or freezes a broker; or lets either go on. */
  stall(victim: Node | SimBroker, isStalled = true): void {
    if (victim instanceof Node) this.#lineOf(victim).stall(isStalled);
    else this.#placeOf(victim).freeze(isStalled);
  }

  /** Stops a node or a broker dead, with no goodbye. */
  crash(victim: Node | SimBroker): void {
    if (victim instanceof Node) {
      const line = this.#lineOf(victim);
      line.process.hasCrashed = true;
      line.cut();
      // Nothing of a dead process runs, so its own close would never end; and a test may close all its nodes.
      victim.close = () => Promise.resolve();
    } else this.#placeOf(victim).crash();
  }

  /** Starts a new, empty broker in the place of one, which is crashed first if it still runs. */
  async restart(broker: SimBroker): Promise<void> {
    const place = this.#placeOf(broker);
    place.crash();
    await this.#driver.awaited(place.start(this.#newProcess()));
  }

  /** Starts one more broker, and resolves once it has joined. */
  async addBroker(): Promise<SimBroker> {
    if (!this.#backbone) throw invalid('addBroker', NO_BACKBONE);
    const place = new BrokerPlace(this.#places.length, this.#settings, this.#backbone);
    this.#places.push(place);
    await this.#driver.awaited(place.start(this.#newProcess()));
    return place;
  }

  /** As `broker.drain()`: sends a broker's nodes to the others, and stops it. */
  drain(broker: SimBroker): Promise<void> {
    return this.#driver.awaited(this.#placeOf(broker).drain());
  }

  /** Cuts these brokers off from the others. With none, it heals the cut. */
  partition(...brokers: SimBroker[]): void {
    this.#isolated = new Set(brokers.map((broker) => this.#placeOf(broker).id));
  }

  /** Closes every node and broker. A simulation holds nothing real, so this is optional. */
  async close(): Promise<void> {
    await this.#driver.awaited(this.#started);
    await Promise.all(Array.from(this.#lines.keys(), (node) => node.close()));
    await this.#driver.awaited(Promise.all(this.#places.map((place) => place.close())));
  }

  #newProcess(): Process {
    return new Process(this.#timeline, this.#driver, this.#random);
  }

  /** Rises with every message that is not a heartbeat. */
  #activity(): number {
    const directions = this.#places.flatMap((place) => Object.values(place.stats().messages));
    return directions.reduce((sum, { total, heartbeat, usage, repeat }) => sum + total - heartbeat - usage - repeat, 0);
  }

  /** Whether a node is between connections with nothing to stop its next attempt. */
  #isReconnecting(): boolean {
    return [...this.#lines].some(([node, line]) => node.status === 'reconnecting' && line.canConnect);
  }

  #isHandingOver(): boolean {
    return this.#places.some((place) => place.isOpen && place.stats().tables.handovers > 0);
  }

  #lineOf(node: Node): NodeLine | BackboneLine {
    const line = this.#lines.get(node);
    if (!line) throw invalid('node', `${show(node)} is not a node of this simulation`);
    return line;
  }

  #placeOf(broker: number | SimBroker): BrokerPlace {
    const place = typeof broker === 'number' ? this.#places[broker] : this.#places.find((each) => each === broker);
    if (!place)
      throw invalid('broker', `${show(broker)} is not one of this simulation's ${this.#places.length} brokers`);
    return place;
  }
}

/** Takes the options of `startBroker`, but for those about sockets. */
export function createSim(options: SimOptions = {}): Sim {
  return new Sim(options);
}
