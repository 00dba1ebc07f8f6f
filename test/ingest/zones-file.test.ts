import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { settingsFrom } from '../../broker/config/settings.js';
import { checkConfig } from '../../cli/config/check.js';
import { parseConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';
import { scratchFolder } from '../cli/earshot.js';
import { faultsOf } from '../fuzz/fuzzing.js';
import { box, collection, DEPOT, VANS } from './zones.js';

const json = (value: object) => JSON.stringify(value, null, 1);
const point = (properties: object) => ({
  type: 'Feature',
  properties,
  geometry: { type: 'Point', coordinates: [1, 2] },
});
const fenceWith = (fence: object) =>
  settingsFrom({ fences: [{ topic: 'vans', zones: DEPOT, publish: 'alerts', ...fence }] }).fences[0];

/** As `serve --check` does, with the zones beside the config. */
function check(zones: string | Uint8Array, more = '') {
  const path = join(scratchFolder({ 'zones.geojson': zones }), 'c.yaml');
  const file = parseConfig(
    Buffer.from(`fences:\n  - topic: vans\n    zones: zones.geojson\n    publish: alerts\n${more}`),
    path,
    {},
  );
  return checkConfig(optionsFrom({}, file), file, 0);
}

test('a check counts the zones, dials nothing, and warns of what a start would', () => {
  const zones = collection(box('a', 0, 0, 1, 1), box('a', 2, 2, 3, 3), box(undefined, 0, 0, 1, 1));
  const rule = { ...VANS, subscribe: 'vans/+/+', attrs: ['lat', 'lng'] };
  const more = `    forward: { url: nats://127.0.0.1:1, subject: a }\ningest: [${JSON.stringify(rule)}]`;
  const { checked, unchecked, warnings } = check(json(zones), more);
  expect(checked).toContainEqual({ key: 'fences.0.zones', detail: expect.stringMatching(/zones.geojson, 2 zones$/) });
  expect(unchecked.map(({ key }) => key)).toEqual(['ingest.0', 'fences.0.forward']);
  expect(warnings).toEqual([
    expect.stringMatching(/^ingest.0: the key leaves out level 2/),
    expect.stringMatching(/feature "a" \(features\[1\]\): an earlier feature is called "a" too/),
    expect.stringMatching(/features\[2\]: it has no name or id, so it is called "zone-2"/),
    expect.stringMatching(/^fences.0: the devices of ingest.0 are not judged/),
  ]);
});

test.each([
  [json(collection(box('Tokyo', 35, 139, 36, 140))), /: feature "Tokyo" \(features\[0\]\): .* swapped/],
  [json(collection(point({ name: 'Gate' }))), /: feature "Gate" .* properties.radiusMetres/],
  [json(collection()), /: it has no feature/],
  ['{\n"type": "Feature"\n"id": 1}', /, line 3: it is not JSON/],
  ['<?xml version="1.0"?><kml/>', /: this is not GeoJSON; convert KML/],
  [' \n', /: the file is empty/],
])('a bad file is named, with its line in the config: %#', (zones, problem) => {
  expect(() => check(zones)).toThrow(new RegExp(`c.yaml, line 3: fences.0.zones: .*zones.geojson${problem.source}`));
});

test.each(['utf8', 'utf16le', 'latin1'] as const)('a file in %s reads alike', (encoding) => {
  const text = json(collection(box('Töölö', 0, 0, 1, 1))).replaceAll('\n', '\r\n');
  const bytes = Buffer.from(encoding === 'latin1' ? text : `\ufeff${text}`, encoding);
  const { zones } = fenceWith({ zones: join(scratchFolder({ z: bytes }), 'z') });
  expect(zones.sidesOf(0.5, 0.5).inside).toEqual(['Töölö']);
});

test('nameProperty names the zones', () => {
  const zones = point({ name: 'no', NIMI: 7, radiusMetres: 1 });
  expect(fenceWith({ zones, nameProperty: 'NIMI' }).zones.sidesOf(1, 2).inside).toEqual(['7']);
  expect(() => fenceWith({ zones, nameProperty: 'nimi' })).toThrow(/"nimi" is unknown; did you mean "NIMI"/);
});

test.each([
  [{ zones: 'gone.geojson' }, /^fences.0.zones: gone.geojson: there is no such file/],
  [{ zones: '.' }, /^fences.0.zones: .: it is not a plain file/],
  [{ publish: undefined }, /^fences.0.publish: give it or forward/],
  [{ publish: '$alerts' }, /^fences.0.publish: .* kept for the engines/],
  [{ axes: ['lat', 'lon'] }, /^fences.0.axes: longitude comes first/],
  [{ marginMeters: 5 }, /did you mean "marginMetres"/],
  [{ forward: 'nats://ann:hush@host' }, /^fences.0.forward: expected an object with url and subject$/],
  [{ forward: { subject: 'a' } }, /^fences.0.forward.url: expected a URL/],
  [{ forward: { url: 'nats://a', subject: 'alerts.>' } }, /^fences.0.forward.subject: .* no wildcard/],
  [{ forward: { url: 'mqtt://a', subject: 'a/{zones}' } }, /^fences.0.forward.subject: .* did you mean "zone"/],
])('the fence %j is refused', (fence, message) => {
  expect(() => fenceWith(fence)).toThrow(message);
});

test('a mutated file is refused by name, or gives zones that answer', async () => {
  const path = join(scratchFolder({}), 'z');
  const parts = { type: 'MultiPolygon', coordinates: [box('', 179, 80, -179, 90).geometry.coordinates] };
  const samples = [collection(box('a', 0, 0, 2, 3), point({ id: 4, radiusMetres: 50 })), parts].map(json);
  const read = (input: Uint8Array) => {
    writeFileSync(path, input);
    const { inside, near } = fenceWith({ zones: path }).zones.sidesOf(1, 2);
    expect(near).toEqual(expect.arrayContaining([...inside]));
  };
  expect(await faultsOf({ samples, cases: 400, codes: ['invalid-config'], read })).toEqual([]);
});
