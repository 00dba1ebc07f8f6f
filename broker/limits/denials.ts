// Refuses one message that is past a limit, while the session goes on.
import type { EarshotError } from '../../base/errors.js';
import type { Writer } from '../../protocol/codec/bytes.js';
import { Denied, Down } from '../../protocol/messages.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import type { Refusals } from '../refusals.js';

interface DeniedNode {
  readonly peer: Peer;
  tell(write: (out: Writer) => void): void;
}

/**
 * An honest node can pass a limit: its SDK may count less than the broker does, or it may bring along what a broker with
 * higher limits has accepted.
 */
export class Denials {
  readonly #refusals: Refusals;
  readonly #node: DeniedNode;

  constructor(refusals: Refusals, node: DeniedNode) {
    this.#refusals = refusals;
    this.#node = node;
  }

  filter(error: EarshotError, id: number, revision: number): void {
    this.#tell(Denied.Filter, error, id, revision);
    this.#note(error);
  }

  /** The SDK reports no error for a state that is lost in this way, so a second message does. */
  state(error: EarshotError, serial: number): void {
    this.#tell(Denied.State, error, serial);
    this.other(error);
  }

  other(error: EarshotError): void {
    this.#tell(Denied.Other, error);
    this.#note(error);
  }

  #note(error: EarshotError): void {
    this.#refusals.note(error, { node: this.#node.peer.nodeId });
  }

  #tell(kind: number, { code, message }: EarshotError, number = 0, revision = 0): void {
    this.#node.tell((out) => out.byte(Down.Denied).byte(kind).uint(number).uint(revision).text(code).text(message));
  }
}
