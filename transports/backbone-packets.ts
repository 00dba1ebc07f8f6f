// The packets that the two ends of a backbone exchange for themselves, and which no broker or node above them sees.
import { Writer } from '../protocol/codec/bytes.js';
import { PACKET_VERSION } from '../protocol/messages.js';

/** Lower numbers are the types that brokers send one another, and higher ones those of tunnels. */
export const BackboneOp = { Echo: 14, Fragment: 15 } as const;

/** Every packet on a backbone starts with a version, a type and its sender's id. The first two take a byte each. */
export const SENDER_AT = 2;

export function backbonePacket(op: number, from: string): Writer {
  return new Writer(48).uint(PACKET_VERSION).byte(op).text(from);
}

export function isOp(packet: Uint8Array, op: number): boolean {
  return packet[1] === op && packet[0] === PACKET_VERSION;
}
