// `retry` and `signal` for the step before a node looks for a broker: reaching the backbone's server.
import type { Clock, Timer } from '../base/clock.js';
import { Deferred } from '../base/deferred.js';
import type { EarshotError } from '../base/errors.js';
import { BackboneRefusal } from '../transports/backbone-failure.js';
import type { BackboneDial } from '../transports/tunnels/backbone-dial.js';
import { checkWaiting, type WaitOptions } from './connection/waiting.js';

const [FIRST_RETRY_MS, MAX_RETRY_MS] = [100, 1000];

export function waitForBackbone(
  join: () => Promise<BackboneDial>,
  clock: Clock,
  { retry, signal }: WaitOptions,
): Promise<BackboneDial> {
  checkWaiting({ retry, signal });
  const outcome = new Deferred<BackboneDial>();
  let timer: Timer | undefined;
  const abort = (): void => {
    timer?.cancel();
    outcome.reject(signal?.reason);
  };
  async function attempt(retryMs: number): Promise<void> {
    try {
      const joined = await join();
      if (signal?.aborted) await joined.close();
      else outcome.resolve(joined);
    } catch (error) {
      const isDown = (error as EarshotError).code === 'backbone-unreachable' && !(error instanceof BackboneRefusal);
      if (!retry || signal?.aborted || !isDown) return outcome.reject(error);
      const jitter = 0.5 + clock.randomBytes(1)[0] / 510;
      timer = clock.after(retryMs * jitter, () => void attempt(Math.min(MAX_RETRY_MS, 2 * retryMs)));
    }
  }
  signal?.addEventListener('abort', abort);
  void attempt(FIRST_RETRY_MS);
  return outcome.promise.finally(() => signal?.removeEventListener('abort', abort));
}
