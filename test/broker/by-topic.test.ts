import { expect, test } from 'vitest';
import { ByTopic } from '../../broker/state/by-topic.js';
import { seededRandom } from '../../testing/random.js';

test('items are found by topic, in order, as a collection grows and empties', () => {
  const random = seededRandom(1);
  const all = new Set<{ topic: string; n: number }>();
  const byTopic = new ByTopic(all, ({ topic }) => topic);
  for (let n = 0; n < 1200; n++) {
    const topic = `t${Math.floor(5 * random())}`;
    const item = n % 300 < 100 ? { topic, n } : [...all][Math.floor(all.size * random())];
    if (item && all.delete(item)) byTopic.deleted(item);
    else if (item && all.add(item)) byTopic.added(item);
    expect([...byTopic.on(topic)].map(({ n }) => n).join()).toBe(
      [...all].flatMap((each) => (each.topic === topic ? each.n : [])).join(),
    );
  }
});

test('a large collection is looked through once, however often it is asked', () => {
  let looks = 0;
  const all = new Set(Array.from({ length: 1000 }, (_, i) => `t${i}`));
  const byTopic = new ByTopic(all, (topic) => {
    looks++;
    return topic;
  });
  for (const topic of all) expect([...byTopic.on(topic)]).toEqual([topic]);
  expect(looks).toBe(1000);
});
