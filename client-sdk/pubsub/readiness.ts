import type { EarshotError } from '../../base/errors.js';
import type { PubSub } from '../../protocol/pubsub/pubsub.js';

/** Whether the broker has refused one thing, as against the node having closed. */
export const isDenial = ({ code }: EarshotError): boolean => code === 'forbidden' || code === 'limit-exceeded';

/**
 * The `ready` of a watch or view. If that is refused and nobody has asked for it, the node's `error` fires instead. That
 * includes what a page would have thrown at the call, had it not had to download the code first.
 */
export function readiness(pubsub: PubSub, inForce: Promise<void>): () => Promise<void> {
  let isAwaited = false;
  inForce.catch(
    (error) => isAwaited || !(isDenial(error) || /^invalid-|^not-supported/.test(error.code)) || pubsub.report(error),
  );
  return () => {
    isAwaited = true;
    return pubsub.clock.awaited(inForce);
  };
}
