// How a host tells a player that it has no character. The player's `World` then makes itself a spectator.
import { pack } from '../../protocol/codec/values.js';
import { CallType, NO_ATTRS } from '../../protocol/world/calls.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import type { Client } from '../pubsub/client.js';
import { outboxOf } from './caller-outbox.js';

export type Notice = { kind: 'replaced' } | { kind: 'refused'; code: string; message: string };

const MAX_TEXT_LENGTH = 1000;

/** Never throws. A notice can be lost like any event, so repeat it while the node stays a player. */
export function notifyPlayer(client: Client, world: string, nodeId: string, notice: Notice): void {
  const texts = notice.kind === 'refused' ? [notice.code, notice.message] : [];
  outboxOf(client).send(nodeId, {
    topic: nodeTopic('call', nodeId, world),
    attrs: NO_ATTRS,
    data: pack([CallType.Notice, 0, notice.kind, ...texts.map((text) => text.slice(0, MAX_TEXT_LENGTH))]),
  });
}
