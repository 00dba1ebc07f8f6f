// What goes over the backbone between brokers: beacons, probes, and the messages of a link.
import { type Reader, Writer } from '../../protocol/codec/bytes.js';
import { readList } from '../../protocol/codec/scalars.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { PROTOCOL_VERSION } from '../../protocol/messages.js';

export const PacketType = { Beacon: 0, Link: 1, Probe: 2 } as const;

/** A link's message is one or more of these, each starting with its op. */
export const PeerOp = {
  Hello: 1,
  Summary: 2,
  InForce: 3,
  States: 4,
  Event: 5,
  Claim: 6,
  Bye: 7,
  Usage: 8,
  Poll: 9,
  Routed: 10,
} as const;

/** Every version of the protocol starts its packets in this way, and its beacons with `isServing`. */
export function packetHeader(type: number, brokerId: string): Writer {
  return new Writer().uint(PROTOCOL_VERSION).byte(type).text(brokerId);
}

/** A broker's heartbeat to the cluster. */
export interface Beacon {
  /** It has joined, and accepts nodes. */
  readonly isServing: boolean;
  /** Hashes of the settings that peers must share; `undefined` if it speaks another version. */
  readonly settings: string | undefined;
  /** The peers that it has heard lately. */
  readonly members: readonly string[];
}

export function writeBeacon(brokerId: string, { isServing, settings = '', members }: Beacon): Uint8Array {
  const writer = packetHeader(PacketType.Beacon, brokerId).byte(Number(isServing)).text(settings).uint(members.length);
  for (const member of members) writer.text(member);
  return writer.copy();
}

export function readBeacon(reader: Reader, version: number): Beacon {
  const isServing = reader.byte() !== 0;
  if (version !== PROTOCOL_VERSION) return { isServing, settings: undefined, members: [] };
  return {
    isServing,
    settings: reader.text(),
    members: readList(reader, NO_LIMITS, 'maxListValues', () => reader.text()),
  };
}
