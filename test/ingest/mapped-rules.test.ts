// Rules with selectors, and the warnings that plain rules give in their place.
import { expect, onTestFinished, test, vi } from 'vitest';
import { settingsFrom } from '../../broker/config/settings.js';
import { parseConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';
import { createSim } from '../../testing/index.js';
import type { RestartableBroker } from '../../testing/sim-broker.js';
import { faultsOf } from '../fuzz/fuzzing.js';
import { dispatch, RULE, takers } from './fleet.js';
import { VANS } from './zones.js';

async function scene(rule = {}, options = {}) {
  const warnings: string[] = [];
  const write = vi.spyOn(process.stderr, 'write').mockImplementation((line) => {
    const { msg, reason } = JSON.parse(String(line));
    return warnings.push(reason ?? msg) > 0;
  });
  onTestFinished(() => write.mockRestore());
  const sim = createSim({ logLevel: 'warn', ingest: [{ ...VANS, ...rule }], ...options });
  const desk = await dispatch(await sim.connect());
  const report = (payload: unknown, subject = 'vans/a', retain = false) => {
    sim.report(subject, payload, { retain });
    return sim.settle();
  };
  return { sim, brokers: sim.brokers as RestartableBroker[], report, warnings, ...desk };
}

const HERE = { lat: 1, lon: 2 };

test('attributes come from nested fields, levels and templates, and the rest is data', async () => {
  const attrs = { lat: '$.at[1]', lon: "$['a.b'] / 10", fuel: '$.can.fuel?', tag: '{van}:{$.can.bus}', v: '$.v? / 1' };
  const { report, watch } = await scene({ attrs });
  await report({ at: [0, ' 60.17 '], 'a.b': 249, can: { fuel: 3, bus: 1 }, v: '12' });
  expect(watch.items.get('a')).toMatchObject({ attrs: { lat: 60.17, lon: 24.9, fuel: 3, tag: 'a:1', v: 12 } });
  expect(Object.keys(watch.items.get('a').data)).toEqual(['at', 'can']);
  await report({ at: [0, 1], 'a.b': 0, can: { fuel: null, bus: 'x' } });
  expect(watch.items.get('a').attrs).toEqual({ lat: 1, lon: 0, tag: 'a:x' });
});

test('an id of 19 digits keeps them all, as a key, an attribute and data', async () => {
  const { report, held } = await scene({ subscribe: 'all', keyFrom: '$.id', attrs: { sim: '$.sim' } });
  const rest =
    '"sim":8935806123456789011,"more":[-9007199254740993,9007199254740991,0.12345678901234567,"a\\":1234567890123456789"]';
  for (const id of ['1234567890123456789', '1234567890123456788']) await report(`{"id": ${id},${rest}}`, 'all');
  expect(Object.keys(held())).toEqual(['1234567890123456789', '1234567890123456788']);
  expect(held()['1234567890123456789']).toEqual({
    ...{ id: '1234567890123456789', sim: '8935806123456789011' },
    more: ['-9007199254740993', 9007199254740991, 0.12345678901234566, 'a":1234567890123456789'],
  });
});

test.each([
  [{ gps: { lat: 'N/A' } }, '$.gps.lat: expected a number, got "N/A"'],
  [{ gps: { lat: '60,17' } }, '$.gps.lat: expected a number, got "60,17"'],
  [{ gps: { lat: '' } }, '$.gps.lat: expected a number, got ""'],
  [{ gps: { lat: '0x10' } }, '$.gps.lat: expected a number, got "0x10"'],
  [{ gps: { lat: 139.7 } }, '$.gps.lat: expected degrees from -90 to 90, got 139.7'],
  [{ gps: 'none' }, '$.gps.lat: it is missing; if it may be, write "$.gps.lat?"'],
  [{ t: 'noon' }, '$.t: expected seconds or milliseconds since 1970, or an ISO 8601 time, got "noon"'],
  [{ t: '2026-02-30T10:00Z' }, expect.stringMatching(/^\$.t: expected seconds .* got "2026-02-30T10:00Z"/)],
  [{ t: undefined }, '$.t: it is missing; if it may be, write "$.t?"'],
  [{ id: {} }, '$.id: expected a number or a non-empty string, got an object'],
])('%j is skipped, with the field as the rule has it', async (fields, warning) => {
  const { report, held, warnings } = await scene({ keyFrom: '{van}-{$.id}', attrs: { lat: '$.gps.lat' }, time: '$.t' });
  await report({ id: 1, gps: { lat: 1 }, t: 1, ...fields });
  expect([held(), warnings]).toEqual([{}, [warning]]);
});

test('a late fix is dropped, in whatever form the times are, and a clock gone wrong blocks nothing', async () => {
  const { sim, brokers, report, fired, warnings } = await scene({ time: '$.t' });
  sim.skew(brokers[0], 1767261600_000);
  await sim.restart(brokers[0]);
  await sim.settle();
  const times = [
    ...['1767261600', '1767261599999', '"2026-01-01T12:00:01+02"', '"2026-01-01 10:00:00"', '"1767261601"'],
    ...['1767261602000000000', '"2026-01-01T05:00:01.500-0500"', '"2099-01-01T00:00Z"', '1767261603000000'],
  ];
  for (const [lat, time] of times.entries()) await report(`{"lat": ${lat}, "lon": 0, "t": ${time}}`);
  expect(fired.map((line) => Number(line.at(-1)))).toEqual([0, 2, 4, 5, 7, 8]);
  expect(warnings.at(-1)).toMatch(/^\$.t reads as 2099-01-01T00:00:00.000Z, which is more than an hour ahead/);
});

test('when passes over other reports in silence, by level or by field', async () => {
  const when = { '{kind}': ['gps', 7], ok: true, '$.error': { exists: false } };
  const { sim, report, held, warnings } = await scene({ subscribe: 'vans/{van}/{kind}', keyFrom: '{van}', when });
  warnings.length = 0;
  await report('not JSON', 'vans/a/photo');
  await report({ ...HERE, ok: false }, 'vans/b/gps');
  await report({ ...HERE, ok: true, error: 0 }, 'vans/c/gps');
  await report({ ...HERE, ok: true }, 'vans/d/7');
  await report('', 'vans/d/photo');
  expect([Object.keys(held()), warnings, sim.brokers[0].stats().ingest[0].ignored]).toEqual([['d'], [], 4]);
});

test('not passes over the listed values, and a field that is missing or null', async () => {
  const { report, held, warnings } = await scene({ when: { lat: { not: [0, 'N/A'] } } });
  for (const [at, lat] of [0, 'N/A', null, undefined, 1].entries()) await report({ lat, lon: 0 }, `vans/${at}`);
  expect([Object.keys(held()), warnings]).toEqual([['4'], []]);
});

test('a level that when holds to one value merges no devices, and brings no warning', () => {
  const warningsWith = (kind: unknown) =>
    settingsFrom({ ingest: [{ ...VANS, subscribe: 'vans/{van}/{kind}', keyFrom: '{van}', when: { '{kind}': kind } }] })
      .ingest[0].warnings.length;
  expect(['gps', ['gps'], ['gps', 'cell'], { not: 'gps' }].map(warningsWith)).toEqual([0, 0, 1, 1]);
});

test('in a file, an id under when keeps the digits that it is written with', () => {
  const text = YAML.replace('[location, 3]', '[0040, 70E3, 1234567890123456789, 3, 1.50, true]');
  const [{ when }] = parseConfig(Buffer.from(text), 'c.yaml', {}).options.ingest;
  expect(when._type).toEqual(['0040', '70E3', '1234567890123456789', 3, 1.5, true]);
});

test('an empty message removes its device, also at a broker that missed it and then takes over', async () => {
  const { sim, brokers, report, fired } = await scene({}, { brokers: 3, failover: true });
  await report(HERE);
  const [taker] = takers(brokers);
  const others = brokers.filter((each) => each !== taker);
  for (const other of others) other.devices.setUp(false);
  await report('');
  for (const other of others) other.devices.setUp(true);
  await sim.advance(1000);
  await sim.drain(taker);
  await sim.advance(2000);
  expect([fired, takers(others).length]).toEqual([['enter a 1', 'leave a destroyed'], 1]);
});

test('with a key from the payload, it removes only a device that has the subject to itself', async () => {
  const { report, held, warnings } = await scene({ keyFrom: '$.id' });
  for (const id of ['a1', 'b1', 'b2']) await report({ ...HERE, id }, `vans/${id[0]}`);
  for (const subject of ['vans/a', 'vans/b']) await report('', subject);
  expect(Object.keys(held())).toEqual(['b1', 'b2']);
  expect(warnings).toEqual(['payload: it is empty, but several devices report on its subject']);
  await report({ ...HERE, id: 'b1' }, 'vans/c');
  await report('', 'vans/b');
  expect(Object.keys(held())).toEqual(['b1']);
});

test.each([
  [{ ...RULE, subscribe: 'owntracks/+/+' }, 'owntracks/{level1}/{level2}', '{level1}/{level2}', 2],
  [{ ...RULE, subscribe: 'owntracks/#' }, 'owntracks/{level1}/{level2}/#', '{level1}/{level2}', 1],
  [{ subscribe: 'owntracks/{user}/{device}', keyFrom: '{user}' }, 'owntracks/{user}/{device}', '{user}/{device}', 2],
  [{ subscribe: 'owntracks/{user}/#', keyFrom: '{user}' }, 'owntracks/{user}/{level2}/#', '{user}/{level2}', 1],
])('%j warns that it merges devices, and what it says to write does not', async (rule, subscribe, keyFrom, count) => {
  async function drive(given: object) {
    const { report, held, warnings } = await scene(given);
    for (const van of ['van1', 'van2', 'van1', 'van2']) await report(HERE, `owntracks/acme/${van}`);
    return [Object.keys(held()), [...warnings]];
  }
  const advice = expect.stringContaining(`write subscribe: "${subscribe}" and keyFrom: "${keyFrom}"`);
  expect(await drive(rule)).toEqual([['acme'], Array(count).fill(advice)]);
  expect(await drive({ subscribe, keyFrom })).toEqual([['acme/van1', 'acme/van2'], []]);
});

test('levels that change as a vehicle goes on bring no warning', async () => {
  const { report, warnings } = await scene({ subscribe: 'vans/{van}/#', keyFrom: '{van}' });
  for (const rest of ['r1/60/24', 'r1/60/25', 'r1/60/24', 'r2/60/24']) await report(HERE, `vans/a/${rest}`);
  expect(warnings).toEqual([]);
});

test('a plain rule reads as it always has, and says how to do better', async () => {
  const { report, held, warnings } = await scene({ ...RULE, subscribe: 'vans/+' });
  for (const _ of [1, 2]) await report('{"lat": "60.17", "lon": 2, "id": 1234567890123456789}');
  await report('');
  expect(held()).toEqual({ a: { lat: '60.17', lon: 2, id: 1234567890123456800 } });
  expect(warnings.map((warning) => warning.replace(/, write attrs as a map.*/, ''))).toEqual([
    'a long whole number loses digits; to keep it as text',
    'lat is text, which no range matches; to read it as a number',
    'payload: it is empty; for that to remove the device',
  ]);
});

test("a lone broker takes what was retained during its outage, and no expired device's old report", async () => {
  const { sim, brokers, report, fired } = await scene({ ttlMs: 5000 });
  await report(HERE, 'vans/gone', true);
  await sim.advance(3000);
  await report(HERE, 'vans/moved', true);
  brokers[0].devices.setUp(false);
  await report({ lat: 5, lon: 5 }, 'vans/moved', true);
  await report({ lat: 6, lon: 6 }, 'vans/new', true);
  await sim.advance(2000);
  fired.length = 0;
  brokers[0].devices.setUp(true);
  await sim.settle();
  expect(fired.sort()).toEqual(['enter new 6', 'update moved 5']);
});

test("a report that comes in a short lapse of the taker's connection is not lost", async () => {
  const { sim, brokers, report, held } = await scene({}, { brokers: 2 });
  await report(HERE);
  const [taker] = takers(brokers);
  taker.devices.setUp(false);
  sim.report('vans/a', { lat: 9, lon: 9 });
  taker.devices.setUp(true);
  await sim.advance(1000);
  expect(held()).toEqual({ a: { lat: 9, lon: 9 } });
});

test.each([
  [{ attrs: { lat: 'lat' } }, /^ingest.0.attrs.lat: expected a field such as \$.lat, or a level/],
  [{ attrs: { lat: '$.a..b' } }, /^ingest.0.attrs.lat: "\$.a..b" is not a field/],
  [{ attrs: { lat: '$.a / 0' } }, /must divide by a number above 0/],
  [{ attrs: { owner: { van: null } } }, /^ingest.0.attrs.*in quotes/],
  [{ keyFrom: '{vam}' }, /^ingest.0.keyFrom: the level "vam" is unknown; did you mean "van"/],
  [{ keyFrom: { van: null } }, /^ingest.0.keyFrom: .* put a level in quotes/],
  [{ keyFrom: '$.id?' }, /^ingest.0.keyFrom: .* takes neither/],
  [{ keyFrom: '$.id', keyLevel: 1 }, /^ingest.0.keyFrom: give either it or keyLevel/],
  [{ subscribe: 'vans/{a}/{a}' }, /^ingest.0.subscribe: .* names two levels/],
  [{ subscribe: 'vans/van-{n}' }, /^ingest.0.subscribe: .* a wildcard is a level of its own/],
  [{ when: { 'gps.ok': true } }, /^ingest.0.when: write \$.gps.ok for a nested field/],
  [{ when: { ok: null } }, /^ingest.0.when.ok: expected a value/],
  [{ when: { id: 2 ** 60 } }, /^ingest.0.when: .* has lost digits/],
  [{ time: 'tst' }, /^ingest.0.time: expected a field such as \$.tst/],
])('the rule %j is refused', (rule, message) => {
  expect(() => settingsFrom({ ingest: [{ ...VANS, ...rule }] })).toThrow(message);
});

const YAML = `ingest:
  - url: mqtt://127.0.0.1
    subscribe: a/{user}/{device}/#
    topic: vans
    keyFrom: "{user}/{$.id}"
    when: { _type: [location, 3] }
    attrs: { lat: "$.at[0] / 10", owner: "{user}", speed: "$['a.b']?" }
    time: $.tst
`;

test('a template without its quotes is explained', () => {
  const read = () => parseConfig(Buffer.from(YAML.replace('"{user}/{$.id}"', '{user}/{device}')), 'c.yaml', {});
  expect(read).toThrow(/^c.yaml, line 5: .* in quotes/);
});

test('a mutated rule is refused by name, or taken', async () => {
  const read = (input: Uint8Array) => optionsFrom({}, parseConfig(input, 'c.yaml', {}));
  expect(await faultsOf({ samples: [YAML], cases: 200, codes: ['invalid-config'], read })).toEqual([]);
});
