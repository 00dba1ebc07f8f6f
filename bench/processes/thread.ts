// Runs a simulation in a thread. There it has a heap of its own, of the size that it needs, and gives all of it back at the
// end; and the main thread stays free to draw progress and to hear a signal.
import { parentPort, Worker, type WorkerOptions } from 'node:worker_threads';
import { EarshotError, messageOf } from '../../base/errors.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';

type News<Result> =
  { progress: Parameters<Progress> } | { result: Result } | { error: { code: string; message: string } };

/** The module at `entry` must call `serveThread`. */
export function inThread<Result>(
  outer: Scope,
  entry: URL,
  options: WorkerOptions,
  progress: Progress,
): Promise<Result> {
  return outer.within((scope) => {
    const worker = new Worker(entry, options);
    scope.onClose(() => worker.terminate());
    const ended = new Promise<Result>((resolve, reject) => {
      const fail = (why: string): void => reject(new EarshotError('failed', `The simulation ended early: ${why}`));
      worker.on('error', ({ message }) => fail(message));
      worker.on('exit', (code) => fail(`exit code ${code}`));
      worker.on('message', (news: News<Result>) => {
        if ('progress' in news) progress(...news.progress);
        else if ('result' in news) resolve(news.result);
        else reject(new EarshotError(news.error.code, news.error.message));
      });
    });
    return scope.wait(ended);
  });
}

/** Does the thread's work, and reports to `inThread`. */
export function serveThread<Result>(work: (progress: Progress) => Promise<Result>): void {
  const tell = (news: News<Result>): void => parentPort?.postMessage(news);
  work((...progress) => tell({ progress })).then(
    (result) => tell({ result }),
    (error) =>
      tell({ error: { code: error instanceof EarshotError ? error.code : 'failed', message: messageOf(error) } }),
  );
}
