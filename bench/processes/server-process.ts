import { fork } from 'node:child_process';
import { EarshotError } from '../../base/errors.js';
import { modulePathOf, withModulePaths } from '../../broker/config/modules.js';
import type { Scope } from '../../tooling/scope.js';
import type { Inputs } from '../abuse/game-server.js';
import { Child } from './child.js';
import type { ProcessAnswer, ProcessRequest, ProcessRole, Usage, Worst } from './messages.js';

const ENTRY = new URL('./server-main.js', import.meta.url);
const NAMES = {
  broker: 'broker process',
  game: 'game server process',
  bank: 'game server process',
  'stored-game': 'game server process',
  mqtt: 'MQTT server process',
  residents: 'process of resident nodes',
  abusers: 'process of abusive nodes',
  'abused-server': 'game server process',
};

/** The methods of a server, as another process calls them. */
export type Remote<Server> = {
  readonly [Name in keyof Server]: Server[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

function withEnginePaths(role: ProcessRole): ProcessRole {
  if (role.kind === 'broker') return { ...role, options: withModulePaths({ ...role.options }) };
  return 'engine' in role ? ({ ...role, engine: modulePathOf(role.engine) ?? role.engine } as ProcessRole) : role;
}

/** A broker, the embedded MQTT server or a few nodes, in a child process. If it ends early, so does the run. */
export class ServerProcess {
  url = '';
  readonly child: Child;
  readonly #scope: Scope;
  readonly #name: string;
  readonly #askers: ((answer: ProcessAnswer) => void)[] = [];

  private constructor(scope: Scope, name: string) {
    this.#scope = scope;
    this.#name = name;
    this.child = new Child(scope, name, fork(ENTRY, { execArgv: [], stdio: ['ignore', 'ignore', 'inherit', 'ipc'] }));
    this.child.process.on('message', (answer: ProcessAnswer) => this.#askers.shift()?.(answer));
  }

  /** The process stops with the scope, when this one dies, or after `lifetimeMs`, whichever comes first. */
  static async start(scope: Scope, role: ProcessRole, lifetimeMs: number): Promise<ServerProcess> {
    const server = new ServerProcess(scope, NAMES[role.kind]);
    server.url = (await server.#ask({ ask: 'start', role: withEnginePaths(role), lifetimeMs })) as string;
    return server;
  }

  get pid(): number | undefined {
    return this.child.process.pid;
  }

  usage(): Promise<Usage> {
    return this.#ask({ ask: 'usage' }) as Promise<Usage>;
  }

  /** A broker or a game server hands over all that it has, and its process is then ended. */
  async drain(): Promise<void> {
    await this.#ask({ ask: 'drain' });
    await this.child.end('SIGTERM');
  }

  /** After a full collection of garbage, which stalls the process for a moment. */
  liveBytes(): Promise<number> {
    return this.#ask({ ask: 'memory' }) as Promise<number>;
  }

  worst(): Promise<Worst> {
    return this.#ask({ ask: 'worst' }) as Promise<Worst>;
  }

  inputs(): Promise<Inputs> {
    return this.#ask({ ask: 'inputs' }) as Promise<Inputs>;
  }

  async kick(users: readonly string[]): Promise<void> {
    await this.#ask({ ask: 'kick', users });
  }

  /** Make one call at a time. It may take as long as the process lives. */
  remote<Server>(): Remote<Server> {
    const invoker =
      (method: string) =>
      (...args: unknown[]) =>
        this.#ask({ ask: 'invoke', method, args });
    return new Proxy({} as Remote<Server>, { get: (_, method: string) => invoker(method) });
  }

  async #ask(request: ProcessRequest): Promise<unknown> {
    const answered = new Promise<ProcessAnswer>((resolve) => this.#askers.push(resolve));
    // A send that fails means that the process has ended, which is reported as such.
    this.child.process.send(request, () => {});
    const answer = await (request.ask === 'invoke'
      ? this.#scope.wait(answered)
      : this.#scope.step(`a ${this.#name} to answer`, answered));
    if ('error' in answer) throw new EarshotError(answer.error.code, answer.error.message);
    return answer.value;
  }
}
