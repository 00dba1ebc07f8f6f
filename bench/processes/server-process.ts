import { type ChildProcess, fork } from 'node:child_process';
import { EarshotError } from '../../protocol/errors.js';
import type { Scope } from '../scope.js';
import type { Answer, Request, Role, Usage } from './messages.js';

const ENTRY = new URL('./server-main.js', import.meta.url);
const KILL_AFTER_MS = 3000;

/** A broker, or the embedded MQTT server, in a child process. If it ends early, so does the run. */
export class ServerProcess {
  url = '';
  readonly #scope: Scope;
  readonly #name: string;
  readonly #child: ChildProcess;
  readonly #ended: Promise<void>;
  readonly #askers: ((answer: Answer) => void)[] = [];

  private constructor(scope: Scope, name: string) {
    this.#scope = scope;
    this.#name = name;
    this.#child = fork(ENTRY, { execArgv: [], stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    this.#child.on('message', (answer: Answer) => this.#askers.shift()?.(answer));
    this.#ended = new Promise<string>((resolve) => {
      this.#child.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
      this.#child.on('error', (error) => resolve(error.message));
    }).then((how) => {
      // Ctrl-C kills a child that is still loading, and the news of that can overtake this process's own signal.
      const code = how === 'SIGINT' ? 'interrupted' : 'process-ended';
      scope.stop(new EarshotError(code, `The ${name} ended early (${how}).`));
    });
    scope.onClose(() => this.#close());
  }

  /** The process stops with the scope, when this one dies, or after `lifetimeMs`, whichever comes first. */
  static async start(scope: Scope, role: Role, lifetimeMs: number): Promise<ServerProcess> {
    const server = new ServerProcess(scope, role.kind === 'broker' ? 'broker process' : 'MQTT server process');
    server.url = (await server.#ask({ ask: 'start', role, lifetimeMs })) as string;
    return server;
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  usage(): Promise<Usage> {
    return this.#ask({ ask: 'usage' }) as Promise<Usage>;
  }

  async #ask(request: Request): Promise<unknown> {
    const answered = new Promise<Answer>((resolve) => this.#askers.push(resolve));
    // A send that fails means that the process has ended, which is reported as such.
    this.#child.send(request, () => {});
    const answer = await this.#scope.step(`a ${this.#name} to answer`, answered);
    if ('error' in answer) throw new EarshotError(answer.error.code, answer.error.message);
    return answer.value;
  }

  async #close(): Promise<void> {
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), KILL_AFTER_MS);
    this.#child.kill('SIGTERM');
    await this.#ended;
    clearTimeout(timer);
  }
}
