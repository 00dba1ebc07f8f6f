import { expect, test } from 'vitest';
import { settingsFrom } from '../../broker/config/settings.js';
import { parseConfig } from '../../cli/config/file.js';
import { createSim } from '../../testing/index.js';
import { dispatch, RULE, total } from './fleet.js';

async function scene(rule = {}, options = {}) {
  const sim = createSim({ logLevel: 'silent', ingest: [{ ...RULE, ...rule }], ...options });
  const node = await sim.connect();
  const report = (payload: unknown, key = 'a') => {
    sim.report(`vans/${key}/gps`, payload);
    return sim.settle();
  };
  return { sim, node, report, ...(await dispatch(node)) };
}

test('a report is the whole state: the named fields are attributes, and the rest is data', async () => {
  const { sim, report, watch, fired } = await scene();
  await report({ lat: 45.5, lon: -73.57, load: 3, route: { stops: [1, null] } });
  expect(watch.items.get('a')).toEqual({
    ...{ key: 'a', attrs: { lat: 45.5, lon: -73.57 }, data: { load: 3, route: { stops: [1, null] } } },
    from: { nodeId: expect.stringMatching(/^ingest-/), user: undefined },
  });
  await report('\ufeff{"lat": 46, "lon": -73.57, "load": null}\r\n\0');
  await report({ lat: 46, lon: -73.57, load: null });
  sim.report('vans/a/fuel', { lat: 0, lon: 0 });
  await sim.settle();
  expect(watch.items.get('a')?.data).toEqual({ load: null });
  expect(fired).toEqual(['enter a 45.5', 'update a 46']);
});

test('x and y place a device for watches that follow it', async () => {
  const { node, report } = await scene({ attrs: ['x', 'y', 'z', 'team'] });
  const near = node.watch('vans', {}, { follow: 'a', range: 1 });
  await report({ x: 0.5, y: 0, z: 'roof', team: 'red' });
  await report({ x: 9, y: 0, z: 2, team: true }, 'b');
  expect([...near.items.values()].map(({ attrs }) => attrs)).toEqual([{ x: 0.5, y: 0, z: 'roof', team: 'red' }]);
  await report({ x: 8.25, y: 0, z: 1, team: 'red' });
  expect([...near.items.values()].map(({ attrs }) => attrs.z)).toEqual([1, 2]);
});

test('bad reports are counted, change nothing, and keep no device alive', async () => {
  const { sim, report, held, fired } = await scene({ ttlMs: 10_000 }, { limits: { maxDataBytes: 2000, maxProps: 3 } });
  const withField = (value: string) => `{"lat": 2, "lon": 2, "more": ${value}}`;
  const bad = [
    ...['', 'lat=2', '{"lat": 2, "lon"', 'null', '7', '[2, 2]', '{"lat": 1e999, "lon": 2}'],
    ...[{ lat: 2 }, { lat: null, lon: 2 }, { lat: [2], lon: 2 }, { lat: 'N/A', lon: 2 }],
    ...[withField(`"${'x'.repeat(2000)}"`), withField('['.repeat(99) + ']'.repeat(99))],
    ...[{ lat: 2, lon: 2, a: 1, b: 1, c: 1, d: 1 }, Buffer.from(withField('"é"'), 'latin1')],
  ];
  await report({ lat: 1, lon: 1 });
  for (const payload of bad) await report(payload);
  await report({ lat: 1, lon: 1 }, '');
  expect(held()).toEqual({ a: { lat: 1, lon: 1 } });
  expect([total(sim.brokers, 'taken'), total(sim.brokers, 'skipped')]).toEqual([1, bad.length + 1]);
  await sim.advance(10_400 - sim.now);
  expect(fired).toEqual(['enter a 1', 'leave a unreachable']);
});

test('a silent device expires and may return, and leaves nothing behind', async () => {
  const { sim, report, fired } = await scene({ ttlMs: 2000 }, { brokers: 2 });
  await report({ lat: 1, lon: 1 });
  for (let beat = 0; beat < 4; beat++) {
    sim.report('vans/b/gps', { lat: 2, lon: 2 });
    await sim.advance(1800);
  }
  expect(fired.splice(0)).toEqual(['enter a 1', 'enter b 2', 'leave a unreachable']);
  await report({ lat: 3, lon: 1 });
  await sim.advance(3000);
  expect(fired.sort()).toEqual(['enter a 3', 'leave a unreachable', 'leave b unreachable']);
  for (const broker of sim.brokers)
    expect(broker.stats()).toMatchObject({ tables: { rows: 0, claims: 0 }, ingest: [{ devices: 0 }] });
  await sim.close();
  await sim.advance(1000);
  expect(sim.pendingTasks).toBe(0);
});

test('a key has one holder, and a rule only so many devices', async () => {
  const { sim, node, report, held } = await scene({}, { limits: { maxStates: 2 } });
  const own = node.state('vans', 'a', { lat: 0 });
  await own.ready;
  for (const key of ['a', '__proto__', 'c']) await report({ lat: 1, lon: 1 }, key);
  expect([Object.keys(held()), held().a, total(sim.brokers, 'skipped')]).toEqual([['a', '__proto__'], { lat: 0 }, 2]);
  await expect(node.state('vans', '__proto__', {}).ready).rejects.toMatchObject({ code: 'id-taken' });
  own.delete();
  await sim.settle();
  await report({ lat: 2, lon: 1 });
  expect(held().a).toEqual({ lat: 2, lon: 1 });
});

test.each([
  [{ subscribe: 'site/+/#', keyLevel: 3 }, 'site/+/#', 3],
  [{ subscribe: 'vans/van-1', keyLevel: 1 }, 'vans/van-1', 1],
  [{ subscribe: 'vans.*.>' }, 'vans/+/#', 1],
  [{ url: 'nats://127.0.0.1:1' }, 'vans.*.gps', 1],
])('the rule %j subscribes to %s', (rule, subscribe, keyLevel) => {
  expect(settingsFrom({ ingest: [{ ...RULE, ...rule }] }).ingest).toMatchObject([{ subscribe, keyLevel }]);
});

test.each([
  [{ url: undefined }, /^ingest.0.url: expected a URL that starts with/],
  [{ url: 'http://ann:hush@host' }, /^ingest.0.url: .* got "http:..host"$/],
  [{ keyLevel: 2 }, /^ingest.0.keyLevel: every device would get the key "gps"; did you mean 1/],
  [{ keyLevel: 3 }, /^ingest.0.keyLevel: .* has no level 3; levels count from 0/],
  [{ subscribe: 'vans' }, /^ingest.0.keyLevel: .* no wildcard/],
  [{ subscribe: 'vans/#/gps' }, /^ingest.0.subscribe: .* before its last level/],
  [{ subscribe: 'vans/van+/gps' }, /^ingest.0.subscribe: .* a wildcard is a level of its own/],
  [{ subscribe: '$share/all/vans/+' }, /^ingest.0.subscribe: .* leave out \$share/],
  [{ topic: '$vans' }, /^ingest.0.topic: .* kept for the engines/],
  [{ attrs: 'lat' }, /^ingest.0.attrs: expected a list/],
  [{ ttl: 5 }, /^ingest.0: "ttl" is unknown; did you mean "ttlMs"/],
  [{ password: 'hush' }, /^ingest.0.url: password needs user$/],
  [{ ttlMs: 5 }, /^ingest.1.topic: rule 0 puts the same reports there/],
])('the rule %j is refused', (rule, message) => {
  expect(() => settingsFrom({ ingest: [{ ...RULE, ...rule }, RULE] })).toThrow(message);
});

test("in a config file, a rule's password is text and its files lie beside the config", () => {
  const { options } = parseConfig(Buffer.from('ingest:\n  - { password: 007, ca: ca.pem }'), '/etc/earshot.yaml', {});
  expect(options.ingest).toEqual([{ password: '007', ca: expect.stringMatching(/etc.ca\.pem$/) }]);
});
