import { checkBoolean, invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';

/** How long `connect` waits for a broker. */
export interface WaitOptions {
  /**
   * Keeps trying while no broker can be reached, or all are full, as a node does once it has been connected. A refusal
   * that would come again, as of a bad token, still rejects. Default `false`: each broker gets one try.
   */
  retry?: boolean;
  /** Gives up: `connect` rejects with the signal's `reason`. It does nothing to a node that has connected. */
  signal?: AbortSignal;
}

/** Also throws if the signal has fired already. */
export function checkWaiting({ retry = false, signal }: WaitOptions): void {
  checkBoolean(retry, 'connect.retry');
  if (signal !== undefined && !signal?.addEventListener)
    throw invalid('connect.signal', `expected an AbortSignal, got ${show(signal)}`);
  if (signal?.aborted) throw signal.reason;
}
