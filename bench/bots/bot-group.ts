import { randomUUID } from 'node:crypto';
import { EarshotError, messageOf } from '../../base/errors.js';
import { loadEngine } from '../../broker/config/modules.js';
import { type ConnectOptions, connect, type Node } from '../../client-sdk/index.js';
import type { EngineDefinition } from '../../engines/definition.js';
import { seededRandom } from '../../testing/random.js';
import type { Logged } from './ages.js';
import { Observer } from './observer.js';
import { type Probe, probeLateness, probeRoundTrips } from './probes.js';
import { describeThrown, loadScript, type Script } from './script.js';

export interface GroupOptions {
  readonly role: 'bot' | 'server';
  /** The path of the script. */
  readonly path: string;
  /** How many nodes play the script, in all processes. */
  readonly count: number;
  /** The paths of the engines that are the game's own. */
  readonly engines: readonly string[];
  /** Whom the brokers let in without a token. */
  readonly admits: 'anyone' | 'guests' | 'nobody';
}

export interface Arrival {
  readonly index: number;
  readonly url: string;
  /** Its updates' ages and its round trips are measured. */
  readonly isSampled: boolean;
}

/** What a process used and saw between `begin` and `end`. */
export interface GroupReading {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly rssBytes: number;
  readonly nodes: number;
  readonly updates: number;
  /** In the frames that the nodes read, so without WebSocket framing. */
  readonly bytes: number;
  readonly objectsInView: number;
  readonly latenessMs: readonly number[];
  readonly roundTripsMs: readonly number[];
  /** Nodes that a broker sent fewer updates, since they did not read them all. */
  readonly congested: number;
  /** These three are since the process started. */
  readonly dropped: number;
  readonly closed: number;
  readonly errors: readonly NodeErrors[];
}

/** The `error` events of one code, and the message of the first. */
export interface NodeErrors {
  readonly code: string;
  readonly message: string;
  count: number;
}

/** The nodes of one process, which all play one script. Its methods are what the command asks of that process. */
export class BotGroup {
  readonly #fail: (error: EarshotError) => void;
  readonly #options: GroupOptions;
  readonly #script: Script;
  readonly #engines: readonly EngineDefinition[];
  readonly #observer = new Observer();
  readonly #nodes: Node[] = [];
  readonly #sampled: Node[] = [];
  readonly #congested = new Set<Node>();
  readonly #errors = new Map<string, NodeErrors>();
  #dropped = 0;
  #begun: { atMs: number; cpu: NodeJS.CpuUsage; bytes: number; lateness: Probe; roundTrips: Probe } | undefined;

  private constructor(
    options: GroupOptions,
    script: Script,
    engines: readonly EngineDefinition[],
    fail: (error: EarshotError) => void,
  ) {
    this.#options = options;
    this.#script = script;
    this.#engines = engines;
    this.#fail = fail;
  }

  /** `fail` is told if the script throws in a listener. */
  static async load(options: GroupOptions, fail: (error: EarshotError) => void): Promise<BotGroup> {
    const script = await loadScript(options.path);
    return new BotGroup(options, script, await Promise.all(options.engines.map(loadEngine)), fail);
  }

  async add(arrivals: readonly Arrival[]): Promise<void> {
    await Promise.all(arrivals.map((arrival) => this.#start(arrival)));
  }

  /** Its answer shows that the script has not blocked the process. */
  ping(): void {}

  /** Only a reading that `isMeasured` counts updates. */
  begin(isMeasured: boolean): void {
    this.#observer.measure(isMeasured);
    this.#congested.clear();
    for (const node of this.#nodes) if (node.isThinned) this.#congested.add(node);
    const [lateness, roundTrips] = [probeLateness(), probeRoundTrips(this.#sampled)];
    this.#begun = {
      atMs: performance.now(),
      cpu: process.cpuUsage(),
      bytes: this.#bytesReceived,
      lateness,
      roundTrips,
    };
  }

  end(): GroupReading {
    if (!this.#begun) throw new Error('a reading must begin before it ends');
    const [{ atMs, cpu, bytes, lateness, roundTrips }, observer] = [this.#begun, this.#observer];
    const { user, system } = process.cpuUsage(cpu);
    observer.measure(false);
    return {
      seconds: (performance.now() - atMs) / 1000,
      cpuSeconds: (user + system) / 1e6,
      rssBytes: process.memoryUsage.rss(),
      nodes: this.#nodes.length,
      updates: observer.updates,
      bytes: this.#bytesReceived - bytes,
      objectsInView: observer.objectsInView,
      latenessMs: lateness(),
      roundTripsMs: roundTrips(),
      congested: this.#congested.size,
      dropped: this.#dropped,
      closed: this.#nodes.filter(({ status }) => status === 'closed').length,
      errors: [...this.#errors.values()],
    };
  }

  sightings(): Logged {
    return this.#observer.sightings.read();
  }

  moves(ids: ReadonlySet<string>): Logged {
    return this.#observer.moves.read(ids);
  }

  get #bytesReceived(): number {
    return this.#nodes.reduce((sum, { bytesReceived }) => sum + bytesReceived, 0);
  }

  async #start({ index, url, isSampled }: Arrival): Promise<void> {
    const { role, path, count, admits } = this.#options;
    const { play, options } = this.#script;
    const context = { index, count, random: seededRandom(role === 'bot' ? 1 + index : -1 - index) };
    const threw = (cause: unknown): EarshotError =>
      new EarshotError('failed', `${path}: ${role} ${index} threw: ${describeThrown(cause)}`);
    const blame = (cause: unknown): Promise<never> => Promise.reject(threw(cause));

    const given = await (async () => options?.(context))().catch(blame);
    const node = await connect(url, { engines: this.#engines, ...this.#identityOf(index, given), ...given }).catch(
      (cause: unknown) => {
        const needsToken = admits !== 'anyone' && given?.token === undefined;
        const remedy = needsToken ? '; export a function "options" that gives its token' : '';
        throw new EarshotError('failed', `${path}: ${role} ${index} cannot connect: ${messageOf(cause)}${remedy}`);
      },
    );
    this.#nodes.push(node);
    if (isSampled) this.#sampled.push(node);
    this.#observer.attach(node, isSampled);
    node.on('thinned', (isThinned) => isThinned && this.#congested.add(node));
    node.on('status', (status) => {
      if (status === 'reconnecting') this.#dropped++;
    });
    node.on('error', (error) =>
      error.code === 'listener-failed' ? this.#fail(threw(error.cause)) : this.#count(error),
    );
    await (async () => play(node, context))().catch(blame);
  }

  /** Each node is a user of its own, unless the script says who it is. */
  #identityOf(index: number, given: ConnectOptions | undefined): ConnectOptions {
    const { role, admits } = this.#options;
    if (given?.token ?? given?.guest ?? given?.user) return {};
    if (admits === 'anyone') return { user: `${role}-${index}` };
    return admits === 'guests' && role === 'bot' ? { guest: randomUUID() } : {};
  }

  #count({ code, message }: EarshotError): void {
    const errors = this.#errors.get(code) ?? { code, message, count: 0 };
    errors.count++;
    this.#errors.set(code, errors);
  }
}
