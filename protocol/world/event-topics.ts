// What the topic of an event says about how to carry it. A page needs none of this.
import { type EventBody, isEngineTopic } from '../pubsub/events.js';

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

/** The node whose own topic this is, as `nodeTopic` names them. */
export function addresseeOf(topic: string): string | undefined {
  return isEngineTopic(topic) ? /^\$\w+@([^:]+):/.exec(topic)?.[1] : undefined;
}
