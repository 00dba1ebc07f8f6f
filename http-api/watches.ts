// A watch for a request. It does as little as it can for each change, since it runs in the broker's own process: the SDK's
// `Watch` also prepares every item for drawing.
import { EarshotError } from '../base/errors.js';
import * as globe from '../protocol/pubsub/globe-options.js';
import type { Data, PubSub, Seen, Watching } from '../protocol/pubsub/pubsub.js';
import { POSE_COMPONENTS } from '../protocol/pubsub/records.js';
import { mergeWatchOptions, parseWatch } from '../protocol/pubsub/watch-options.js';

/** A state at one moment. It is never changed, so it can wait for a slow reader. */
export interface Value extends Pick<Seen, 'key' | 'from' | 'attrs' | 'x' | 'y' | 'heading' | 'z'> {
  readonly data: Data;
}

export interface WatchRequest {
  readonly node: PubSub;
  readonly topic: string;
  readonly filter: unknown;
  readonly options: unknown;
}

export interface ValueListener {
  changed(name: 'enter' | 'update', value: Value): void;
  left(value: Value, reason: string): void;
}

const valueAt = ({ key, from, attrs, x, y, heading, z }: Seen, data: Data): Value => ({
  key,
  from,
  attrs,
  x,
  y,
  heading,
  z,
  data,
});

export function itemOf(value: Value): object {
  const { key, data, from } = value;
  const attrs = { ...value.attrs };
  for (const name of POSE_COMPONENTS) if (value[name] !== undefined) attrs[name] = value[name];
  return { key, attrs, data, from };
}

export function openWatch(request: WatchRequest, listener: ValueListener): Watching {
  return request.node.watch<{ value: Value }>(specOf(request), {
    enter(state, data) {
      const value = valueAt(state, data);
      listener.changed('enter', value);
      return { value };
    },
    update(held, state, data) {
      const { value } = held;
      const hasMoved = POSE_COMPONENTS.some((name) => state[name] !== value[name]);
      if (!hasMoved && data === value.data && state.attrs === value.attrs) return;
      held.value = valueAt(state, data);
      listener.changed('update', held.value);
    },
    leave: ({ value }, reason) => listener.left(value, reason),
  });
}

function specOf({ node, topic, filter, options }: WatchRequest): ReturnType<typeof parseWatch> {
  try {
    return parseWatch(topic, filter, mergeWatchOptions({}, options, globe), node.limits, globe);
  } catch (error) {
    // The SDK names the options after its own method.
    throw error instanceof EarshotError
      ? new EarshotError(error.code, error.message.replace(/^watch\b/, 'options'))
      : error;
  }
}
