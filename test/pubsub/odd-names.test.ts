import { describe, expect, it } from 'vitest';
import { thrownBy, untyped } from '../support/failures.js';
import { CLUSTERS, inbox, keysOf, pair } from './pair.js';

const NAMES = [
  ...['__proto__', 'constructor', 'toString', 'hasOwnProperty'],
  ...['*', '>', '#', '+', 'a.*', 'a/#', 'a.b', 'a/b', 'a', 'A', 'a$', '1:a'],
  ...[' ', '\n', 'a\r\nb', '\0', '"', "'", '\\', '{x}'],
  ...['🚐', '\u00e9', 'e\u0301', '\ufeffa', '~0123456789.1', '語'.repeat(1024)],
];

describe.each(CLUSTERS)('odd names on $cluster', ({ brokers }) => {
  it('are literal as topics', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const inboxes = await Promise.all(NAMES.map((topic) => inbox(reader, topic)));
    const watches = NAMES.map((topic) => reader.watch(topic));
    for (const topic of NAMES) {
      writer.publish(topic, {}, topic);
      writer.state(topic, 'key', {}, { topic });
    }
    await sim.settle();
    expect(inboxes.map(({ data }) => data())).toEqual(NAMES.map((topic) => [topic]));
    expect(watches.map(({ items }) => items.get('key')?.data.topic)).toEqual(NAMES);
  });

  it('are literal as keys, each with one holder', async () => {
    const { writer, reader } = await pair({ brokers });
    await Promise.all(NAMES.map((key) => writer.state('t', key, {}).ready));
    const rivals = await Promise.allSettled(NAMES.map((key) => reader.state('t', key, {}).ready));
    const watch = reader.watch('t');
    await watch.ready;
    expect(keysOf(watch)).toEqual([...NAMES].sort());
    expect(rivals.filter(({ status }) => status === 'fulfilled')).toEqual([]);
  });

  it('are literal as the names and values of attributes, and as keys of data', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const inboxes = await Promise.all(NAMES.map((name) => inbox(reader, 't', { [name]: name })));
    const watches = NAMES.map((name) => reader.watch('t', { [name]: { not: 0 } }));
    const states = NAMES.map((name, n) => {
      writer.publish('t', { [name]: name });
      return writer.state('t', `k${n}`, { [name]: name }, { [name]: { polluted: true } });
    });
    await sim.settle();
    for (const [n, name] of NAMES.entries()) {
      const items = [...watches[n].items.values()];
      expect(inboxes[n].messages.map(({ attrs }) => Object.entries(attrs))).toEqual([[[name, name]]]);
      expect(items.map(({ attrs }) => Object.entries(attrs))).toEqual([[[name, name]]]);
      expect(Object.entries(items[0].data)).toEqual([[name, { polluted: true }]]);
      expect([items[0].data.polluted, states[n].data.polluted]).toEqual([undefined, undefined]);
      states[n].set({}, { [name]: undefined });
    }
    await sim.settle();
    expect(watches.flatMap(({ items }) => [...items.values()].flatMap(({ data }) => Object.keys(data)))).toEqual([]);
  });
});

it.each([
  ['', 'topic: expected a non-empty string, got ""'],
  [7, 'topic: expected a non-empty string, got 7'],
  ['$objects:main', 'topic: "$objects:main" begins with "$", which is kept for the engines'],
  ['\ud83d', 'topic: "\\ud83d" is not well-formed Unicode'],
])('the topic %j is refused', async (topic, message) => {
  const { writer } = await pair();
  expect(thrownBy(() => writer.publish(untyped(topic), {}))).toBe(`invalid-argument: ${message}`);
  expect(thrownBy(() => writer.state(untyped(topic), 'k', {}))).toBe(`invalid-argument: ${message}`);
  expect(thrownBy(() => writer.watch(untyped(topic)))).toBe(`invalid-argument: ${message}`);
});
