// What a client learns of its server by publishing to itself. Mosquitto grants every subscription, and drops in silence
// what its ACL or its size limit forbids, so only hearing one's own message proves anything.
import type { Clock } from '../../base/clock.js';
import { Deferred, quiet } from '../../base/deferred.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { BackboneOp, backbonePacket, isOp, SENDER_AT } from '../backbone-packets.js';
import { type ServerConnection, ServerRefusal } from './connection.js';

/** A subject is denied if this many echoes in a row are lost, though the server answers a ping after each. */
const [TRIES, TRY_MS] = [12, 100];
/** A connection that has worked gets more, since aedes holds all deliveries up for 2 s when one subscriber stalls. */
const LATER_TRIES = 25;
const PROOF_PERIOD_MS = 1000;
/** A ping that takes this long, while messages still come in, means that nothing gets out. */
const PING_MS = 10_000;
/** How long after a small echo a large one that was sent before it may still come, and how long both may take. */
const [OVERTAKEN_MS, LOST_MS] = [150, 5000];

/** The echoes of one connection. All its promises reject, and its timers end, when the connection does. */
export class Echoes {
  readonly connection: ServerConnection;
  readonly #clock: Clock;
  readonly #id: string;
  /** The id as it stands in a packet's head. */
  readonly #sender: Uint8Array;
  readonly #awaited = new Map<number, () => void>();
  readonly #pauses = new Set<Deferred>();
  /** The subjects on which a packet of this client's own has come since they were last proved. */
  readonly #heardOn = new Set<string>();
  #nextNumber: number;
  #reason: Error | undefined;

  constructor(connection: ServerConnection, clock: Clock, id: string) {
    this.connection = connection;
    this.#clock = clock;
    this.#id = id;
    this.#sender = backbonePacket(BackboneOp.Echo, id).copy().subarray(SENDER_AT);
    // Two connections of one client may overlap, and hear each other.
    this.#nextNumber = clock.randomBytes(4).reduce((number, byte) => 256 * number + byte);
    void connection.closed.then((reason) => {
      this.#reason = reason;
      for (const pause of this.#pauses) pause.reject(reason);
    });
  }

  /** Returns true for a packet that is of no use to anyone else: an echo, or whatever this client sent itself. */
  take(subject: string, packet: Uint8Array): boolean {
    const sender = this.#sender;
    let same = 0;
    while (same < sender.length && sender[same] === packet[SENDER_AT + same]) same++;
    const isEcho = isOp(packet, BackboneOp.Echo);
    if (same < sender.length) return isEcho;
    this.#heardOn.add(subject);
    try {
      if (isEcho) this.#awaited.get(new Reader(packet.subarray(SENDER_AT + same)).uint())?.();
    } catch {
      // A damaged echo is treated as a lost one.
    }
    return true;
  }

  /** Fails with a `ServerRefusal` unless this client may both publish and subscribe to each subject. */
  async prove(subjects: readonly string[], mostTries = TRIES): Promise<void> {
    const unproved = (): string[] => subjects.filter((subject) => !this.#heardOn.has(subject));
    for (let tries = 0; unproved().length > 0; tries++) {
      if (tries === mostTries)
        throw new ServerRefusal(`it does not deliver what is published to ${unproved().join(' or ')}`);
      const echoes = unproved().map((subject) => this.#echo(subject));
      const heard = Promise.all(echoes);
      if (await this.#comes(heard, TRY_MS)) break;
      if (!(await this.#comes(Promise.race([heard, this.connection.ping()]), PING_MS))) throw new Error('timeout');
    }
    this.#heardOn.clear();
  }

  /** Ends the connection once a subject can be proved no longer. A broker's beacons prove the cluster's for nothing. */
  async keepProving(subjects: readonly string[]): Promise<void> {
    try {
      for (;;) {
        await this.#comes(new Promise(() => {}), PROOF_PERIOD_MS);
        await this.prove(subjects, LATER_TRIES);
      }
    } catch (error) {
      this.connection.abort(error as Error);
    }
  }

  /** Whether the server delivers a payload of this size. A small echo that follows it tells a drop from a delay. */
  async carries(subject: string, bytes: number): Promise<boolean> {
    for (;;) {
      const [large, small] = [this.#echo(subject, bytes), this.#echo(subject)];
      if (await this.#comes(Promise.race([large, small]), LOST_MS)) return this.#comes(large, OVERTAKEN_MS);
    }
  }

  /** How long after the first of two echoes, sent together, the second comes. It is 0 if one is lost. */
  async gapMs(subject: string): Promise<number> {
    const arrivals = [0, 1].map(() => this.#echo(subject).then(() => this.#clock.now()));
    const both = Promise.all(arrivals);
    if (!(await this.#comes(both, LOST_MS))) return 0;
    const [firstMs, secondMs] = await both;
    return secondMs - firstMs;
  }

  /** Resolves when the echo is heard, if ever. */
  #echo(subject: string, bytes = 0): Promise<void> {
    const number = this.#nextNumber++;
    const head = backbonePacket(BackboneOp.Echo, this.#id).uint(number).copy();
    const packet = new Uint8Array(Math.max(bytes, head.length));
    packet.set(head);
    this.connection.publish(subject, packet);
    // Those that are this far behind were lost.
    this.#awaited.delete(number - 4 * LATER_TRIES);
    return new Promise((resolve) => this.#awaited.set(number, resolve));
  }

  /** Whether `event` comes in time. */
  async #comes(event: Promise<unknown>, timeoutMs: number): Promise<boolean> {
    const pause = new Deferred();
    if (this.#reason) pause.reject(this.#reason);
    this.#pauses.add(pause);
    // After a stall of this process, timers fire before the socket is read.
    const timer = this.#clock.after(timeoutMs, () => this.#clock.defer(pause.resolve));
    try {
      return await Promise.race([quiet(event.then(() => true)), pause.promise.then(() => false)]);
    } finally {
      timer.cancel();
      this.#pauses.delete(pause);
    }
  }
}
