// Gives a node its share of the broker's time, and tells the node and the operator when it is past that.

import type { Writer } from '../../protocol/codec/bytes.js';
import { pastLimit } from '../../protocol/limits.js';
import { Down } from '../../protocol/messages.js';
import type { BrokerContext } from '../context.js';
import type { Area } from '../state/area.js';
import { Cost } from '../state/costs.js';
import type { Row } from '../state/row.js';
import type { Stream } from '../state/stream.js';
import { type SlowedWork, TickShare } from '../state/tick-share.js';
import { type NodeInfo, speaksVersion2 } from './node-info.js';

/** The node's `Downlink`. */
interface Receiver {
  tell(note: (out: Writer) => void): void;
  deliver(gap: undefined, canWait: boolean): void;
}

const NOTICES: Record<SlowedWork, readonly [cause: string, effect: string]> = {
  views: ['the time that its views and watches take', 'they are served less often'],
  filters: ['the time that matching events against its filters takes', 'it is missing events'],
  requests: ['the time that its requests and the arrivals of its objects take', 'what it sends is read later'],
};

/** Returns `undefined` for a node that has no such limit. */
export function shareFor(context: BrokerContext, node: NodeInfo, receiver: Receiver): TickShare | undefined {
  const { limits, peer } = node;
  if (!Number.isFinite(limits.maxTickShare)) return undefined;
  const { settings, clock } = context;
  const isStrict = !(settings.isTickShareImplied && limits === settings.limits);
  return new TickShare(limits, { tickMs: settings.tickMs, isStrict }, clock, {
    slowed: (work) => {
      const [cause, effect] = NOTICES[work];
      const error = pastLimit(limits, 'maxTickShare', cause);
      context.refusals.note(error, { node: peer.nodeId, user: peer.user }, 'slowing a node');
      const notice = `The broker is slowing this node: ${error.message}, so ${effect}`;
      if (speaksVersion2(node)) receiver.tell((out) => out.byte(Down.Slowed).text(notice));
    },
    missed: () => receiver.deliver(undefined, true),
  });
}

/**
 * Returns a `Fanout.onSent` that charges a row's owner when the row has come to the watch, by being made or by moving.
 * Otherwise one node's objects, jumping to and fro, would cost the broker a whole share for each node that sees them. A
 * watch that comes to the row costs the owner nothing, or a viewer could use up the owner's share.
 */
export function arrivalCharger(
  stream: Stream,
  owners: ReadonlyMap<string, { readonly downlink: { readonly share: TickShare | undefined } }>,
): (row: Row, area: Area) => void {
  return ({ id, from, firstRev }, area) => {
    const { basePoses, baseRevs } = stream;
    const isByPlace = area.isSomewhere && area.axes[0] === 'x' && area.axes[1] === 'y';
    if (baseRevs[id] < firstRev || (isByPlace && !area.reaches(basePoses[4 * id], basePoses[4 * id + 1])))
      owners.get(from.nodeId)?.downlink.share?.chargeRequest(Cost.Enter);
  };
}
