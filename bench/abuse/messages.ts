// Valid messages from a node, written without the SDK.
import { randomBytes } from 'node:crypto';
import { Writer } from '../../protocol/codec/bytes.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { pack } from '../../protocol/codec/values.js';
import { writeHello } from '../../protocol/hello.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { PROTOCOL_VERSION, SECRET_BYTES, Up } from '../../protocol/messages.js';
import { writeClaimOptions } from '../../protocol/pubsub/claim-options.js';
import { writeEventBody } from '../../protocol/pubsub/events.js';
import { attrField, dataField, type Field } from '../../protocol/pubsub/fields.js';
import { type Filter, parseFilter, writeFilter } from '../../protocol/pubsub/filter.js';
import { FrameWriter, Kind, Other, writeWhole } from '../../protocol/pubsub/records.js';
import { Predictor, weave } from '../../protocol/pubsub/steps.js';
import { type WatchSpec, writeWatchSpec } from '../../protocol/pubsub/watch-spec.js';

export const ANNOUNCED = Uint8Array.of(Up.Announced, 0);
export const PONG = Uint8Array.of(Up.Pong);

export const joined = (messages: readonly Uint8Array[]): Uint8Array => Buffer.concat(messages);

/** Without a token it asks for no feature, so it is sent nothing that needs an answer but pings. */
export function hello(secret: Uint8Array = randomBytes(SECRET_BYTES), token?: string, session = ''): Uint8Array {
  if (token !== undefined) return writeHello({ secret, token, incarnation: 0, session, received: 0, isSent: false });
  const writer = new Writer().byte(Up.Hello).uint(PROTOCOL_VERSION).blob(secret);
  return writer.uint(0).text(session).uint(0).byte(0).text('').written();
}

/** `data` is MessagePack, or what claims to be. */
export function publish(seq: number, topic: string, data: Uint8Array, attrs: Record<string, Scalar> = {}): Uint8Array {
  const writer = new Writer().byte(Up.Publish).uint(seq);
  writeEventBody(writer, { topic, attrs: new Map(Object.entries(attrs)), data });
  return writer.written();
}

export function subscribe(id: number, topic: string, filter: Filter = {}): Uint8Array {
  const writer = new Writer().byte(Up.Subscribe).uint(id).uint(1).text(topic);
  writeFilter(writer, parseFilter(filter, 'filter', NO_LIMITS));
  return writer.written();
}

export function watch(id: number, spec: WatchSpec): Uint8Array {
  return writeWatchSpec(new Writer().byte(Up.Watch).uint(id).uint(1), spec).written();
}

export function records(write: (out: FrameWriter) => void): Uint8Array {
  const out = new FrameWriter().byte(Up.States);
  write(out);
  return out.endRecords().written();
}

export function writeOpen(out: FrameWriter, slot: number, topic: string, key: string, fields: readonly Field[]): void {
  writeClaimOptions(
    out
      .other(slot, Other.Open)
      .text(topic)
      .text(key)
      .uint(slot + 1),
    false,
    {},
  );
  writeWhole(out, [slot, 2, 0, Number.NaN], 0, fields);
}

/** Adds to the slot's last step in x and y, and moves it by the sum. */
export function writeMove(out: FrameWriter, slot: number, x: number, y: number): void {
  out.head(slot, Kind.Move).uint(weave(x, y));
}

const TOPIC = 'chat/mutants';
const AXES = ['x', 'y'] as const;
const FILTER = { x: [0, 1000], team: { prefix: 'r', not: 'rose' }, rank: { in: [1, 2, 'captain'] } };
const ATTRS = { x: 12.5, y: 40, team: 'red', rank: 'captain' };
const DATA = pack({
  say: 'Open the door, in the name of the king!',
  at: [1.5, -300],
  loud: true,
  key: Uint8Array.of(7),
});
const FIELDS = [attrField('team', 'red'), attrField('rank', 2), dataField('bag', DATA)];

/** What a connection sends first, so that its later messages have a state and filters to act on. */
export function opening(key: string): Uint8Array {
  const state = records((out) => writeOpen(out, 0, TOPIC, key, FIELDS));
  return joined([state, subscribe(1, TOPIC, FILTER), watch(2, { topic: TOPIC, filter: [] }), ANNOUNCED]);
}

/** Each is valid after `opening`, given a rising number. */
export const SAMPLES: readonly ((number: number) => Uint8Array)[] = [
  (number) => publish(number, TOPIC, DATA, ATTRS),
  (number) => publish(number, '$objects:main', pack(['say', 5000, 5000, DATA]), { x: 5000, y: 5000 }),
  () => subscribe(1, TOPIC, FILTER),
  (number) => {
    const filter = parseFilter(FILTER, 'filter', NO_LIMITS);
    const focus = { axes: AXES, x: 0.5, y: 2.5, range: 100.5, margin: 1.5, isCircle: true };
    return watch(2 + number, { topic: TOPIC, filter, ...focus, props: ['bag'], maxItems: 5, hears: true });
  },
  () => records((out) => out.delta(0, new Predictor(), [3.5, 4.5, 1, 0], undefined, FIELDS)),
  () => records((out) => writeMove(out, 0, 300, 400)),
  (number) =>
    records((out) => {
      writeOpen(out, 1, TOPIC, `key ${number}`, FIELDS);
      out.other(1, Other.Drop).reason('destroyed');
    }),
];
