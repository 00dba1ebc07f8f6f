// The topics that a world uses.
import type { EventBody } from '../pubsub/events.js';
import { isEngineTopic } from '../pubsub/keys.js';

/**
 * A world's topics are `$ROLE:WORLD`. Users' topics never begin with `$`. On `players` is the presence of every node that
 * has joined, player or not, and on `seats` are the player leases.
 */
export type TopicRole =
  'objects' | 'request' | 'reply' | 'call' | 'players' | 'seats' | 'hosts' | 'standby' | 'transfer';

export function worldTopic(role: TopicRole, world: string): string {
  return `$${role}:${world}`;
}

/** The world whose objects are on `topic`, if it is such a topic. */
export function worldOfObjects(topic: string): string | undefined {
  return topic.startsWith('$objects:') ? topic.slice('$objects:'.length) : undefined;
}

/** A node's own topic in a world, for messages that are addressed to it alone. */
export function nodeTopic(role: TopicRole, nodeId: string, world: string): string {
  return `$${role}@${nodeId}:${world}`;
}

/** Every node that joins a world has one such state, which users did not make and do not count. */
export function isPresenceTopic(topic: string): boolean {
  return topic.startsWith('$players:');
}

/** A node has a state on such a topic while it is a host of that world. */
export function isHostsTopic(topic: string): boolean {
  return topic.startsWith('$hosts:');
}

/** What an event on `topic` is counted as. */
export function eventKind(topic: string): 'event' | 'broadcast' | 'request' | 'reply' | 'call' {
  if (!isEngineTopic(topic)) return 'event';
  if (topic.startsWith('$objects')) return 'broadcast';
  if (topic.startsWith('$request')) return 'request';
  return topic.startsWith('$reply') ? 'reply' : 'call';
}

/**
 * A broadcast, or the answer of a call's handler, comes after what its publisher had done to the objects of that world.
 * Returns their topic, or `undefined` for any other event.
 */
export function awaitedTopic({ topic, after }: Pick<EventBody, 'topic' | 'after'>): string | undefined {
  if (topic.startsWith('$objects:')) return topic;
  return topic.startsWith('$call@') ? after?.topic : undefined;
}

/**
 * The topic under which brokers summarise interest in `topic`. Subscriptions to replies are brief, and always lie
 * about a view; summarised with the views, their coming and going never reaches the backbone.
 */
export function summaryTopic(topic: string): string {
  return topic.startsWith('$reply:') ? `$objects${topic.slice('$reply'.length)}` : topic;
}
