import { fork } from 'node:child_process';
import { EarshotError } from '../../base/errors.js';
import type { Scope } from '../../tooling/scope.js';
import { Child } from '../processes/child.js';
import type { ProcessReaper } from '../processes/reaper.js';
import type { GroupOptions } from './bot-group.js';
import type { GroupMessage, Methods } from './messages.js';

const ENTRY = new URL('./bots-main.js', import.meta.url);
/** Starting Node and the SDK on a busy machine is no fault of the script. */
const START_MS = 2000;

const HUNG = {
  load: (wait: string) => `it has not finished loading in ${wait}; look for a loop or an await at its top level`,
  add: (wait: string) =>
    `its default export has not returned in ${wait}; it must return once the node is playing, and leave loops to world.every. If it is only slow, raise --timeout or --processes`,
  other: (wait: string) => `its process has not answered in ${wait}; it is stuck in a loop, or has too many bots`,
};

/** A process that runs a user's script. The run ends if it exits, throws, or stops answering. */
export class BotProcess {
  readonly role: GroupOptions['role'];
  readonly #scope: Scope;
  readonly #path: string;
  readonly #timeoutMs: number;
  readonly #child: Child;
  #answered: ((value: unknown) => void) | undefined;

  private constructor(scope: Scope, reaper: ProcessReaper, { role, path }: GroupOptions, timeoutMs: number) {
    this.role = role;
    this.#scope = scope;
    this.#path = path;
    this.#timeoutMs = timeoutMs;
    // What a script prints goes to standard error, since standard output is the report's. It has a process group of its
    // own, so that Ctrl-C reaches only the command, and so that whatever the script starts can be ended with it.
    const child = fork(ENTRY, {
      execArgv: [],
      stdio: ['ignore', 2, 2, 'ipc'],
      serialization: 'advanced',
      detached: true,
    });
    this.#child = new Child(scope, `process of ${path}`, child);
    // A script that is stuck in a loop would not notice that the command had been killed.
    reaper.guard(this.#child);
    child.on('exit', () => endGroup(child.pid));
    child.on('message', (message: Partial<GroupMessage> | null) => {
      const answer = message?.earshot;
      if (answer && 'error' in answer) scope.stop(new EarshotError(answer.error.code, answer.error.message));
      else if (answer) this.#answered?.(answer.value);
    });
  }

  static async start(
    scope: Scope,
    reaper: ProcessReaper,
    options: GroupOptions,
    timeoutMs: number,
  ): Promise<BotProcess> {
    const started = new BotProcess(scope, reaper, options, timeoutMs);
    await started.ask('load', options);
    return started;
  }

  get pid(): number | undefined {
    return this.#child.process.pid;
  }

  /** Ask one thing at a time. */
  ask<Name extends keyof Methods>(
    method: Name,
    ...args: Parameters<Methods[Name]>
  ): Promise<Awaited<ReturnType<Methods[Name]>>> {
    const answered = new Promise((resolve) => {
      this.#answered = resolve;
    });
    const problem = HUNG[method === 'load' ? 'load' : method === 'add' ? 'add' : 'other'](
      `${this.#timeoutMs / 1000} s`,
    );
    const timer = setTimeout(
      () => this.#scope.stop(new EarshotError('timed-out', `${this.#path}: ${problem}`)),
      this.#timeoutMs + (method === 'load' ? START_MS : 0),
    );
    // A send that fails means that the process has ended, which is reported as such.
    this.#child.process.send({ method, args }, () => {});
    return this.#scope.wait(answered as Promise<Awaited<ReturnType<Methods[Name]>>>).finally(() => clearTimeout(timer));
  }
}

function endGroup(leader: number | undefined): void {
  try {
    if (leader !== undefined) process.kill(-leader, 'SIGKILL');
  } catch {
    // Nothing was left in it, or the system has no groups.
  }
}
