import type { Engine, WorldContext } from '../engine.js';
import { brokerDecidedViews, SplitEngine } from '../split/split-engine.js';

/**
 * The object-based engine of the Mammoth paper, section 4.1. A view is handed to the node's broker. The broker invites
 * the node to each object that comes into view. The node subscribes to the object, and then asks its owner directly for
 * the body (the paper's figure 2).
 */
export function objectEngine(context: WorldContext, cached: Engine): Engine {
  return new SplitEngine(context, cached, brokerDecidedViews(cached));
}
