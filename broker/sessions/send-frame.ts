// Puts one frame on a node's connection: whole or in pieces, and behind a mark if one is due.

import { Writer } from '../../protocol/codec/bytes.js';
import { Down } from '../../protocol/messages.js';
import type { Connection } from '../../transports/connection.js';
import type { Counter } from '../traffic.js';
import type { FlowControl } from './flow-control.js';

/** Frames are sent one at a time, so one buffer serves all. */
const wire = new Writer();

/** `bytes` may be empty if only a mark is to go. */
export function sendFrame(
  bytes: Uint8Array,
  connection: Connection,
  flow: FlowControl,
  counter: Counter,
  nowMs: number,
): void {
  const frameBytes = bytes.length;
  const pieceBytes = flow.pieceBytes(frameBytes);
  if (frameBytes <= pieceBytes) {
    flow.sending(frameBytes, nowMs, wire.reset());
    counter.addFrame(connection.send(wire.length === 0 ? bytes : wire.raw(bytes).written()));
    return;
  }
  for (let at = 0; at < frameBytes; at += pieceBytes) {
    const piece = bytes.subarray(at, at + pieceBytes);
    const hasMore = at + pieceBytes < frameBytes;
    flow.sending(piece.length, nowMs, wire.reset(), { frameBytes, hasMore });
    counter.addFrame(connection.send(wire.byte(Down.Piece).byte(Number(hasMore)).blob(piece).written()));
  }
}
