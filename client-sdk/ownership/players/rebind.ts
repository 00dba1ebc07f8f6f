// Binds a live object to another node, in place, so that no view sees it leave.
import { Audience, attrField, BOUND, dataField } from '../../../protocol/pubsub/fields.js';
import { INPUT } from '../../../protocol/world/object-attrs.js';
import type { Authority } from '../../world/authority.js';

/**
 * Brokers then send the private fields to that node, and take them from the last. Returns false, and changes nothing,
 * while the object's writes go to a draft, or once it has ended. Throws at a limit.
 */
export function rebind(authority: Authority, nodeId: string): boolean {
  if (authority.draft || authority.claim.isOver) return false;
  if (authority.boundTo === nodeId) return true;
  authority.setFields([attrField(BOUND, nodeId), dataField(INPUT, undefined, Audience.Bound)]);
  authority.boundTo = nodeId;
  authority.lastInput = 0;
  return true;
}
