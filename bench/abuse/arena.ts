// One run of `bench abuse`: a broker, a game server and well-behaved players, among whom abusers come and go.
import { randomUUID } from 'node:crypto';
import { type LimitOptions, limitsFrom } from '../../broker/config/limits.js';
import type { Limits } from '../../protocol/limits.js';
import { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import { rounded } from '../../tooling/table.js';
import { ServerProcess } from '../processes/server-process.js';
import type { AttackTally } from './abuser.js';
import type { AttackName } from './attacks.js';
import { Bystanders } from './bystanders.js';
import { FEEDER, playerToken } from './game.js';
import type { Phase } from './report.js';

export interface ArenaOptions {
  readonly players: number;
  readonly objects: number;
  readonly limits: LimitOptions;
  readonly lifetimeMs: number;
}

export const TICK_MS = 50;
const POLL_MS = 250;
/** Long enough for what a full collection has held up to arrive. */
const SETTLE_MS = 300;
const LAST_INPUTS_MS = 5000;
const NOTHING: AttackTally = { frames: 0, bytes: 0, ended: 0, mishandled: 0 };

export class Arena {
  readonly limits: Limits;
  readonly broker: ServerProcess;
  readonly nodes: Nodes;
  readonly bystanders: Bystanders;
  readonly #scope: Scope;
  readonly #server: ServerProcess;
  readonly #secret: string;
  readonly #lifetimeMs: number;
  #phases = 0;
  /** The broker's live memory since the last abusers went. */
  #restingBytes = 0;

  private constructor(
    scope: Scope,
    options: ArenaOptions,
    secret: string,
    broker: ServerProcess,
    server: ServerProcess,
  ) {
    this.limits = limitsFrom(options.limits).limits;
    this.broker = broker;
    this.nodes = new Nodes(scope, [broker.url], {
      tokenOf: (number) => playerToken(String(number), secret),
      // Brokers do not look inside a broadcast, so a mutated one reaches the players near it, who report it and go on.
      isExpected: ({ message }) => message.includes('was skipped'),
    });
    this.bystanders = new Bystanders(scope, options.players);
    this.#scope = scope;
    this.#server = server;
    this.#secret = secret;
    this.#lifetimeMs = options.lifetimeMs;
  }

  static async open(scope: Scope, options: ArenaOptions): Promise<Arena> {
    const { limits, objects, lifetimeMs } = options;
    const secret = randomUUID();
    const settings = { tickMs: TICK_MS, logLevel: 'error', auth: { secrets: [secret] as string[] }, limits } as const;
    const broker = await ServerProcess.start(scope, { kind: 'broker', options: settings }, lifetimeMs);
    const role = { kind: 'abused-server', url: broker.url, secret, objects } as const;
    const arena = new Arena(scope, options, secret, broker, await ServerProcess.start(scope, role, lifetimeMs));
    await arena.bystanders.join(arena.nodes);
    return arena;
  }

  /**
   * Lets one abuser loose for each of `attacks`, and measures from their first connection until `isOver`. Memory is
   * weighed outside that time, since a full collection stalls the broker.
   */
  async phase(
    name: string,
    attacks: readonly AttackName[],
    isOver: (tally: AttackTally, seconds: number) => boolean,
  ): Promise<Phase> {
    const { broker } = this;
    const players = attacks.map((attack, at) => ({ attack, user: `abuser-${this.#phases}-${at}` }));
    this.#phases++;
    const [measured, heldBytes] = await this.#scope.within(async (scope) => {
      await scope.sleep(SETTLE_MS);
      const limits = Object.fromEntries(Object.entries(this.limits).filter(([, value]) => Number.isFinite(value)));
      const role = { kind: 'abusers', url: broker.url, secret: this.#secret, limits, players } as const;
      const abusers = players.length > 0 ? await ServerProcess.start(scope, role, this.#lifetimeMs) : undefined;
      return [await this.#measure(abusers, isOver), abusers ? await broker.liveBytes() : 0] as const;
    });
    // Otherwise their sessions, and what they have sent and the broker has not read, would last into the next phase.
    await broker.kick([...players.map(({ user }) => user), FEEDER]);
    await this.#scope.sleep(2 * TICK_MS);
    const beforeBytes = this.#restingBytes;
    this.#restingBytes = await broker.liveBytes();
    // The lower of the two counts both what outlasts these abusers, and what earlier ones left that has expired since.
    const addedBytes = Math.max(0, heldBytes - Math.min(beforeBytes, this.#restingBytes));
    return { name, ...measured, liveBytesEach: Math.round(addedBytes / Math.max(1, players.length)) };
  }

  /** Call it once the players have stopped. */
  async countLostInputs(): Promise<number> {
    for (const endMs = performance.now() + LAST_INPUTS_MS; ; await this.#scope.sleep(TICK_MS)) {
      const missing = this.bystanders.inputs - (await this.#server.inputs()).count;
      if (missing === 0 || performance.now() > endMs) return missing;
    }
  }

  async #measure(abusers: ServerProcess | undefined, isOver: (tally: AttackTally, seconds: number) => boolean) {
    const { broker, bystanders } = this;
    bystanders.takeDelays();
    const startMs = performance.now();
    const [before] = await Promise.all([broker.usage(), broker.worst(), this.#server.inputs()]);
    const elapsed = (): number => (performance.now() - startMs) / 1000;
    let tally: AttackTally;
    do {
      await this.#scope.sleep(POLL_MS);
      tally = (await abusers?.usage())?.tally ?? NOTHING;
    } while (!isOver(tally, elapsed()));
    const [delays, seconds] = [bystanders.takeDelays(), elapsed()];
    const [after, worst, inputs] = await Promise.all([broker.usage(), broker.worst(), this.#server.inputs()]);
    return {
      ...{ seconds: rounded(seconds, 1), ...tally },
      updateP99Ms: rounded(delays.updates.percentileMs(99), 1),
      eventP99Ms: rounded(delays.events.percentileMs(99), 1),
      inputP99Ms: rounded(inputs.p99Ms ?? Number.NaN, 1),
      cores: rounded((after.cpuSeconds - before.cpuSeconds) / seconds, 2),
      longestTurnMs: rounded(worst.turnMs, 1),
      peakRssBytes: after.peakRssBytes,
    };
  }
}
