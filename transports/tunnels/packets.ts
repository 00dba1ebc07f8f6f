// The packets of a tunnel. Each starts with a version, its type, its sender's id and the tunnel's number.
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { PACKET_VERSION } from '../../protocol/messages.js';

/**
 * The types of packet between a node and brokers on a backbone. Lower numbers are the types that brokers send one
 * another.
 */
export const TunnelOp = { Seek: 16, Offer: 17, Call: 18, Ping: 19, Answer: 20, Data: 21, HangUp: 22 } as const;

export interface TunnelPacket {
  readonly op: number;
  readonly from: string;
  /** The node numbers its attempts to connect, so that no packet of one is taken for another's. */
  readonly tunnelNumber: number;
  /** Positioned at what follows the head. */
  readonly reader: Reader;
}

export function tunnelPacket(op: number, from: string, tunnelNumber: number): Writer {
  return new Writer(48).uint(PACKET_VERSION).byte(op).text(from).uint(tunnelNumber);
}

/** Returns undefined for a packet that is not a tunnel's. The version is skipped, since the node's hello settles that. */
export function readTunnelPacket(packet: Uint8Array): TunnelPacket | undefined {
  try {
    const reader = new Reader(packet);
    reader.uint();
    const op = reader.byte();
    if (op < TunnelOp.Seek || op > TunnelOp.HangUp) return undefined;
    const [from, tunnelNumber] = [reader.text(), reader.uint()];
    // Replies go to a subject that is made from the sender's id, so the id must be safe to use in a subject.
    return /^[\w-]{1,64}$/.test(from) ? { op, from, tunnelNumber, reader } : undefined;
  } catch {
    return undefined;
  }
}
