// GPX, GeoJSON, and tables of one device.
import { expect, test } from 'vitest';
import { describeSchedule, scheduleOf } from '../../bench/replay/schedule.js';
import { read, refusal } from './samples.js';
import { collection, feature, gpx, line, point, STROLL, timeAt, trk } from './track-samples.js';

const rowsOf = ({ frames }) => frames.flatMap(({ frame, samples }) => samples.map(({ id, x, y }) => [frame, id, x, y]));
const strollOf = (id: string) => STROLL.map(([x, y], at) => [at, id, x, y]);
const TIMES = STROLL.map((_, at) => timeAt(at));
const UNIX = TIMES.map((time) => Date.parse(time) / 1000);
const points = (propertiesAt) => STROLL.map((position, at) => point(position, propertiesAt(at)));
const ZONE = feature({ type: 'Polygon', coordinates: [[...STROLL, STROLL[0]]] });

test.each([
  ['a GPX track', gpx(trk('ann'))],
  [
    'two segments, a waypoint and a plan',
    gpx(`<wpt lat="1" lon="2"/>${trk('ann').replace(/<\/trkpt>/, '$&</trkseg><trkseg>')}${trk('plan', () => '')}`),
  ],
  [
    'a route',
    gpx(
      trk('ann')
        .replace(/<\/?trkseg>/g, '')
        .replaceAll('trk', 'rte'),
    ),
  ],
  [
    'prefixes, CDATA and zones',
    `\n${gpx(trk('<![CDATA[ann]]>', (at) => `2024-05-01T15:00:0${2 * at}+03:00`)).replace(/<(\/?)(?=[a-z])/g, '<$1g:')}`,
  ],
  ['coordTimes', collection(line({ name: 'ann', coordTimes: TIMES }), point([1, 2], { time: timeAt(9) }), ZONE)],
  ['a lone feature with milliseconds', JSON.stringify(line({ name: 'ann', times: UNIX.map((time) => 1000 * time) }))],
  [
    'a fourth coordinate',
    collection(
      feature({ type: 'LineString', coordinates: STROLL.map((place, at) => [...place, 0, UNIX[at]]) }, { name: 'ann' }),
    ),
  ],
  [
    'coordinateProperties of several lines',
    collection(
      feature(
        { type: 'MultiLineString', coordinates: [STROLL.slice(0, 1), STROLL.slice(1)] },
        { id: 'ann', coordinateProperties: { times: [TIMES.slice(0, 1), TIMES.slice(1)] } },
      ),
    ),
  ],
  [
    'points in any order',
    collection(...points((at) => ({ id: at, device_id: 'ann', timestamp: UNIX[at] })).reverse(), ZONE),
  ],
  [
    'a feature to a line',
    points((at) => ({ name: 'ann', time: TIMES[at] }))
      .map((each) => `\x1e${JSON.stringify(each)}\r\n`)
      .join(''),
  ],
  ['UTF-16', Buffer.from(`\ufeff${gpx(trk('ann'))}`, 'utf16le')],
])('reads %s', (_, file) => {
  const trace = read(file);
  expect(rowsOf(trace)).toEqual(strollOf('ann'));
  expect(trace.fps).toBe(0.5);
});

test('keeps one object whose name an editor has respelled', () => {
  expect(read(collection(...points((at) => ({ van: at ? 'Van 7' : 'Van\u00a07', time: TIMES[at] })))).ids).toEqual([
    'Van 7',
  ]);
});

test('says what it took and what it passed over', () => {
  const twice = trk('ann', (at) => timeAt(Math.min(at, 2)));
  const trace = read(gpx(`<wpt lat="1" lon="2"/>${twice}${trk('ann')}${trk('plan', () => '')}`));
  expect(trace.ids).toEqual(['ann', 'ann (2)']);
  expect(
    rowsOf(trace)
      .filter(([, id]) => id === 'ann')
      .at(-1),
  ).toEqual([2, 'ann', ...STROLL[3]]);
  expect(trace.layout).toBe(
    'GPX with 2 tracks; 1 track with no times passed over; 1 waypoint passed over; x = longitude, y = latitude; 1 position replaced by a later one with the same time',
  );
});

test.each([
  [gpx(trk('', () => '')), 'track 1'],
  [JSON.stringify({ type: 'LineString', coordinates: STROLL }), 'line 1'],
  [collection(...points((at) => ({ name: `stop ${at}` }))), 'device'],
])('plays one position a frame where there are no times (%#)', (file, id) => {
  expect([rowsOf(read(file)), read(file).fps]).toEqual([strollOf(id), undefined]);
});

test('takes the id and the time of points from --columns, and asks for that where it must', () => {
  const file = collection(...points((at) => ({ rig: `r${at % 2}`, time: TIMES[at >> 1], seen: at })));
  expect(refusal(file)).toContain('no property is named as an id; say which, as with --columns id=rig');
  expect(rowsOf(read(file, 'id=rig')).map((row) => row.slice(0, 2).join())).toEqual(['0,r0', '0,r1', '1,r0', '1,r1']);
  expect(rowsOf(read(file, 'time=seen'))).toEqual(strollOf('device'));
  expect(refusal(file, 'id=van')).toContain('no feature has the property "van"');
  expect(refusal(gpx(trk('a')), 'id=van')).toContain('leave it out for GPX');
});

/** Points of one walk, or of two that are far apart and take turns. */
const walks = (propertiesAt, walkers = 1, lonAt = (at) => 25 + at / 1e3) =>
  collection(...Array.from({ length: 24 }, (_, at) => point([lonAt(at), 60 + (at % walkers)], propertiesAt(at))));
const overTheLine = (at: number) => ((359.99 + at / 1e3) % 360) - 180;

test.each([
  ['a name that is null, as GDAL writes it', (at) => ({ track_fid: 0, time: timeAt(at), name: null })],
  ['an empty id', (at) => ({ timestamp: timeAt(at), device_id: '' })],
  ['one named stop', (at) => ({ time: timeAt(at), name: at === 3 ? 'cafe' : null })],
  ['a name for each fix, and one of them twice', (at) => ({ time: timeAt(at), name: `TP${at || 1}` })],
  ['a time with no known name', (at) => ({ time: null, day: timeAt(0), recorded_at: timeAt(at), sats: at % 3 })],
])('takes points with %s for one timed device', (_, propertiesAt) => {
  expect(read(walks(propertiesAt))).toMatchObject({ ids: ['device'], rows: 24, fps: 0.5 });
});

test('finds the id of points by the paths that it gives', () => {
  const trace = read(walks((at) => ({ signal: at % 3, tid: `v${at % 2}`, isotst: timeAt(at) }), 2));
  expect(trace).toMatchObject({ ids: ['v0', 'v1'], layout: expect.stringContaining('time = "isotst", id = "tid"') });
});

test('plays a track whose points all have one time, as planners write it', () => {
  expect(rowsOf(read(gpx(trk('ann', () => timeAt(0)))))).toEqual(strollOf('ann'));
});

test('keeps a track in one piece across longitude 180, and tells two of them apart', () => {
  const { bounds, layout } = read(walks((at) => ({ time: timeAt(at) }), 1, overTheLine));
  expect([bounds.minX, bounds.maxX]).toEqual([expect.closeTo(179.99, 6), expect.closeTo(180.013, 6)]);
  expect(layout).toContain('x = longitude from 0 to 360');
  expect(
    read(
      walks(
        (at) => ({ time: timeAt(at) }),
        1,
        (at) => at - 12,
      ),
    ).bounds.minX,
  ).toBe(-12);
  expect(read(walks((at) => ({ time: timeAt(at), rig: at % 2 }), 2, overTheLine)).ids).toEqual(['0', '1']);
  const rows = Array.from({ length: 24 }, (_, at) => `${timeAt(at)},${at % 2},${overTheLine(at)},r${at % 2}\n`);
  expect(read(`time,lat,lon,rig\n${rows.join('')}`).ids).toEqual(['r0', 'r1']);
});

const TOKYO_SWAPPED = [35.68, 139.69];

test.each([
  [
    collection(ZONE, feature({ type: 'LineString', coordinates: [STROLL[0], TOKYO_SWAPPED] }, { name: 'Van 7' })),
    ': feature "Van 7" (features[1]): coordinates[1]: latitude 139.69 is not from -90 to 90; are longitude and latitude swapped?',
  ],
  [
    collection(point([385_000, 6_672_000])),
    ': features[0]: coordinates: longitude 385000 and latitude 6672000 are not degrees',
  ],
  [
    collection(feature({ type: 'LineString', coordinates: STROLL[0] }, { id: 7 })),
    ': feature "7" (features[0]): coordinates[0]: expected [longitude, latitude]',
  ],
  [
    collection(line({ name: 'a', times: TIMES.slice(1) })),
    ': feature "a" (features[0]): it has 4 positions, but 3 times',
  ],
  [
    collection(line({ name: 'a', times: TIMES.with(2, 'noon') })),
    ': feature "a" (features[0]): coordinates[2]: its time is "noon", which is not a time',
  ],
  [
    collection(...points((at) => ({ time: at === 1 ? null : TIMES[at] }))),
    ': features[1]: it has no time, but others have',
  ],
  [collection(...points((at) => ({ time: TIMES[at], van: at === 3 ? '' : 'a' }))), ': features[3]: it has no "van"'],
  [
    collection(...points((at) => ({ time: TIMES[at], imei: 2 ** 60 }))),
    ': features[0]: its "imei" has too many digits',
  ],
  [collection(ZONE), ': the GeoJSON has no Point or LineString'],
  [collection(line({})).slice(0, -9), ': the file is not valid JSON'],
  [
    gpx(trk('Van 7').replace('lat="60.172"', 'lat="139.69"')),
    ', line 6: point 3 of "Van 7": latitude 139.69 is not from -90 to 90; are longitude and latitude swapped?',
  ],
  [
    gpx(trk('a').replace('60.171', '60,171')),
    ', line 5: point 2 of "a": lat is "60,171"; expected degrees with a decimal point',
  ],
  [gpx(trk('a').replace(' lon="24.94"', '')), ', line 4: point 1 of "a": it has no attribute lon'],
  [
    gpx(trk('a', (at) => timeAt(at).slice(0, at === 3 ? -1 : undefined))),
    ', line 7: point 4 of "a": its time is "2024-05-01T12:00:06.000", unlike "2024-',
  ],
  [gpx(trk('a')).slice(0, -40), ', line 7: the file is not valid XML'],
  [`// exported\n${collection(line({}))}`, ', line 1: a comment or a code fence stands above the JSON'],
  [gpx(''), ': the GPX file has no track point'],
  ['<kml><Document/></kml>', ': the file is XML with the root "kml", not GPX'],
  [`<gpx>${'<a>'.repeat(100_000)}`, ': the XML is nested too deeply'],
])('names the place of a fault (%#)', (file, problem) => {
  expect(refusal(file)).toContain(`walk.csv${problem}`);
});

/** A table of one walk, or of two that are far apart and take turns, with one more column. */
function table(name: string, valueAt: (row: number) => unknown, walkers = 1): string {
  const rows = Array.from(
    { length: 24 },
    (_, row) => `${timeAt(row)},${60 + (row % walkers) + row / 1e4},${25 - row / 1e4},${valueAt(row)}`,
  );
  return `time,lat,lon,${name}\n${rows.join('\n')}\n`;
}

test.each([
  ['satellites', (row) => 7 + ((row * row) % 3)],
  ['satellites', () => 7],
  ['signal', (row) => 7 + ((row * row) % 3)],
  ['signal', (row) => 7 + (row >> 3)],
  ['activity', (row) => (row % 7 < 3 ? 'still' : 'walking')],
  ['id', (row) => row + 1],
  ['name', (row) => `TP${row}`],
  ['speed', (row) => row / 10],
  ['uploaded', (row) => (row === 5 ? 'never' : timeAt(row))],
])('takes a table with no id for one device, whatever its column %s holds (%#)', (name, valueAt) => {
  expect(read(table(name, valueAt))).toMatchObject({
    ids: ['device'],
    rows: 24,
    fps: 0.5,
    layout: expect.stringContaining('no id'),
  });
});

test('still finds an id with no known name, by the paths that it gives', () => {
  expect(read(table('rig', (row) => 7 + (row % 2), 2)).ids).toEqual(['7', '8']);
  const beside = table('signal,rig', (row) => `${row % 3},r${row % 2}`, 2);
  expect(read(beside)).toMatchObject({ ids: ['r0', 'r1'], layout: expect.stringContaining('id inferred') });
});

test('takes a time and a position with no header, and names a time that one device has twice', () => {
  expect(rowsOf(read(STROLL.map((place, at) => `${TIMES[at]},${place}\n`).join('')))).toEqual(strollOf('device'));
  const rows = Array.from({ length: 60 }, (_, row) => `${timeAt(row === 9 ? 8 : row)},60,${row}\n`);
  expect(refusal(`time,lat,lon\n${rows.join('')}`)).toMatch(
    /line 11: there is no id, and the one object appears twice .* line 10/,
  );
});

test.each([
  [
    '0 a,1 a,9000000 b,9000001 b',
    1,
    [0, 1000, 2000, 3000],
    'It will play for 3 seconds, skipping 104 days in one stretch with nobody present.',
  ],
  [
    '0 a,1 a,2 a,90000 a,90001 a',
    1,
    [0, 1000, 2000, 3000, 4000],
    'It will play for 4 seconds, skipping 25 hours in one stretch with nobody present.',
  ],
  ['0 a,1 b,2 b,300 a', 1, [0, 1000, 2000, 300_000], 'It will play for 5 minutes; --speed makes that shorter.'],
  ['0 a,3600 a,7200 a', 60, [0, 60_000, 120_000], 'It will play for 2 minutes.'],
  ['0 a,1 a,30 b', 10, [0, 100, 3000], 'It will play for 3 seconds.'],
  ['0 a', 1, [0], 'It will play for less than a second.'],
])('plays the seconds and ids %s at speed %d', (rows, speed, dueMs, said) => {
  const trace = read(
    `frame id x y\n${rows
      .split(',')
      .map((row) => `${row} 1 2\n`)
      .join('')}`,
  );
  const schedule = scheduleOf(trace, { speed, fps: 1 });
  expect([schedule.dueMs, describeSchedule(schedule)]).toEqual([dueMs, said]);
});
