// `createSim`: a cluster and its nodes in one process, on virtual time, with faults on demand.
import { checkBoolean, checkKeys, checkNumber, checkObject, invalid, unknownName } from '../base/arguments.js';
import { EarshotError, show } from '../base/errors.js';
import { checkInvariants } from '../base/invariant.js';
import { isBytes } from '../base/kinds.js';
import type { BrokerOptions } from '../broker/config/options.js';
import { optionsSchema } from '../broker/config/schema.js';
import { type Settings, settingsFrom } from '../broker/config/settings.js';
import type { ConnectOptions } from '../client-sdk/connect-options.js';
import { loadLazyParts } from '../client-sdk/load-lazy-parts.js';
import { loadServerParts } from '../client-sdk/load-server-parts.js';
import { Node } from '../client-sdk/node.js';
import { openOverBackbone } from '../client-sdk/over-backbone.js';
import { loadMammothEngines } from '../engines/built-in-code.js';
import { loadGeometry } from '../engines/world-context.js';
import type { Dial } from '../transports/connection.js';
import { MemoryBackbone } from '../transports/memory-backbone.js';
import type { DeliveryScheduler } from '../transports/memory-connection.js';
import { BackboneAttachment } from './backbone-attachment.js';
import { Driver } from './driver.js';
import { type Delays, delaysFrom, poorLink, type SimDelay, type SimLink } from './poor-link.js';
import { type Machine, Process } from './process.js';
import { seededRandom } from './random.js';
import { RestartableBroker, type SimBroker, type SimServers } from './sim-broker.js';
import { SocketAttachment } from './socket-attachment.js';
import { Timeline } from './timeline.js';
import { onVirtualTime } from './user-engines.js';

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

/** The options of `startBroker`, but for those about sockets, and those of the simulated network. */
export interface SimOptions extends Omit<BrokerOptions, (typeof SOCKET_OPTIONS)[number]> {
  /** The same seed gives the same run. Default 1. */
  seed?: number;
  /** Default 1. */
  brokers?: number;
  /** The time that each frame and packet takes, or the bounds of a random one. Default 1. */
  delayMs?: SimDelay;
  /** The share of packets between brokers that is lost. Default 0. */
  loss?: number;
  /** Each node knows every broker, and fails over to the next. By default it knows only its own. */
  failover?: boolean;
}

export interface SimConnectOptions
  extends Pick<ConnectOptions, 'token' | 'user' | 'guest' | 'engines' | 'retry' | 'signal'> {
  /** An index or an entry of `sim.brokers`, or a list of those to try in order. By default, each broker in turn. */
  broker?: number | SimBroker | readonly (number | SimBroker)[];
  /** Puts the node on a link with its own delay and bandwidth. */
  link?: SimLink;
}

/** An alert, as a fence's `forward` server has got it. */
export interface SimForwarded {
  readonly subject: string;
  /** Its JSON, parsed. */
  readonly alert: Readonly<Record<string, string | number>>;
}

/** What a broker may have in place of the simulation's own options, as in a rollout. */
export type SimContent = Pick<BrokerOptions, 'worlds'>;

const NO_BACKBONE = 'a broker alone has no backbone; set brokers above 1, or failover';
/** `settle` gives up once it has waited this many times for the cluster to fall quiet. */
const MAX_SETTLE_ROUNDS = 500;
const MOST_SKEW_MS = 100 * 365.25 * 86_400_000;
/** Virtual time waits this much real time for a token, which is ample for signing one. */
const TOKEN_PATIENCE_MS = 2000;

/** Real brokers and nodes on virtual time, with no sockets. */
export class Sim {
  readonly brokers: readonly SimBroker[];
  /** All that the fences' `forward` servers have got, in order. */
  readonly forwarded: SimForwarded[] = [];
  readonly #servers: SimServers = {
    retained: new Map(),
    receive: ({ subject, text }) => void this.forwarded.push({ subject, alert: JSON.parse(text) }),
  };
  readonly #timeline = new Timeline();
  readonly #driver: Driver;
  readonly #random: () => number;
  readonly #options: BrokerOptions;
  readonly #settings: Settings;
  readonly #scheduler: DeliveryScheduler;
  readonly #delays: Delays;
  readonly #brokers: RestartableBroker[];
  readonly #backbone: MemoryBackbone | undefined;
  readonly #failsOver: boolean;
  readonly #attachments = new Map<Node, SocketAttachment | BackboneAttachment>();
  readonly #started: Promise<unknown>;
  /** How long everything must be quiet for nothing to be under way. */
  readonly #quietMs: number;
  /** The ids of the brokers that `partition` has cut off from the rest. */
  #isolated = new Set<string>();
  readonly #links = new WeakMap<Node, object>();
  /** The longest round trip of a node that has a link of its own. */
  #longestRoundTripMs = 0;
  #connectCount = 0;

  /** @internal */
  constructor(options: SimOptions, uncaught?: unknown[]) {
    checkInvariants();
    this.#driver = new Driver(this.#timeline, uncaught);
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
    const timeline = this.#timeline;
    const random = seededRandom(checkNumber(seed, 'createSim.seed'));
    this.#random = random;
    this.#delays = delaysFrom(delayMs, 'createSim.delayMs', random);
    this.#options = { logLevel: 'error', ...brokerOptions };
    this.#settings = settingsFrom(this.#options);
    // Two claims to one key are settled within 200 ms. A lost packet is sent again within a second, and may be lost again.
    this.#quietMs = Math.max(200, 4 * this.#settings.tickMs) + 12 * this.#delays.mostMs + (loss > 0 ? 3000 : 0);
    this.#scheduler = {
      now: () => timeline.now,
      delayMs: this.#delays.draw,
      at: (timeMs, deliver) => timeline.add(timeMs, deliver),
    };
    const isLost = (from: string, to: string): boolean =>
      this.#isolated.has(from) !== this.#isolated.has(to) || (loss > 0 && random() < loss);
    this.#backbone = brokers > 1 || failover ? new MemoryBackbone(this.#scheduler, isLost) : undefined;
    this.#brokers = Array.from(
      { length: brokers },
      (_, i) => new RestartableBroker(i, this.#settings, this.#backbone, this.#servers),
    );
    this.brokers = this.#brokers;
    // Time stands still while code loads, or how long that takes would change the run.
    const loads = [loadGeometry, loadServerParts, loadLazyParts, loadMammothEngines];
    const loaded = this.#driver.exclusively(async () => void (await Promise.all(loads.map((load) => load()))));
    this.#started = Promise.all([loaded, ...this.#brokers.map((broker) => broker.start(this.#newProcess(broker)))]);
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
    checkKeys(options, 'connect', ['broker', 'token', 'user', 'guest', 'engines', 'link', 'retry', 'signal']);
    const link =
      options.link === undefined ? undefined : poorLink(options.link, this.#scheduler, this.#delays, this.#random);
    this.#longestRoundTripMs = Math.max(this.#longestRoundTripMs, 2 * (link?.mostDelayMs ?? 0));
    const { token, user, guest, engines, retry, signal } = options;
    const all = this.#brokers;
    const running = all.filter((broker) => !broker.hasCrashed);
    const given = options.broker ?? running[this.#connectCount++ % running.length] ?? 0;
    const known = [given].flat().map((broker) => this.#brokerOf(broker));
    if (known.length === 0) throw invalid('connect.broker', 'expected at least one broker');
    if (this.#failsOver && !Array.isArray(given)) {
      const first = all.indexOf(known[0]);
      known.push(...all.slice(first + 1), ...all.slice(0, first));
    }
    await this.#driver.awaited(this.#started);
    const attachment = new SocketAttachment(this.#newProcess(), link ?? this.#scheduler, known);
    const dialTo = (url: string): Dial =>
      attachment.dialTo(all.find((broker) => broker.url === url) as RestartableBroker);
    const dials = known.map((broker) => attachment.dialTo(broker));
    const tokenOnVirtualTime =
      typeof token === 'function'
        ? () => attachment.process.outside((async () => token())(), TOKEN_PATIENCE_MS)
        : token;
    const node = await Node.open(dials, attachment.process, {
      dialTo,
      retry,
      signal,
      user,
      guest,
      token: tokenOnVirtualTime,
      engines: onVirtualTime(engines, attachment.process),
    });
    this.#attachments.set(node, attachment);
    if (link) this.#links.set(node, link);
    return node;
  }

  /** Changes the link of a node that was connected with one. Frames that are on their way keep their times. */
  setLink(node: Node, link: SimLink): void {
    const own = this.#links.get(node);
    if (!own) throw invalid('setLink', 'expected a node that was connected with a link');
    const changed = poorLink(link, this.#scheduler, this.#delays, this.#random, 'setLink');
    this.#longestRoundTripMs = Math.max(this.#longestRoundTripMs, 2 * changed.mostDelayMs);
    Object.assign(own, changed);
  }

  /** Connects a node as a backbone's URL would: it picks its own broker, and its packets are lost as brokers' are. */
  async connectOverBackbone(
    options: Pick<ConnectOptions, 'user' | 'engines' | 'retry' | 'signal'> = {},
  ): Promise<Node> {
    checkKeys(options, 'connectOverBackbone', ['user', 'engines', 'retry', 'signal']);
    if (!this.#backbone) throw invalid('connectOverBackbone', NO_BACKBONE);
    await this.#driver.awaited(this.#started);
    const attachment = new BackboneAttachment(this.#newProcess(), this.#backbone, () =>
      this.#brokers.some((broker) => broker.isOpen),
    );
    const node = await openOverBackbone(attachment.open, this.#settings.cluster, attachment.process, {
      ...options,
      engines: onVirtualTime(options.engines, attachment.process),
    });
    this.#attachments.set(node, attachment);
    return node;
  }

  /**
   * Shows `listener` each frame that a node reads from its socket.
   * @internal
   */
  tap(node: Node, listener: (frame: Uint8Array) => void): void {
    const attachment = this.#attachmentOf(node);
    if (attachment instanceof SocketAttachment) attachment.tap = listener;
  }

  /** Publishes as a stock device does, for the rules of `ingest`. Anything but text or bytes is sent as JSON. */
  report(subject: string, payload: unknown, options: { retain?: boolean } = {}): void {
    checkKeys(options, 'report', ['retain']);
    const text = typeof payload === 'string' ? payload : JSON.stringify(payload);
    const bytes = isBytes(payload) ? payload : new TextEncoder().encode(text);
    if (options.retain && bytes.length > 0) this.#servers.retained.set(subject, bytes);
    else if (options.retain) this.#servers.retained.delete(subject);
    for (const broker of this.#brokers) broker.devices.report(subject, bytes);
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
        const startMs = this.now;
        await this.#driver.runFor(this.#quietMs + this.#longestRoundTripMs);
        if (this.#isReconnecting() || this.#isHandingOver() || this.#wasCongestedSince(startMs)) before = -1;
      }
    });
  }

  /** Cuts a node's connection, losing what was under way. It reconnects by itself, but no sooner than `forMs` from now. */
  drop(node: Node, forMs = 0): void {
    const attachment = this.#attachmentOf(node);
    attachment.downUntilMs = this.now + checkNumber(forMs, 'drop', 0);
    attachment.cut();
  }

  /** Makes a node stop reading, or freezes a broker; or lets either go on. */
  stall(victim: Node | SimBroker, isStalled = true): void {
    if (victim instanceof Node) this.#attachmentOf(victim).stall(isStalled);
    else this.#brokerOf(victim).freeze(isStalled);
  }

  /** Stops a process, timers and all, as SIGSTOP does; or lets it go on. What is sent to it meanwhile waits. */
  freeze(victim: Node | SimBroker, on = true): void {
    const process = victim instanceof Node ? this.#attachmentOf(victim).process : this.#brokerOf(victim);
    process.freeze(checkBoolean(on, 'freeze.on'));
  }

  /** From now on a broker's wall clock is ahead by `ms`, or behind if that is negative, also after a restart. */
  skew(broker: SimBroker, ms: number): void {
    if (Math.abs(checkNumber(ms, 'skew.ms')) > MOST_SKEW_MS)
      throw invalid('skew.ms', `expected 100 years at most, got ${ms}`);
    this.#brokerOf(broker).skewMs = ms;
  }

  /** Makes the whole backbone lose every packet that is sent, and report itself down; or ends that. */
  outage(on = true): void {
    if (!this.#backbone) throw invalid('outage', NO_BACKBONE);
    this.#backbone.setOut(checkBoolean(on, 'outage.on'));
  }

  /** Stops a node or a broker dead, with no goodbye. */
  crash(victim: Node | SimBroker): void {
    if (victim instanceof Node) {
      const attachment = this.#attachmentOf(victim);
      attachment.process.hasCrashed = true;
      attachment.cut();
      // Nothing of a dead process runs, so its own close would never end; and a test may close all its nodes.
      victim.close = () => Promise.resolve();
    } else this.#brokerOf(victim).crash();
  }

  /** Starts a new, empty broker in the place of one, which is crashed first if it still runs. It keeps its `worlds` unless given others. */
  async restart(broker: SimBroker, content?: SimContent): Promise<void> {
    const restarting = this.#brokerOf(broker);
    if (content) restarting.settings = this.#settingsWith(content, 'restart');
    restarting.crash();
    await this.#driver.awaited(restarting.start(this.#newProcess(restarting)));
  }

  /** Starts one more broker, and resolves once it has joined. */
  async addBroker(content?: SimContent): Promise<SimBroker> {
    if (!this.#backbone) throw invalid('addBroker', NO_BACKBONE);
    const settings = content ? this.#settingsWith(content, 'addBroker') : this.#settings;
    const broker = new RestartableBroker(this.#brokers.length, settings, this.#backbone, this.#servers);
    this.#brokers.push(broker);
    await this.#driver.awaited(broker.start(this.#newProcess(broker)));
    return broker;
  }

  /** As `broker.drain()`: sends a broker's nodes to the others, and stops it. */
  drain(broker: SimBroker): Promise<void> {
    return this.#driver.awaited(this.#brokerOf(broker).drain());
  }

  /** Cuts these brokers off from the others. With none, it heals the cut. */
  partition(...brokers: SimBroker[]): void {
    this.#isolated = new Set(brokers.map((broker) => this.#brokerOf(broker).id));
  }

  /** Closes every node and broker. A simulation holds nothing real, so this is optional. */
  async close(): Promise<void> {
    await this.#driver.awaited(this.#started);
    this.#backbone?.setOut(false);
    for (const { process } of this.#attachments.values()) process.freeze(false);
    // Whoever closed a node earlier has been told if its last changes could not be saved.
    const close = (node: Node): Promise<void> =>
      node.status === 'closed' ? node.close().catch(() => {}) : node.close();
    await Promise.all(Array.from(this.#attachments.keys(), close));
    await this.#driver.awaited(Promise.all(this.#brokers.map((broker) => broker.close())));
  }

  #settingsWith(content: SimContent, path: string): Settings {
    checkKeys(content, path, ['worlds']);
    return settingsFrom({ ...this.#options, ...content });
  }

  #newProcess(machine?: Machine): Process {
    return new Process(this.#timeline, this.#driver, this.#random, machine);
  }

  /** Rises with every message that is not a heartbeat. */
  #activity(): number {
    const directions = this.#brokers.flatMap((broker) => Object.values(broker.stats().messages));
    return directions.reduce((sum, { total, heartbeat, usage, repeat }) => sum + total - heartbeat - usage - repeat, 0);
  }

  /** Whether a node is between connections with nothing to stop its next attempt. */
  #isReconnecting(): boolean {
    return [...this.#attachments].some(
      ([node, attachment]) =>
        node.status === 'reconnecting' &&
        attachment.canConnect &&
        !(this.#backbone?.isOut && attachment instanceof BackboneAttachment),
    );
  }

  #wasCongestedSince(timeMs: number): boolean {
    return [...this.#attachments.values()].some(({ congestedUntilMs }) => congestedUntilMs > timeMs);
  }

  #isHandingOver(): boolean {
    return this.#brokers.some((broker) => broker.isOpen && broker.stats().tables.handovers > 0);
  }

  #attachmentOf(node: Node): SocketAttachment | BackboneAttachment {
    const attachment = this.#attachments.get(node);
    if (!attachment) throw invalid('node', `${show(node)} is not a node of this simulation`);
    return attachment;
  }

  #brokerOf(given: number | SimBroker): RestartableBroker {
    const broker = typeof given === 'number' ? this.#brokers[given] : this.#brokers.find((each) => each === given);
    if (!broker)
      throw invalid('broker', `${show(given)} is not one of this simulation's ${this.#brokers.length} brokers`);
    return broker;
  }
}

/** Takes the options of `startBroker`, but for those about sockets. */
export function createSim(options: SimOptions = {}): Sim {
  return new Sim(options);
}
