// What the HTTP routes are given: a request, its response, and a broker. None of it is a socket, so they run in the simulation too.
import type { Clock } from '../base/clock.js';
import type { EarshotError } from '../base/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Dial } from '../transports/connection.js';

export type Headers = Readonly<Record<string, string>>;

export interface ApiRequest {
  readonly method: string;
  /** The path from `/v1/` on, with the query, as it was sent. */
  readonly target: string;
  /** The public address that the request counts against, if it comes from one. */
  readonly source: string | undefined;
  header(name: string): string | undefined;
  /** Resolves with `undefined` as soon as the body is known to be longer than `maxBytes`. */
  body(maxBytes: number): Promise<Uint8Array | undefined>;
}

export interface ApiResponse {
  start(status: number, headers: Headers): void;
  /** Returns false if nothing more should be written before `onDrain`. */
  write(bytes: Uint8Array): boolean;
  /** Ends after all that was written. */
  end(): void;
  abort(): void;
  onDrain(listener: () => void): void;
  /** The response has been sent or its connection has gone. If that is so already, `listener` is called at once. */
  onClose(listener: () => void): void;
}

/** Who makes a request, as a verified token says. It has no secret, so it may travel to another broker. */
export interface Caller {
  readonly user?: string;
  /** As JSON. A broker without `auth` has none. */
  readonly grants?: string;
  /** Only without `auth`, where callers differ in nothing but their public address. */
  readonly source?: string;
}

export type Credential = { readonly token: string } | { readonly guest: string };

/** A node's way into the broker of its own process. */
export interface LocalWay {
  readonly dial: Dial;
  /** Counts one message, or else returns the limit on rates that the node is past. */
  takeRequest(): EarshotError | undefined;
  /** How long it will be until the node is within its rates. */
  debtMs(): number;
  /** Counts bytes that were read for the node, but that it will not send. */
  spendBytes(bytes: number): void;
}

/** A question to other brokers. `answers` has those that came, and `absent` an entry for each that did not. */
export interface Question<Asked, Answer> {
  ask(asked: Asked, brokerId?: string): Promise<{ answers: (Answer | null)[]; absent: readonly unknown[] }>;
}

export interface ApiBroker {
  readonly id: string;
  readonly clock: Clock;
  readonly limits: Limits;
  readonly graceMs: number;
  readonly hasAuth: boolean;
  /** False once it drains or closes. */
  readonly isAccepting: boolean;
  /** The same on every broker, give or take the time that a packet takes. */
  clusterTimeMs(): number;
  /** Rejects as a node's hello would be refused. `source` pays for it as for a new connection. */
  verify(credential: Credential, source: string | undefined): Promise<{ caller: Caller; expiresAtMs: number }>;
  /** The node counts as a connection of `source` until it hangs up. Throws if that is one too many. */
  open(caller: Caller, source: string | undefined): LocalWay;
  define<Asked, Answer>(kind: string, answerer: (asked: Asked) => Answer | Promise<Answer>): Question<Asked, Answer>;
  /** Counts and logs something that the routes themselves have refused. */
  noteRefusal(error: EarshotError): void;
  log(level: 'warn' | 'error', details: object, message: string): void;
}
