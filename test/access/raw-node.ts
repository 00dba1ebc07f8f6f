import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { readList, type Scalar } from '../../protocol/codec/scalars.js';
import { pack, unpack } from '../../protocol/codec/values.js';
import { writeHello } from '../../protocol/hello.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { Down, FIRST_BARE_TICK, Up, type Welcome } from '../../protocol/messages.js';
import { type ClaimOptions, writeClaimOptions } from '../../protocol/pubsub/claim-options.js';
import { type Envelope, type EventOptions, readEnvelope, writeEventBody } from '../../protocol/pubsub/events.js';
import { attrField, dataField } from '../../protocol/pubsub/fields.js';
import { readPublisher } from '../../protocol/pubsub/publishers.js';
import {
  FrameWriter,
  Kind,
  Other,
  readChange,
  readReason,
  readRecords,
  writeWhole,
} from '../../protocol/pubsub/records.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import { type WatchSpec, writeWatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { PATIENTLY } from '../broker/running.js';

type Attrs = Record<string, Scalar>;

/** A node with no SDK in it: it sends whatever it is told to, and keeps all that reaches its socket. */
export class RawNode {
  welcome: Welcome | undefined;
  /** `code: message` of the Refused that ended it. */
  refusal: string | undefined;
  readonly events: Envelope[] = [];
  /** The keys of all states that it was ever sent or invited to, and what else it was told of keys. */
  readonly keys = new Set<string>();
  readonly fates: [key: string, reason: string][] = [];
  readonly granted = new Set<number>();
  readonly lost = new Map<number, string>();
  readonly #socket: WebSocket;
  readonly #frames: Buffer[] = [];
  readonly #denials: string[] = [];
  readonly #answered = new Set<string>();
  readonly #sentSteps = new Predictor();
  readonly #receivedSteps = new Predictor();
  #number = 0;
  #slots = 0;

  private constructor(url: string) {
    this.#socket = new WebSocket(url).on('error', () => {}).on('message', (frame: Buffer) => this.#read(frame));
    onTestFinished(() => this.#socket.terminate());
  }

  /** It does not wait for the welcome before it goes on, as the SDK would. */
  static async open(url: string, token: string, secret: Uint8Array = randomBytes(16)): Promise<RawNode> {
    const node = new RawNode(url);
    await once(node.#socket, 'open');
    node.#socket.send(writeHello({ secret, incarnation: 0, session: '', received: 0, isSent: false, token }));
    node.send((out) => out.byte(Up.Announced).uint(0));
    await until(() => node.welcome ?? node.refusal);
    return node;
  }

  get id(): string {
    return this.welcome?.nodeId ?? '';
  }

  /** Whether these bytes have ever been on its socket. */
  hasSeen(text: string): boolean {
    return Buffer.concat(this.#frames).includes(text);
  }

  send(write: (out: FrameWriter) => unknown): void {
    const out = new FrameWriter(256);
    write(out);
    this.#socket.send(out.copy());
  }

  publish(topic: string, attrs: Attrs, data: unknown, options: EventOptions = {}): void {
    const body = { topic, attrs: new Map(Object.entries(attrs)), data: pack(data), ...options };
    this.send((out) => writeEventBody(out.byte(Up.Publish).uint(++this.#number), body));
  }

  /** With the filter that matches everything. */
  async subscribe(topic: string): Promise<void> {
    const id = ++this.#number;
    this.send((out) => out.byte(Up.Subscribe).uint(id).uint(1).text(topic).uint(0));
    await until(() => this.#answered.has(`${id} 1`));
  }

  /** Resolves with the id, once it is ready. */
  async watch(spec: Partial<WatchSpec> & { topic: string }, id = ++this.#number): Promise<number> {
    const revision = ++this.#number;
    this.send((out) => writeWatchSpec(out.byte(Up.Watch).uint(id).uint(revision), { filter: [], ...spec }));
    await until(() => this.#answered.has(`${id} ${revision}`));
    return id;
  }

  /** Returns the slot, which is the serial too. */
  hold(topic: string, key: string, attrs: Attrs, deed: ClaimOptions = {}): number {
    const slot = this.#slots++;
    this.#sentSteps.open(slot);
    this.send((out) => {
      out.byte(Up.States).other(slot, Other.Open).text(topic).text(key).uint(slot);
      writeClaimOptions(out, false, deed);
      writeState(out, attrs);
    });
    return slot;
  }

  replace(slot: number, attrs: Attrs): void {
    this.send((out) => writeState(out.byte(Up.States).head(slot, Kind.Change), attrs));
  }

  /** Moves a state along x by the shortest record. */
  step(slot: number, dx: number): void {
    this.send((out) => {
      out.byte(Up.States).delta(slot, this.#sentSteps, [dx, 0, 0, 0], [0, 0, 0, 0], []);
      out.endRecords();
    });
  }

  /** What has been refused since the last call, once the broker has read all that was sent. */
  async denials(): Promise<string[]> {
    const number = ++this.#number;
    this.send((out) => out.byte(Up.Flush).uint(number));
    await until(() => this.#answered.has(`flush ${number}`));
    return this.#denials.splice(0);
  }

  #read(frame: Buffer): void {
    const reader = new Reader(frame);
    this.#frames.push(frame);
    while (!reader.done) {
      const op = reader.byte();
      if (op === Down.Welcome) this.welcome = unpack(reader.blob()) as Welcome;
      else if (op === Down.Refused) this.refusal = `${reader.text()}: ${reader.text()}`;
      else if (op === Down.Tick) this.#readTick(reader, reader.uint());
      else if (op >= FIRST_BARE_TICK) {
        reader.at--;
        this.#readTick(reader, this.welcome.tickMs);
      } else if (op === Down.Event) {
        reader.uint();
        const ids = readList(reader, NO_LIMITS, 'maxSubscriptions', () => reader.uint());
        if (ids.length > 0) this.events.push(readEnvelope(new Reader(reader.blob()), NO_LIMITS));
      } else if (op === Down.ShortEvent) {
        void [readList(reader, NO_LIMITS, 'maxSubscriptions', () => reader.uint()), reader.blob(), reader.uint()];
      } else if (op === Down.Denied) {
        void [reader.byte(), reader.uint(), reader.uint()];
        this.#denials.push(`${reader.text()}: ${reader.text()}`);
      } else if (op === Down.Invite) {
        const [id, key] = [reader.uint(), reader.text()];
        this.keys.add(key);
        this.send((out) => out.byte(Up.Accept).uint(id).text(key));
      } else if (op === Down.Rest || op === Down.Tombstone) {
        reader.uint();
        const key = reader.text();
        this.keys.add(`${op === Down.Rest ? 'rest' : 'fate'} of ${key}`);
        if (op === Down.Rest) reader.skip(16);
        else this.fates.push([key, readReason(reader)]);
      } else if (op === Down.Ready) this.#answered.add(`${reader.uint()} ${reader.uint()}`);
      else if (op === Down.Flushed) this.#answered.add(`flush ${reader.uint()}`);
      else if (op === Down.Granted) this.granted.add(reader.uint());
      else if (op === Down.Lost) this.lost.set(reader.uint(), reader.text());
      else if (op === Down.Ack || op === Down.Gap || op === Down.Mark) reader.uint();
      else if (op === Down.Ping) this.#socket.send(new Writer().byte(Up.Pong).copy());
      else if (op !== Down.Pong && op !== Down.Renew) throw new Error(`unexpected op ${op}`);
    }
  }

  #readTick(reader: Reader, sinceMs: number): void {
    const other = (_slot: number, op: number): void => {
      if (op === Other.Open) {
        this.keys.add(reader.text());
        void [readPublisher(reader, undefined), reader.uint(), readChange(reader, NO_LIMITS)];
      }
      if (op === Other.Drop || op === Other.Part) reader.byte();
      if (op === Other.Join || op === Other.Part || op === Other.Scale) reader.uint();
    };
    this.#receivedSteps.timeMs += sinceMs;
    readRecords(reader, { move() {}, change() {}, other }, NO_LIMITS, this.#receivedSteps);
  }
}

function writeState(out: FrameWriter, { x = 0, y = 0, ...attrs }: Attrs): void {
  const fields = Object.entries(attrs).map(([name, value]) => attrField(name, value));
  writeWhole(out, [Number(x), Number(y), 0, Number.NaN], 0, [...fields, dataField('by', pack('raw'))]);
  out.endRecords();
}

export function until(isSo: () => unknown): Promise<void> {
  return expect.poll(isSo, { ...PATIENTLY, interval: 2 }).toBeTruthy();
}
