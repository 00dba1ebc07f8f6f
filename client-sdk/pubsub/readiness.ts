import type { PubSub } from '../../protocol/pubsub/pubsub.js';

/** The `ready` of a watch or view. If that is refused and nobody has asked for it, the node's `error` fires instead. */
export function readiness(pubsub: PubSub, inForce: Promise<void>): () => Promise<void> {
  let isAwaited = false;
  inForce.catch((error) => isAwaited || error.code !== 'forbidden' || pubsub.report(error));
  return () => {
    isAwaited = true;
    return pubsub.clock.awaited(inForce);
  };
}
