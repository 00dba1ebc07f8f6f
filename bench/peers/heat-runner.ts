import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { EarshotError } from '../../base/errors.js';
import type { Scope } from '../../tooling/scope.js';
import { Child } from '../processes/child.js';
import { configure, findProgram, freePort, listening, notInstalled, type Program } from '../processes/programs.js';
import { ProcessReaper } from '../processes/reaper.js';
import type { ClientFigures, Figures, Timing } from './clients.js';
import { HOST } from './common.js';
import { readSockets, type SentBySocket, wireBytesPerByte } from './headers.js';
import type { Part, PartResult } from './heat-main.js';
import type { BenchEntry } from './server-adapter.js';
import { allowedCores } from './usage.js';

const ENTRY = fileURLToPath(new URL('./heat-main.js', import.meta.url));
/** The same for every server in Node. Left to itself the young generation grows when it likes, and rounds would differ. */
const SERVER_FLAGS = ['--min-semi-space-size=16', '--max-semi-space-size=16'];
const CLIENT_FLAGS = ['--min-semi-space-size=64', '--max-semi-space-size=64', '--expose-gc'];
/** Pings are rare, since clients that discard their bytes cannot answer. */
const NATS_CONFIG = 'ping_interval: "1h"';
/** For starting and connecting. */
const SPARE_MS = 120_000;
const LONGEST_RUN_MS = 24 * 3_600_000;

/** The programs that an entry needs. */
export function programsOf({ server, backbone }: BenchEntry): Program[] {
  if (server === 'nats') return ['nats-server'];
  return backbone === undefined || backbone === 'embedded' ? [] : [backbone];
}

/** Runs heats (timed trials) one at a time, with all servers on one core, and all clients on another. */
export class HeatRunner {
  readonly isPinned: boolean;
  readonly #scope: Scope;
  readonly #timing: Timing;
  readonly #reaper: ProcessReaper;
  readonly #cores: readonly number[];

  constructor(scope: Scope, { seconds, warmup }: Timing) {
    if (!existsSync('/proc/self/schedstat')) {
      throw new EarshotError('not-supported', 'This experiment reads CPU time from /proc, so it needs Linux.');
    }
    this.#scope = scope;
    this.#timing = { seconds, warmup };
    this.#reaper = new ProcessReaper(scope, LONGEST_RUN_MS);
    this.#cores = allowedCores();
    this.isPinned = this.#cores.length > 1 && findProgram('taskset') !== undefined;
  }

  /** For the run's files. It is removed when the run ends. */
  get folder(): string {
    return this.#reaper.folder;
  }

  heat(entry: BenchEntry): Promise<Figures> {
    return this.#within(async (scope) => {
      const start = (transport?: string) => this.#startServer(scope, entry, transport);
      const backbone = entry.backbone && (await this.#startBackbone(scope, entry.backbone));
      const servers = backbone ? [await start(backbone.url), await start(backbone.url)] : [await start()];
      const crowd = { ...this.#timing, entry, servers, backbonePid: backbone?.pid };
      // This process reads the kernel's counts, since starting a program would hold up the clients'.
      const readings: Promise<SentBySocket>[] = [];
      const onEdge = (): unknown => readings.push(readSockets(servers.map(({ port }) => port)));
      const { value } = await this.#play<ClientFigures>(scope, { kind: 'clients', crowd }, onEdge);
      const [before, after] = await scope.wait(Promise.all(readings));
      return { ...value, wireBytesPerUpdate: value.bytesPerUpdate * wireBytesPerByte(before, after) };
    });
  }

  /** Runs a part that needs no sockets, in a fresh process. */
  alone<Value>(part: Part): Promise<Value> {
    return this.#within(async (scope) => (await this.#play<Value>(scope, part)).value);
  }

  #within<Value>(work: (scope: Scope) => Promise<Value>): Promise<Value> {
    const patienceMs = SPARE_MS + 4000 * (this.#timing.seconds + this.#timing.warmup);
    return this.#scope.within((scope) => {
      const message = `Gave up on a heat after ${patienceMs / 1000} s.`;
      const timer = setTimeout(() => scope.stop(new EarshotError('timed-out', message)), patienceMs);
      scope.onClose(() => clearTimeout(timer));
      return work(scope);
    });
  }

  async #startServer(
    scope: Scope,
    entry: BenchEntry,
    transport: string | undefined,
  ): Promise<{ port: number; pid: number }> {
    if (entry.server === 'nats') return this.#startProgram(scope, 'nats-server');
    const port = await freePort();
    const { pid } = await this.#play(scope, { kind: 'server', entry, port, transport });
    await scope.wait(listening(port));
    return { port, pid };
  }

  async #startBackbone(scope: Scope, name: Program | 'embedded'): Promise<{ url: string; pid: number }> {
    if (name !== 'embedded') return this.#startProgram(scope, name);
    const port = await freePort();
    return { url: `mqtt://${HOST}:${port}`, pid: (await this.#play(scope, { kind: 'mqtt', port })).pid };
  }

  async #startProgram(scope: Scope, name: Program): Promise<{ url: string; port: number; pid: number }> {
    const [path, port] = [findProgram(name), await freePort()];
    if (!path) throw new EarshotError('not-installed', `${notInstalled(name)}.`);
    const { args, url } = configure(name, this.#reaper.folder, port, name === 'nats-server' ? NATS_CONFIG : undefined);
    const { pid } = this.#spawn(scope, name, 0, [path, ...args], 'ignore');
    await scope.wait(listening(port));
    return { url, port, pid: pid as number };
  }

  async #play<Value>(scope: Scope, part: Part, onEdge?: () => void): Promise<{ value: Value; pid: number }> {
    const isServer = part.kind === 'server' || part.kind === 'mqtt';
    const command = [process.execPath, ...(isServer ? SERVER_FLAGS : CLIENT_FLAGS), ENTRY, JSON.stringify(part)];
    const child = this.#spawn(scope, part.kind, isServer ? 0 : 1, command, ['ignore', 2, 2, 'ipc']);
    const value = await scope.wait(
      new Promise<Value>((resolve) =>
        child.on('message', (answer: PartResult<Value>) => {
          if ('value' in answer) resolve(answer.value);
          else if ('isEdge' in answer) onEdge?.();
          else scope.stop(new EarshotError('failed', `The ${part.kind} process failed: ${answer.error}`));
        }),
      ),
    );
    return { value, pid: child.pid as number };
  }

  /** With a bare environment, so that no variable meant for a cloud, a proxy or a debugger reaches a peer. */
  #spawn(scope: Scope, name: string, side: number, command: string[], stdio: StdioOptions): ChildProcess {
    const [path, ...args] = this.isPinned ? ['taskset', '-c', String(this.#cores[side]), ...command] : command;
    const { PATH, HOME, XDG_CACHE_HOME } = process.env;
    const env = { PATH, HOME, XDG_CACHE_HOME, NODE_ENV: 'production', GOGC: '400' };
    const child = new Child(
      scope,
      `${name} process`,
      spawn(path, args, { stdio, env, detached: true, serialization: 'advanced' }),
    );
    this.#reaper.guard(child);
    // At once, since a goodbye from each of thousands of clients would only take time.
    scope.onClose(() => child.end('SIGKILL'));
    return child.process;
  }
}
