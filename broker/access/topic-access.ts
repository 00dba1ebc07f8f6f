// What `publish` and `subscribe` grants allow on a user's own topics: which states and events, and which of their data.
import { isOrdinaryObject } from '../../base/kinds.js';
import type { AttrSource } from '../../protocol/codec/scalars.js';
import { pack, unpack } from '../../protocol/codec/values.js';
import { picked } from '../../protocol/pubsub/data.js';
import { matches } from '../../protocol/pubsub/filter.js';
import type { KeyedAttrs } from '../state/confinement.js';
import { fits } from './patterns.js';
import type { TopicRight } from './rights.js';

export function forStates(rights: readonly TopicRight[], topic: string): TopicRight[] {
  return rights.filter((right) => fits(right.topic, topic));
}

export function forEvents(rights: readonly TopicRight[], topic: string): TopicRight[] {
  return rights.filter((right) => !right.key && fits(right.topic, topic));
}

export function coversKey({ key }: TopicRight, name: string | undefined): boolean {
  return !key || (name !== undefined && fits(key, name));
}

export function coversState(right: TopicRight, state: KeyedAttrs): boolean {
  return coversKey(right, state.key) && matches(right.where, state);
}

export function coveringEvent(rights: readonly TopicRight[], attrs: AttrSource): TopicRight[] {
  return rights.filter(({ where }) => matches(where, attrs));
}

/** The keys of data that any of these rights shows; `undefined` for all. */
export function propsOf(rights: readonly TopicRight[]): string[] | undefined {
  return rights.every(({ props }) => props) ? rights.flatMap(({ props = [] }) => props) : undefined;
}

/** The keys of an event's data, or `undefined` if the data is not an object, and so cannot be held to `props`. */
export function keysOfData(data: Uint8Array): string[] | undefined {
  if (data.length === 0) return [];
  const value = objectIn(data);
  return value && Object.keys(value);
}

/** An event's data with only these keys. Data that is not an object has none of them, and is left out. */
export function dataWith(data: Uint8Array, props: readonly string[]): Uint8Array {
  const value = objectIn(data);
  return pack(value && Object.fromEntries(picked(value, props)));
}

function objectIn(data: Uint8Array): Record<string, unknown> | undefined {
  try {
    const value = unpack(data);
    return isOrdinaryObject(value) ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}
