import type { Clock } from './clock.js';
import { Deferred } from './deferred.js';

/** Settles as `work` does, or rejects once the time is up. The work itself goes on. */
export async function within<T>(clock: Clock, timeoutMs: number, work: () => T | Promise<T>): Promise<T> {
  const late = new Deferred<never>();
  const timer = clock.after(timeoutMs, () => late.reject(new Error(`it has not finished in ${timeoutMs / 1000} s`)));
  try {
    return await Promise.race([work(), late.promise]);
  } finally {
    timer.cancel();
  }
}
