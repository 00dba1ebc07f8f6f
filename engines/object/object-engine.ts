import type { Engine, WorldContext } from '../engine.js';
import { SplitEngine, wholeViews } from '../split/split-engine.js';

/**
 * The object-based engine of Mammoth, section 4.1. A view is handed to the interest manager in the node's broker. That
 * invites the node to each object that becomes interesting, the node subscribes to it, and then asks its owner directly
 * for the body (the paper's figure 2).
 */
export function objectEngine(context: WorldContext): Engine {
  return new SplitEngine(context, wholeViews(context));
}
