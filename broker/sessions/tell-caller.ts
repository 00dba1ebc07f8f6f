// A broker's own word to a node about its calls. It goes as an event, so that it outlasts a lost connection.

import { pack } from '../../protocol/codec/values.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import { NO_ATTRS } from '../../protocol/world/calls.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import { encodeEnvelope } from '../encode-envelope.js';
import type { LocalEvents } from './local-events.js';
import type { NodeInfo } from './node-info.js';

export type TellCaller = (caller: NodeInfo, world: string, items: unknown[]) => void;

export function callerTeller(events: LocalEvents): TellCaller {
  let eventCount = 0;
  return ({ sessionId, peer }, world, items) => {
    const event: Envelope = {
      // A name of its own, since a node takes a publisher's events only in the order of their numbers.
      from: { nodeId: `${sessionId}.returned`, user: undefined },
      seq: ++eventCount,
      topic: nodeTopic('call', peer.nodeId, world),
      attrs: NO_ATTRS,
      data: pack(items),
    };
    events.deliver(event, encodeEnvelope(event));
  };
}
