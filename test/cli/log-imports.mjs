// Preloaded into the command line, this prints the URL of each module that it imports on standard error.
import { writeSync } from 'node:fs';
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

// Hooks run on a thread of their own, which loads this file again.
if (isMainThread) register(import.meta.url);

export function load(url, context, next) {
  writeSync(2, `imported ${url}\n`);
  return next(url, context);
}
