import { Emitter } from '../../base/emitter.js';
import { EarshotError } from '../../base/errors.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { revised } from '../../protocol/pubsub/data.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import type { Filter } from '../../protocol/pubsub/filter.js';
import type { Options } from '../../protocol/pubsub/focus-options.js';
import type { Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import { type LeaveReason, POSE_COMPONENTS } from '../../protocol/pubsub/records.js';
import {
  type GlobeParser,
  isForGlobe,
  mergeWatchOptions,
  parseWatch,
  type WatchOptions,
} from '../../protocol/pubsub/watch-options.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { changedKeys, withKeys } from './changed-keys.js';
import type { Client } from './client.js';
import type { Trail } from './glide.js';
import { readiness } from './readiness.js';
import type { Attrs } from './state.js';
import { checkTopic } from './topic.js';
import type { SmoothOptions } from './track.js';

export type { WatchOptions };

/** A state, as a watch holds it. The item stays the same object; `attrs` and `data` are replaced when they change. */
export interface Item<Data = Record<string, unknown>> {
  readonly key: string;
  readonly attrs: Attrs;
  readonly data: Readonly<Data>;
  readonly from: Peer;
  /** Where to draw it now, between its past places, under the names of the watch's axes: `{ lon, lat }` or `{ x, y }`. */
  smooth(options?: SmoothOptions): Readonly<Record<string, number>>;
}

export interface WatchEvents<Data> {
  enter: [item: Item<Data>];
  update: [
    item: Item<Data>,
    changed: { readonly attrs: boolean; readonly data: boolean; readonly keys: readonly string[] },
  ];
  leave: [item: Item<Data>, reason: LeaveReason];
}

/** The parts that few pages need. */
type Extras = GlobeParser & { readonly Trail: typeof Trail };

interface Held<Data> {
  readonly item: { -readonly [Name in keyof Item]: Item<Data>[Name] };
  trail?: Trail;
}

const CHANGES = [0, 1, 2, 3].map((bits) => withKeys({ attrs: (bits & 1) > 0, data: (bits & 2) > 0 }, []));

function attrsOf(state: Seen, old: Attrs): Attrs {
  const lanes = POSE_COMPONENTS.filter((name) => state[name] !== undefined).map((name): [string, Scalar] => [
    name,
    state[name] as number,
  ]);
  return revised(old, [...Object.entries(state.attrs), ...lanes], true);
}

/** The states of a topic that match a filter, kept up to date. */
export class Watch<Data = Record<string, unknown>> extends Emitter<WatchEvents<Data>> {
  readonly topic: string;
  readonly #client: Client;
  readonly #items = new Map<string, Item<Data>>();
  /** In a page, it gives `undefined` until `#loadExtras` has downloaded them. */
  readonly #extras: () => Extras | undefined;
  readonly #loadExtras: () => Promise<unknown>;
  readonly #ready: () => Promise<void>;
  /** In a page, a watch on the globe has none until the code for that has come. */
  #watching: Watching | undefined;
  #spec!: WatchSpec;
  #options: Options = {};
  #needsExtras = false;
  /** Items keep a past only once `smooth` has been called on one of them. */
  #isSmoothed = false;
  #isClosed = false;

  /** @internal */
  constructor(
    client: Client,
    topic: string,
    filter: Filter,
    options: WatchOptions,
    extras: () => Extras | undefined,
    loadExtras: () => Promise<unknown>,
  ) {
    super(['enter', 'update', 'leave'], (error) => client.report(error));
    this.#client = client;
    this.#extras = extras;
    this.#loadExtras = loadExtras;
    this.topic = checkTopic(topic, client.limits);
    this.#ready = readiness(client, this.#apply(filter, options));
  }

  get items(): ReadonlyMap<string, Item<Data>> {
    return this.#items;
  }

  /** Resolves once all that matched when the watch was opened has entered. */
  get ready(): Promise<void> {
    return this.#ready();
  }

  /** Replaces the filter, and merges in any options. Resolves once `items` shows the change. */
  async update(filter: Filter, options: WatchOptions = {}): Promise<void> {
    this.#client.checkOpen();
    if (this.#isClosed) throw new EarshotError('closed', 'the watch is closed');
    await this.#client.clock.awaited(this.#apply(filter, options));
  }

  /** Empties `items` at once, and fires nothing more. */
  close(): Promise<void> {
    this.#isClosed = true;
    this.#watching?.close();
    this.#items.clear();
    return this.#client.clock.awaited(this.#client.flush(false));
  }

  /** Throws if the change is not valid, and resolves once it is in force. */
  #apply(filter: Filter, changes: WatchOptions): Promise<void> {
    const [client, extras] = [this.#client, this.#extras()];
    this.#needsExtras ||= isForGlobe(Object(changes));
    if (this.#needsExtras && !extras)
      return this.#loadExtras().then(() => (this.#isClosed ? undefined : this.#apply(filter, changes)));
    const options = mergeWatchOptions(this.#options, changes, extras);
    const spec = parseWatch(this.topic, filter, options, client.limits, extras);
    this.#watching?.update(spec);
    this.#watching ??= client.watch(spec, this.#observer());
    this.#options = options;
    this.#spec = spec;
    return this.#watching.inForce();
  }

  /** In a page that has yet to download the code for it, there is none. */
  #trailOf(held: Held<Data>): Trail | undefined {
    const extras = this.#extras();
    held.trail ??= extras && new extras.Trail(held.item, this.#client);
    return held.trail;
  }

  #observer(): Observer<Held<Data>> {
    return {
      enter: (state, data) => {
        const item = { key: state.key, attrs: attrsOf(state, {}), data, from: state.from } as Item<Data>;
        const held: Held<Data> = { item };
        const smooth = (options?: SmoothOptions): object => {
          this.#isSmoothed = true;
          if (!this.#trailOf(held)) void this.#loadExtras();
          return held.trail?.smooth(this.#spec, options) ?? item.attrs;
        };
        if (this.#isSmoothed) this.#trailOf(held);
        // Not enumerable, so that an item can be compared, spread and cloned as plain data.
        Object.defineProperty(item, 'smooth', { value: smooth });
        this.#items.set(item.key, item);
        this.emit('enter', item);
        return held;
      },
      update: ({ item, trail }, state, data) => {
        const attrs = attrsOf(state, item.attrs);
        const bits = Number(attrs !== item.attrs) + 2 * Number(data !== item.data);
        const changed = bits < 2 ? CHANGES[bits] : withKeys(CHANGES[bits], changedKeys(item.data as typeof data, data));
        item.attrs = attrs;
        if (bits & 1) trail?.note();
        item.data = data as Data;
        if (bits > 0) this.emit('update', item, changed);
      },
      leave: ({ item }, reason) => {
        this.#items.delete(item.key);
        this.emit('leave', item, reason);
      },
    };
  }
}
