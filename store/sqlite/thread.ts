// The game loop's side of a SQLite worker: it posts jobs, and turns SQLite's failures into Earshot's.
import { Worker } from 'node:worker_threads';
import { Deferred } from '../../base/deferred.js';
import { EarshotError, messageOf } from '../../base/errors.js';
import { closed, full, unavailable } from '../rules.js';
import type { Batch, Failure, Job, Mode, Reply, Results, Statement } from './jobs.js';

/** Less than the 5 s after which a host gives up on a call, and no longer knows its outcome. */
const PATIENCE_MS = 3500;

export class SqliteThread {
  /** How messages name the store. */
  readonly name: string;
  readonly #path: string;
  readonly #pending = new Map<number, Deferred<Results>>();
  #worker: Worker | undefined;
  #nextId = 0;
  #closing: Promise<void> | undefined;

  constructor(path: string) {
    this.#path = path;
    this.name = `The SQLite store ${path}`;
  }

  async run(mode: Mode, batches: readonly Batch[]): Promise<Results> {
    if (this.#closing) throw closed(this.name);
    const deadlineNs = process.hrtime.bigint() + BigInt(PATIENCE_MS * 1e6);
    const job: Job = { id: this.#nextId++, mode, batches, deadlineNs };
    this.#worker ??= this.#start();
    this.#worker.postMessage(job);
    const answer = new Deferred<Results>();
    this.#pending.set(job.id, answer);
    return answer.promise;
  }

  /** The rows of all the statements. */
  async rows(mode: Mode, ...statements: Statement[]): Promise<unknown[][]> {
    return (await this.run(mode, [{ statements }]))[0] as unknown[][];
  }

  /** Jobs that have been posted are finished first. */
  close(): Promise<void> {
    this.#closing ??= Promise.allSettled([...this.#pending.values()].map(({ promise }) => promise)).then(async () => {
      this.#worker?.postMessage('close');
      await new Promise((resolve) => this.#worker?.once('exit', resolve) ?? resolve(0));
    });
    return this.#closing;
  }

  /** A worker that dies is replaced by the next job. */
  #start(): Worker {
    // The program's own flags, such as --input-type or a loader, are not for this thread.
    const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: this.#path, execArgv: [] });
    let cause: unknown = 'it has exited';
    worker.on('message', (reply: Reply) => {
      const answer = this.#pending.get(reply.id);
      this.#pending.delete(reply.id);
      if ('results' in reply) answer?.resolve(reply.results);
      else answer?.reject(this.#errorOf(reply.failure));
    });
    worker.on('error', (error) => {
      cause = error;
    });
    worker.on('exit', () => {
      this.#worker = undefined;
      const error = new Error(`${this.name} has lost its thread: ${messageOf(cause)}`, { cause });
      for (const answer of this.#pending.values()) answer.reject(error);
      this.#pending.clear();
    });
    return worker;
  }

  #errorOf({ kind, message, wasCommitting }: Failure): Error {
    if (kind === 'full') return full(this.name, message);
    if (kind === 'not a database') return notAStore(this.#path, 'it is no SQLite file');
    if (kind === 'locked') return unavailable(this.name, `another process has kept it locked for ${PATIENCE_MS} ms`);
    // A commit whose fsync has failed may still be found in the log afterwards.
    return wasCommitting
      ? new Error(`${this.name} may not have committed: ${message}`)
      : unavailable(this.name, message);
  }
}

export function notAStore(path: string, why: string): EarshotError {
  return new EarshotError('invalid-argument', `${path} is not an Earshot store: ${why}`);
}
