// How an Open record tells a node whose state it is. Node ids are most of an enter's bytes, so they go as short as they can.
import type { Reader, Writer } from '../codec/bytes.js';
import { type Peer, readPeer, writePeer } from './events.js';

/** The first byte. Any other begins a `peer`, whose id is never so short. */
const enum Form {
  Same = 0,
  /** The 12 bytes of which the node's id is the base64url. */
  Packed = 1,
  PackedWithUser = 2,
}

/** `last` is the publisher of the connection's last Open. */
export function writePublisher(out: Writer, from: Peer, last: Peer | undefined): void {
  const { nodeId, user } = from;
  if (nodeId === last?.nodeId && user === last.user) out.byte(Form.Same);
  else if (!/^[\w-]{16}$/.test(nodeId)) writePeer(out, from);
  else {
    out.byte(user ? Form.PackedWithUser : Form.Packed).raw(Buffer.from(nodeId, 'base64url'));
    if (user) out.text(user);
  }
}

export function readPublisher(reader: Reader, last: Peer | undefined): Peer | undefined {
  if (reader.bytes[reader.at] > Form.PackedWithUser) return readPeer(reader);
  const form = reader.byte();
  if (form === Form.Same) return last;
  const base64 = btoa(String.fromCharCode(...reader.since(reader.skip(12))));
  const nodeId = base64.replaceAll('+', '-').replaceAll('/', '_');
  return Object.freeze({ nodeId, user: form === Form.Packed ? undefined : reader.text() });
}
