import type { Progress } from '../tooling/progress.js';

/** Does `work` with a bar on standard error, if that is a terminal, and clears the bar however the work ends. */
export async function withProgress<T>(work: (progress: Progress) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY || process.env.TERM === 'dumb') return work(() => {});
  const { SingleBar } = (await import('cli-progress')).default;
  const bar = new SingleBar({
    stream: process.stderr,
    format: '{stage} [{bar}] {percentage}% {value}/{total}',
    barsize: 30,
    clearOnComplete: true,
    // Cuts long lines instead of switching the terminal's wrapping off, which a killed process would leave so.
    linewrap: true,
    gracefulExit: false,
  });
  let shown: string | undefined;
  try {
    return await work((stage, done, total) => {
      if (stage !== shown) {
        bar.stop();
        bar.start(total, done, { stage });
      } else bar.update(done);
      shown = stage;
    });
  } finally {
    bar.stop();
  }
}
