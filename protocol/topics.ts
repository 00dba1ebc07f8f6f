/** The engines' topics are `$ROLE:WORLD`. Users' topics never begin with `$`. */
export type TopicRole = 'objects' | 'request' | 'reply' | 'call';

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
