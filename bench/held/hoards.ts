// The ways in which one node can make a broker hold memory, each in its worst form, and each far past `maxHeldBytes`.
import { pack } from '../../protocol/codec/values.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { Up } from '../../protocol/messages.js';
import { writeClaimOptions, writeTransferTokens } from '../../protocol/pubsub/claim-options.js';
import { attrField, dataField, type Field } from '../../protocol/pubsub/fields.js';
import { type Filter, parseFilter } from '../../protocol/pubsub/filter.js';
import { FrameWriter, Kind, Other, OUTDATED, writeWhole } from '../../protocol/pubsub/records.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { records, subscribe, watch, writeOpen } from '../abuse/messages.js';

/** Other nodes have this many states on this topic, with `x`, and with an attribute `a` that differs for each. */
export const CROWD = { topic: 'crowd', size: 20_000 };

export interface Hoard {
  readonly count: number;
  /** The node's nth message. `topic` is its own, and a node on the peer broker watches it. */
  message(n: number, topic: string): Uint8Array;
}

const times = <T>(length: number, make: (index: number) => T): T[] => Array.from({ length }, (_, i) => make(i));
/** One wide letter makes the whole string take two bytes a letter, though it travels in one. */
const wide = (start: number | string, length = 1024): string => `${start}語`.padEnd(length, 'x');
/** A width at which a box touches the most cells, and a place where no other box is. */
const span = (n: number): number[] => [1000 * n + 15.9, 1000 * n + 63.8];
const list = (n: number, length = 1024) => ({ in: times(length, (i) => 1024 * n + i) });

const subscriptions = (count: number, filterOf: (n: number) => Filter, isApart = false): Hoard => ({
  count,
  message: (n, topic) => subscribe(n, isApart ? `${topic}${n}` : topic, filterOf(n)),
});

const watches = (count: number, filterOf: (n: number) => Filter, more?: (n: number) => Partial<WatchSpec>): Hoard => ({
  count,
  message: (n) => watch(n, { topic: CROWD.topic, filter: parseFilter(filterOf(n), '', NO_LIMITS), ...more?.(n) }),
});

const states = (count: number, fieldsOf: (n: number) => Field[], keyOf: (n: number) => string = String): Hoard => ({
  count,
  message: (n, topic) => records((out) => writeOpen(out, n, topic, keyOf(n), fieldsOf(n))),
});

const TOKENS = times(4, (i) => wide(i, 64));

/** Opens a state and drops it, always in the first slot. */
const churn = (count: number, keyOf: (n: number) => string, hasSuccessor: boolean): Hoard => ({
  count,
  message: (n, topic) =>
    records((out) => {
      out
        .other(0, Other.Open)
        .text(topic)
        .text(keyOf(n))
        .uint(n + 1);
      writeClaimOptions(out, false, hasSuccessor ? { transferTokens: TOKENS } : {});
      writeWhole(out, [n, 0, 0, 0], 0, hasSuccessor ? times(20, (i) => attrField(`a${i}`, i)) : []);
      if (hasSuccessor) out.other(0, Other.Drop).byte(OUTDATED);
      else out.other(0, Other.Drop).reason('destroyed');
    }),
});

export const HOARDS: Readonly<Record<string, Hoard>> = {
  topics: subscriptions(3000, () => ({ a: 1 }), true),
  boxes: subscriptions(1000, (n) => ({ x: span(n), y: span(n) }), true),
  'boxes-with-lists': subscriptions(1000, (n) => ({ x: span(n), y: span(n), a: list(n, 16) })),
  'short-lists': subscriptions(2000, (n) => ({ a: list(n, 4) }), true),
  'long-lists': subscriptions(60, (n) => ({ a: list(n) })),
  'shared-lists': subscriptions(60, (n) => ({ a: list(n >> 1) })),
  'wide-lists': subscriptions(60, (n) => ({ a: { not: times(100, (i) => wide(100 * n + i)) } })),
  shapes: subscriptions(3000, (n) => ({ [`a${n}`]: 1 })),
  'wide-names': subscriptions(100, (n) => Object.fromEntries(times(8, (i) => [`${n} ${i}語`.padEnd(1024, '\0'), 1]))),
  'watched-topics': watches(
    1000,
    (n) => ({ x: span(n), y: span(n) }),
    (n) => ({ topic: `empty${n}` }),
  ),
  'watched-lists': watches(60, (n) => ({ a: list(n + 100) })),
  'watched-shapes': watches(3000, (n) => ({ a: -1, [`b${n % 30}`]: n })),
  'watched-attrs': watches(3000, (n) => ({ [`b${n}`]: n })),
  partitions: watches(100, (n) => ({ a: -n, ...(n % 3 > 0 && { x: [0, 4 ** (n % 30)] }) })),
  slots: watches(
    200,
    () => ({}),
    () => ({ maxItems: CROWD.size }),
  ),
  props: watches(
    8,
    () => ({}),
    (n) => ({ props: times(1024, (i) => `${n} ${i}`) }),
  ),
  'mixed-props': watches(
    12,
    (n) => ({
      a: {
        in: times(4096, (i) => i)
          .filter((i) => i & (1 << n))
          .filter((_, i) => i % 2 === (n & 1)),
      },
    }),
    (n) => ({ props: times(1024, (i) => `${n} ${i}`) }),
  ),
  tiles: watches(
    10,
    () => ({ a: -1 }),
    () => ({ tiles: { ids: times(20_000, (i) => i + 0.5), keepRange: 0 } }),
  ),
  'held-keys': {
    count: 100,
    message(n, topic) {
      if (n < 50) return watch(n, { topic, filter: [] });
      const out = new FrameWriter()
        .byte(Up.Held)
        .uint(n - 50)
        .uint(10_000);
      for (const key of times(10_000, (i) => `${n} ${i}`)) out.text(key);
      return out.written();
    },
  },
  states: states(4000, () => []),
  'state-topics': { count: 4000, message: (n, topic) => records((out) => writeOpen(out, n, `${topic}${n}`, 'k', [])) },
  'wide-keys': states(1000, () => [], wide),
  fields: states(30, () => times(1024, (i) => dataField(`p${i}`, pack('x'.repeat(64))))),
  'wide-attrs': states(30, (n) => times(64, (i) => attrField(wide(i), wide(`${n} ${i}`)))),
  tokens: {
    count: 4000,
    message(n, topic) {
      const out = new FrameWriter().raw(records((open) => writeOpen(open, n, topic, `${n}`, [])));
      writeTransferTokens(out.byte(Up.TransferTokens).uint(n).uint(1), TOKENS);
      return out.written();
    },
  },
  removals: {
    count: 1 + 100 * 64,
    message(n, topic) {
      if (n === 0) return watch(1, { topic, filter: [] });
      const [slot, name] = [(n - 1) % 100, wide(n)];
      if (n <= 100) return records((out) => writeOpen(out, slot, topic, `${slot}`, []));
      return records((out) => writeWhole(out.head(slot, Kind.Change), [slot, 0, 0, 0], 0, [dataField(name, pack(1))]));
    },
  },
  tombstones: churn(60_000, (n) => wide(n, 50), false),
  orphans: churn(4000, String, true),
};
