import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { PROTOCOL_VERSION } from '../../protocol/messages.js';

/** Packets between a node and brokers on a backbone. Lower types are those among brokers. */
export const TunnelOp = { Seek: 16, Offer: 17, Call: 18, Ping: 19, Answer: 20, Data: 21, HangUp: 22 } as const;

export interface TunnelPacket {
  readonly op: number;
  readonly from: string;
  /** The node numbers its attempts to connect, so that no packet of one is taken for another's. */
  readonly line: number;
  /** At the rest of the packet. */
  readonly reader: Reader;
}

export function tunnelPacket(op: number, from: string, line: number): Writer {
  return new Writer(48).uint(PROTOCOL_VERSION).byte(op).text(from).uint(line);
}

/** Gives nothing for any other packet. The version is passed over: it is for the node's hello to settle. */
export function readTunnelPacket(packet: Uint8Array): TunnelPacket | undefined {
  try {
    const reader = new Reader(packet);
    reader.uint();
    const op = reader.byte();
    if (op < TunnelOp.Seek || op > TunnelOp.HangUp) return undefined;
    const [from, line] = [reader.text(), reader.uint()];
    // Answers go to a subject that is made from it.
    return /^[\w-]{1,64}$/.test(from) ? { op, from, line, reader } : undefined;
  } catch {
    return undefined;
  }
}
