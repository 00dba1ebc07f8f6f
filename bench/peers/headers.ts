// The bytes that TCP/IP and TLS add to what a server writes. Segments are counted, and the sizes of headers are the standards'.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { findProgram } from '../processes/programs.js';

/** IPv4, and TCP with timestamps, as Linux sends them. */
const SEGMENT_HEADER_BYTES = 20 + 32;
/** What fits beside those in a packet of 1,500 bytes. Loopback takes far more. */
const SEGMENT_BYTES = 1448;
/** A record of TLS 1.3: its header, its type of content, and the tag. */
const RECORD_HEADER_BYTES = 5 + 1 + 16;
const RECORD_BYTES = 16_384;

/** What one socket has sent. */
export interface Sent {
  readonly bytes: number;
  readonly segments: number;
  /** The rest of the segments are bare acknowledgements. */
  readonly dataSegments: number;
}

/** By the socket's two addresses. */
export type SentBySocket = ReadonlyMap<string, Sent>;

/** The header of a WebSocket frame from a server. */
export function framingOf(payloadBytes: number): number {
  return payloadBytes < 126 ? 2 : payloadBytes < 65_536 ? 4 : 10;
}

/** The headers of one write, if it went under TLS over Ethernet. */
export function headersOf(bytes: number): number {
  const tls = RECORD_HEADER_BYTES * Math.ceil(bytes / RECORD_BYTES);
  return tls + SEGMENT_HEADER_BYTES * Math.ceil((bytes + tls) / SEGMENT_BYTES);
}

/** The kernel's counts for the connections that these ports have accepted. There are none without the program `ss`. */
export async function readSockets(ports: readonly number[]): Promise<SentBySocket> {
  const ss = findProgram('ss');
  if (!ss) return new Map();
  const filter = `( ${ports.map((port) => `sport = :${port}`).join(' or ')} )`;
  return promisify(execFile)(ss, ['-Htin', 'state', 'established', filter], { maxBuffer: 1 << 26 }).then(
    ({ stdout }) => parseSockets(stdout),
    () => new Map(),
  );
}

/** Each socket has a line with its addresses, and an indented one with those of its counts that are not zero. */
export function parseSockets(listing: string): SentBySocket {
  const sockets = new Map<string, Sent>();
  for (const [, addresses, counts] of listing.matchAll(/^\d+ +\d+ +(\S+ +\S+).*\n\s(.*)/gm)) {
    const count = (name: string): number => Number(new RegExp(`\\b${name}:(\\d+)`).exec(counts)?.[1] ?? 0);
    const sent = { bytes: count('bytes_sent'), segments: count('segs_out'), dataSegments: count('data_segs_out') };
    sockets.set(addresses.replace(/ +/, ' '), sent);
  }
  return sockets;
}

/**
 * The bytes on the wire for each byte that was written between two readings, or NaN. On loopback a segment with data is
 * one write, and the writes of one socket are taken to be of one size.
 */
export function wireBytesPerByte(before: SentBySocket, after: SentBySocket): number {
  let [written, headers] = [0, 0];
  for (const [socket, now] of after) {
    const then = before.get(socket);
    if (!then) continue;
    const [bytes, writes] = [now.bytes - then.bytes, now.dataSegments - then.dataSegments];
    written += bytes;
    headers += SEGMENT_HEADER_BYTES * (now.segments - then.segments - writes);
    if (writes > 0) headers += writes * headersOf(bytes / writes);
  }
  return written > 0 ? 1 + headers / written : Number.NaN;
}
