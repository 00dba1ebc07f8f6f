// A running driver, and the lines of JSON that pass between it and the kit. `docs/conformance.md` has the contract.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isPlainObject } from '../../base/arguments.js';
import { Deferred } from '../../base/deferred.js';
import { EarshotError, show } from '../../base/errors.js';
import { brief, DriverFault, type Json } from './judging.js';

const CONTRACT_VERSION = 1;
const MAX_LINE_LENGTH = 1 << 22;
const KEPT_LOG_LENGTH = 1000;
/** How long a driver has to exit by itself, and its pipes to empty once it has. */
const EXIT_MS = 300;
const HAS_GROUPS = process.platform !== 'win32';

/** A driver's first line. */
export interface Greeting {
  readonly name: string;
  readonly engines: readonly string[];
  readonly without: readonly string[];
}

export interface Answer {
  readonly ok?: Json;
  readonly error?: { readonly code: string; readonly message: string };
}

export class DriverProcess {
  /** The end of its standard error. */
  log = '';
  /** Rejects once the driver has died or broken the contract, and never resolves. */
  readonly broken: Promise<void>;
  readonly greeting: Promise<Greeting>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #fault = new Deferred();
  readonly #greeted = new Deferred<Greeting>();
  readonly #exited = new Deferred();
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  readonly #listeners = new Map<string, (event: Json) => void>();
  #phase: 'starting' | 'running' | 'over' = 'starting';
  #count = 0;
  #partialLine = '';

  /** One word with spaces in it is a command line for the shell. */
  constructor([program, ...args]: readonly string[]) {
    const shell = args.length === 0 && /\s/.test(program);
    // In a group of its own, so that whatever it starts can be ended with it.
    this.#child = spawn(program, args, { shell, detached: HAS_GROUPS });
    this.broken = this.#fault.promise;
    this.greeting = this.#greeted.promise;
    for (const promise of [this.broken, this.greeting]) promise.catch(() => {});
    const { stdin, stdout, stderr } = this.#child;
    stdin.on('error', () => {});
    stdout.setEncoding('utf8').on('data', (text: string) => this.#read(text));
    stderr.setEncoding('utf8').on('data', (text: string) => {
      this.log = (this.log + text).slice(-KEPT_LOG_LENGTH);
    });
    this.#child.on('error', ({ message }) => {
      this.#exited.resolve();
      this.#break(new EarshotError('invalid-argument', `Cannot start the driver ${show(program)} (${message}).`));
    });
    this.#child.on('exit', async (code, signal) => {
      this.#exited.resolve();
      await Promise.race([new Promise((resolve) => this.#child.on('close', resolve)), sleep(EXIT_MS)]);
      this.#break(new DriverFault(`the driver ended with ${signal ?? `the exit code ${code}`}`));
    });
  }

  /** A name that no other handle has. */
  newHandle(kind: string): string {
    return `${kind}${++this.#count}`;
  }

  listen(handle: string, listener: (event: Json) => void): void {
    this.#listeners.set(handle, listener);
  }

  /** `answered` is called before any later line is read, so it sees what had fired by then. */
  send(command: object, answered: (answer: Answer) => void): void {
    const id = ++this.#count;
    this.#waiting.set(id, answered);
    this.#child.stdin.write(`${JSON.stringify({ id, ...command })}\n`);
  }

  async close(): Promise<void> {
    const child = this.#child;
    this.#break(new DriverFault('the driver was stopped'));
    child.stdin.end();
    await Promise.race([this.#exited.promise, sleep(EXIT_MS)]);
    try {
      if (HAS_GROUPS && child.pid) process.kill(-child.pid, 'SIGKILL');
      else child.kill('SIGKILL');
    } catch {
      // All of its group have ended already.
    }
    for (const stream of child.stdio) stream?.destroy();
  }

  #read(text: string): void {
    if (this.#phase === 'over') return;
    const lines = text.split('\n');
    lines[0] = this.#partialLine + lines[0];
    this.#partialLine = lines.pop() as string;
    try {
      // Trimming also takes a byte order mark, and a carriage return.
      for (const line of lines.map((each) => each.trim())) if (line) this.#take(line);
      if (this.#partialLine.length > MAX_LINE_LENGTH) throw new DriverFault('the driver printed a line with no end');
    } catch (error) {
      this.#break(error as Error);
    }
  }

  #take(line: string): void {
    const rubbish = (what: string): DriverFault => new DriverFault(`the driver printed ${what}: ${brief(line)}`);
    let message: Json;
    try {
      message = JSON.parse(line);
    } catch {
      throw rubbish('a line that is not JSON, and logs belong on standard error');
    }
    if (!isPlainObject(message)) throw rubbish('a line that is not an object');
    const { driver, name, engines, without, id, on } = message as Json;
    if (this.#phase === 'starting') {
      if (driver !== CONTRACT_VERSION || typeof name !== 'string' || ![engines, without ?? []].every(Array.isArray))
        throw rubbish(
          `a first line that is not like {"driver":${CONTRACT_VERSION},"name":"mine","engines":["cached"]}`,
        );
      this.#phase = 'running';
      this.#greeted.resolve({ name, engines, without: without ?? [] });
      return;
    }
    const listener = 'event' in message ? this.#listeners.get(on) : this.#waiting.get(id);
    if (!listener) throw rubbish('event' in message ? 'an event of no handle' : 'an answer to no open command');
    if (!('event' in message)) this.#waiting.delete(id);
    listener(message);
  }

  #break(error: Error): void {
    this.#phase = 'over';
    this.#greeted.reject(error);
    this.#fault.reject(error);
  }
}
