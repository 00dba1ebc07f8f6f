// How calls to objects (RPC) and their answers travel.
import { malformed } from '../codec/malformed.js';
import type { Peer } from '../pubsub/events.js';
import type { PubSub } from '../pubsub/pubsub.js';

/**
 * Calls and their answers are lists, on the topic of the node that they are for:
 * [Call, reply id, serial, name, args, seq, after seq, type];
 * [Done, reply id, body version, result, serial, generation]; and
 * [Failed, reply id, body version, code, message, serial, generation].
 * Nodes of protocol 1 end a call after its args, and an answer before its serial.
 */
export const enum CallType {
  Call = 0,
  Done = 1,
  Failed = 2,
}

export const NO_ATTRS: ReadonlyMap<string, never> = new Map<string, never>();

export interface Call {
  readonly caller: Peer;
  /** 0 for a send. Otherwise it is a secret, so that whoever knows it has been given the call and may answer. */
  readonly replyId: number;
  readonly name: string;
  readonly args: Uint8Array;
  /** Rises with each call and send of the caller's; 0 if it does not count them. */
  readonly seq: number;
  /** The `seq` of the caller's last call to this object, if that went to another node and may still be on its way; or 0. */
  readonly afterSeq: number;
  /** The type that the caller takes the object for, which is what its broker has checked the grant against. */
  readonly type: string | undefined;
}

/** The list is what follows the serial in a call. */
export function readCall(caller: Peer, replyId: unknown, [name, args, seq = 0, afterSeq = 0, type]: unknown[]): Call {
  const isSound = typeof replyId === 'number' && typeof seq === 'number' && typeof afterSeq === 'number';
  if (!isSound || !Number.isFinite(seq + afterSeq) || !(args instanceof Uint8Array)) throw malformed('not a call');
  return { caller, replyId, name: String(name), args, seq, afterSeq, type: type == null ? undefined : String(type) };
}

export function newReplyId({ clock }: PubSub): number {
  return 1 + clock.randomBytes(6).reduce((number, byte) => 256 * number + byte, 0);
}

/** How long a call may be on its way to an object that has just changed node. However short `graceMs` is, it must travel. */
export function callTransitMs({ graceMs }: { readonly graceMs: number }): number {
  return Math.max(graceMs, 2000);
}
