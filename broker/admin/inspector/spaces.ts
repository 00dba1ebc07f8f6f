// Turns the inspector's worlds and topics into the broker's topics, and back.
import { isEngineTopic } from '../../../protocol/pubsub/events.js';
import type { Space } from '../../../protocol/survey.js';
import { isPresenceTopic, worldOfObjects, worldTopic } from '../../../protocol/world/topics.js';
import type { Downlink } from '../../sessions/downlink.js';
import type { StateTable } from '../../state/table.js';

const MOST_SPACES = 20;

export function topicOf({ kind, name }: Space): string {
  return kind === 'world' ? worldTopic('objects', name) : name;
}

/** The engines' other topics, such as those of presence and standby copies, are not shown. */
export function spaceOf(topic: string): Space | undefined {
  const world = worldOfObjects(topic);
  if (world !== undefined) return { kind: 'world', name: world };
  return isEngineTopic(topic) ? undefined : { kind: 'topic', name: topic };
}

/** The topics of those that have states, and of the worlds that have only nodes. Those who await a match are in a pattern. */
export function shownTopics(table: StateTable): Set<string> {
  const asObjects = (topic: string): string =>
    isPresenceTopic(topic) && !topic.includes('*') ? worldTopic('objects', topic.slice(topic.indexOf(':') + 1)) : topic;
  return new Set(Array.from(table.topics, asObjects));
}

/** The first few of the worlds and topics in which a node has a view or a watch. */
export function spacesWatchedBy({ feed }: Downlink): Space[] {
  const topics = new Set(Array.from(feed.watches, ({ area }) => area.spec.topic));
  return [...topics].flatMap((topic) => spaceOf(topic) ?? []).slice(0, MOST_SPACES);
}
