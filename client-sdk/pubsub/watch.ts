import { invalid } from '../../base/arguments.js';
import { Emitter } from '../../base/emitter.js';
import { EarshotError, show } from '../../base/errors.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { checkName } from '../../protocol/codec/text.js';
import { checkLimit, type Limits } from '../../protocol/limits.js';
import { revised } from '../../protocol/pubsub/data.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { type Filter, parseFilter } from '../../protocol/pubsub/filter.js';
import type { Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import { type LeaveReason, POSE_COMPONENTS } from '../../protocol/pubsub/records.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { changedKeys, withKeys } from './changed-keys.js';
import type { Client } from './client.js';
import { type FocusOptions, parseFocus, withChanges } from './focus-options.js';
import { readiness } from './readiness.js';
import type { Attrs } from './state.js';
import { checkTopic } from './topic.js';

/** A state, as a watch holds it. The item stays the same object; `attrs` and `data` are replaced when they change. */
export interface Item<Data = Record<string, unknown>> {
  readonly key: string;
  readonly attrs: Attrs;
  readonly data: Readonly<Data>;
  readonly from: Peer;
}

export interface WatchOptions extends FocusOptions<{ readonly key: string }> {
  /** The attributes that are the watch's x and y. Default `['x', 'y']`. */
  axes?: readonly [string, string];
}

export interface WatchEvents<Data> {
  enter: [item: Item<Data>];
  update: [
    item: Item<Data>,
    changed: { readonly attrs: boolean; readonly data: boolean; readonly keys: readonly string[] },
  ];
  leave: [item: Item<Data>, reason: LeaveReason];
}

type HeldItem<Data> = { -readonly [Name in keyof Item]: Item<Data>[Name] };

const CHANGES = [0, 1, 2, 3].map((bits) => withKeys({ attrs: (bits & 1) > 0, data: (bits & 2) > 0 }, []));

function attrsOf(state: Seen, old: Attrs): Attrs {
  const lanes = POSE_COMPONENTS.filter((name) => state[name] !== undefined).map((name): [string, Scalar] => [
    name,
    state[name] as number,
  ]);
  return revised(old, [...Object.entries(state.attrs), ...lanes], true);
}

function parseAxes(axes: unknown, limits: Limits): [string, string] {
  if (!Array.isArray(axes) || axes.length !== 2 || axes[0] === axes[1]) {
    throw invalid('watch.axes', `expected the names of two attributes, got ${show(axes)}`);
  }
  return [checkName(axes[0], 'watch.axes', limits), checkName(axes[1], 'watch.axes', limits)];
}

/** The states of a topic that match a filter, kept up to date. */
export class Watch<Data = Record<string, unknown>> extends Emitter<WatchEvents<Data>> {
  readonly topic: string;
  readonly #client: Client;
  readonly #items = new Map<string, Item<Data>>();
  readonly #watching: Watching;
  readonly #ready: () => Promise<void>;
  #options: Readonly<Record<string, unknown>>;
  #isClosed = false;

  /** @internal */
  constructor(client: Client, topic: string, filter: Filter, options: WatchOptions) {
    super(['enter', 'update', 'leave'], (error) => client.report(error));
    this.#client = client;
    this.topic = checkTopic(topic, client.limits);
    this.#options = withChanges({}, options, 'watch', ['axes']);
    this.#watching = client.watch(this.#specOf(filter, this.#options), this.#observer());
    this.#ready = readiness(client, this.#watching.inForce());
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
    const merged = withChanges(this.#options, options, 'watch', ['axes']);
    this.#watching.update(this.#specOf(filter, merged));
    this.#options = merged;
    await this.#client.clock.awaited(this.#watching.inForce());
  }

  /** Empties `items` at once, and fires nothing more. */
  close(): Promise<void> {
    this.#isClosed = true;
    this.#watching.close();
    this.#items.clear();
    return this.#client.clock.awaited(this.#client.flush(false));
  }

  #specOf(filter: unknown, options: Readonly<Record<string, unknown>>): WatchSpec {
    const { limits } = this.#client;
    const conditions = parseFilter(filter, 'filter', limits);
    const { where, ...focus } = parseFocus(options, 'watch', 'key', limits);
    const axes = parseAxes(options.axes ?? ['x', 'y'], limits);
    checkLimit(limits, 'maxAttrs', conditions.length + where.length, 'filter: conditions');
    if (
      focus.margin &&
      focus.range === undefined &&
      !conditions.some(({ name, range }) => range && axes.includes(name))
    ) {
      throw invalid('watch.margin', `there is no range on ${axes.map(show).join(' or ')} to widen; set axes`);
    }
    return { topic: this.topic, filter: [...conditions, ...where], axes, ...focus };
  }

  #observer(): Observer<HeldItem<Data>> {
    return {
      enter: (state, data) => {
        const item = { key: state.key, attrs: attrsOf(state, {}), data: data as Data, from: state.from };
        this.#items.set(item.key, item);
        this.emit('enter', item);
        return item;
      },
      update: (item, state, data) => {
        const attrs = attrsOf(state, item.attrs);
        const bits = Number(attrs !== item.attrs) + 2 * Number(data !== item.data);
        const changed = bits < 2 ? CHANGES[bits] : withKeys(CHANGES[bits], changedKeys(item.data as typeof data, data));
        item.attrs = attrs;
        item.data = data as Data;
        if (bits > 0) this.emit('update', item, changed);
      },
      leave: (item, reason) => {
        this.#items.delete(item.key);
        this.emit('leave', item, reason);
      },
    };
  }
}
