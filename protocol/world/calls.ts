// How calls to objects (RPC) and their answers travel.
import { malformed } from '../codec/malformed.js';
import type { Peer } from '../pubsub/events.js';
import type { PubSub } from '../pubsub/pubsub.js';

/**
 * Calls and their answers are lists, on the topic of the node that they are for:
 * [Call, number, serial, name, args, seq, after, type]; [Done, number, body version, result, serial, generation];
 * and [Failed, number, body version, code, message, serial, generation]. Nodes of protocol 1 send neither tail.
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
  readonly number: number;
  readonly name: string;
  readonly args: Uint8Array;
  /** Rises with each call and send of the caller's; 0 if it does not count them. */
  readonly seq: number;
  /** The caller's last call to this object, if that went to another node and may still be on its way; or 0. */
  readonly after: number;
  /** The type that the caller takes the object for, which is what its broker has checked the grant against. */
  readonly type: string | undefined;
}

/** `tail` is what follows the serial. */
export function readCall(caller: Peer, number: unknown, [name, args, seq = 0, after = 0, type]: unknown[]): Call {
  const isSound = typeof number === 'number' && typeof seq === 'number' && typeof after === 'number';
  if (!isSound || !Number.isFinite(seq + after) || !(args instanceof Uint8Array)) throw malformed('not a call');
  return { caller, number, name: String(name), args, seq, after, type: type == null ? undefined : String(type) };
}

export function randomNumber({ clock }: PubSub): number {
  return 1 + clock.randomBytes(6).reduce((number, byte) => 256 * number + byte, 0);
}
