/** The engines' topics are `$ROLE:WORLD`. Users' topics never begin with `$`. */
export type TopicRole =
  'objects' | 'request' | 'reply' | 'call' | 'players' | 'seats' | 'hosts' | 'standby' | 'transfer';

export function worldTopic(role: TopicRole, world: string): string {
  return `$${role}:${world}`;
}

/** The world whose objects are on `topic`, if it is such a topic. */
export function worldOfObjects(topic: string): string | undefined {
  return topic.startsWith('$objects:') ? topic.slice('$objects:'.length) : undefined;
}

/** A node's own topic in a world, for messages from point to point. */
export function nodeTopic(role: TopicRole, nodeId: string, world: string): string {
  return `$${role}@${nodeId}:${world}`;
}

/**
 * Attributes of an engine's state that has changed hands: the life that it began as, and how many times it has. A
 * state with the same key and line and a higher term takes its place with no leave.
 */
export const LINE = 'line';
export const TERM = 'term';

/** The node to which an engine's state is bound. It alone is sent the fields for `Audience.Bound`. */
export const BOUND = 'bound';
/** Brokers set one of these on a host's state when the host, or its broker, has been out of touch for most of `graceMs`. */
export const ABSENT = 'absent';
export const CUT_OFF = 'cutOff';

/** Every node that joins a world has one such state, which users did not make and do not count. */
export function isPresenceTopic(topic: string): boolean {
  return topic.startsWith('$players:');
}

export function isEngineTopic(topic: string): boolean {
  return topic[0] === '$';
}

/** One string for a key of a topic, distinct for every distinct pair. */
export function addressOf(topic: string, key: string): string {
  return `${topic.length}:${topic}${key}`;
}

/** What an event on `topic` is counted as. */
export function eventKind(topic: string): 'event' | 'broadcast' | 'request' | 'reply' | 'call' {
  if (!isEngineTopic(topic)) return 'event';
  if (topic.startsWith('$objects')) return 'broadcast';
  if (topic.startsWith('$request')) return 'request';
  return topic.startsWith('$reply') ? 'reply' : 'call';
}

/**
 * The topic under which brokers summarise interest in `topic`. Subscriptions to replies are brief, and always lie
 * about a view; summarised with the views, their coming and going never reaches the backbone.
 */
export function summaryTopic(topic: string): string {
  return topic.startsWith('$reply:') ? `$objects${topic.slice('$reply'.length)}` : topic;
}
