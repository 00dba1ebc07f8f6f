import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { decode, encode } from '@msgpack/msgpack';
import { expect, it } from 'vitest';
import { parseTrace } from '../../bench/traces/index.js';
import { parseConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';
import { parseWords } from '../../cli/words.js';
import { loadMap } from '../../maps/prepare.js';
import { decodeMesh, encodeMesh, Terrain } from '../../maps/terrain.js';
import { loadRows, write } from '../maps/helpers.js';
import { entities, entity, field, intGrid, level, project, tagged, tiles, values } from '../maps/ldtk-samples.js';
import { flag, objectLayer, tiledMap, tileLayer, tileset, tmx } from '../maps/tiled-samples.js';
import { movingAiText } from '../support/generated-maps.js';
import { crowd, write as rowsAsText } from '../traces/samples.js';
import { collection, gpx, line, point, STROLL, timeAt, trk } from '../traces/track-samples.js';
import { AMPLY, faultsOf } from './fuzzing.js';

const ROWS = ['....', '.@@.', '...@'];
const CORNERS = [0, 8, 4].map((x, at) => ({ x, y: 3 * at * at }));
const SHAPES = [
  { id: 1, x: 5, y: 5, width: 10, height: 6, rotation: 30 },
  { id: 2, x: 22, y: 3, polygon: CORNERS },
  { id: 3, x: 2, y: 20, width: 8, height: 6, ellipse: true },
];
const zipped = deflateSync(Buffer.from(Uint32Array.from('000001100001', Number).buffer)).toString('base64');
const json = (value: object): string => JSON.stringify(value, null, 1);

const MAPS = [
  movingAiText(ROWS),
  json({ width: 40, height: 30, walls: [CORNERS.map(({ x, y }) => [x + 5, y + 5])] }),
  json(
    tiledMap(
      [tileLayer('ground', '1111 1221 1111'), objectLayer('collision', SHAPES)],
      tileset([{ id: 1, ...flag('collides') }]),
    ),
  ),
  json(
    tiledMap(
      [{ type: 'tilelayer', name: 'walls', chunks: [{ x: -2, y: 0, width: 2, height: 2, data: [1, 0, 0, 1] }] }],
      { infinite: true },
    ),
  ),
  tmx(`<tileset firstgid="1" tilewidth="10" tileheight="10"><tile id="0"><objectgroup>
    <object id="1" x="0" y="0" width="5" height="5"/></objectgroup></tile></tileset>
    <layer name="a" width="4" height="3"><data encoding="base64" compression="zlib">${zipped}</data></layer>`),
  tmx(`<group name="g" offsetx="2"><layer name="collision" width="4" height="3"><data encoding="csv">0,0,0,0,0,1,1,0,0,0,0,0</data>
    </layer><objectgroup name="collision"><object id="7" x="1" y="2"><polyline points="0,0 5,5 9,1"/></object></objectgroup></group>`),
];

const SPAWN = {
  id: 4,
  type: 'Mob',
  x: 9,
  y: 9,
  properties: [{ name: 'loot', type: 'class', propertytype: 'Loot', value: { gold: 3 } }],
};
const HEXAGONS = { orientation: 'hexagonal', hexsidelength: 4, staggeraxis: 'x', staggerindex: 'even' };
const ROOM = tiledMap([tileLayer('collision', '0000 0110 0000'), objectLayer('spawns', [SPAWN, ...SHAPES])]);
const FIELDS = [field('route', 'Array<Point>', [{ cx: 1, cy: 2 }]), field('key', 'EntityRef', { entityIid: 'k' })];
const LEVEL = level('A', [
  intGrid('Map', '0120 0000 0010'),
  tiles('Decor', '1000 0002'),
  entities('Things', [entity('Mob', 5, 5, { fieldInstances: FIELDS }), entity('Collider', 25, 15)]),
]);
const DEFS = { layers: [values('Map', ['wall', 'water'])], ...tagged({ Solid: [2] }) };
const STUB = level('B', null, { worldX: 40, worldY: 10, externalRelPath: 'level.ldtkl' });
const CLASSES = {
  folders: ['.'],
  propertyTypes: [
    { type: 'class', name: 'Loot', members: [{ name: 'gold', type: 'int', value: 1 }] },
    {
      type: 'class',
      name: 'Mob',
      useAs: ['object'],
      members: [{ name: 'bag', type: 'class', propertyType: 'Loot', value: {} }],
    },
  ],
};
const BESIDE = { 'room0_0.tmj': ROOM, 'room1_0.tmj': ROOM, 'level.ldtkl': LEVEL, 'game.tiled-project': CLASSES };

const WORLDS = [
  json({ ...ROOM, ...HEXAGONS }),
  tmx(
    `<layer name="collision"><data encoding="csv"><chunk x="-1" y="-3" width="2" height="2">1,0,0,1</chunk></data></layer>
    <objectgroup><object id="2" x="1" y="2"><properties><property name="a" type="class" propertytype="Loot"><properties>
    <property name="gold" type="int" value="2"/></properties></property></properties></object></objectgroup>`,
    { orientation: 'staggered', staggeraxis: 'y', staggerindex: 'odd', infinite: 1 },
  ),
  json({ type: 'world', maps: [0, 1].map((at) => ({ fileName: `room${at}_0.tmj`, x: 35 * at, y: 10 * at })) }),
  json({ patterns: [{ regexp: 'room(\\d+)_(\\d+)\\.tmj', multiplierX: 40, multiplierY: 30, offsetX: -5 }] }),
  json(project([LEVEL, STUB], DEFS)),
  json(project([], DEFS, { worlds: [{ identifier: 'W', worldLayout: 'LinearVertical', levels: [STUB, STUB] }] })),
  json(LEVEL),
  json({
    width: 40,
    height: 30,
    walls: [],
    objects: [{ id: 'a', x: 1, y: 2, properties: { to: [1] }, points: [[1, 2]] }],
  }),
];

function ask(terrain: Terrain): void {
  expect(terrain.canSee({ x: 0.5, y: 0.5 }, { x: 3.5, y: 0.5 })).toBeTypeOf('boolean');
}

/** Loads a map after writing the input to a file beside it, or over it. */
function mapReader(files: Record<string, unknown>, mutated: string): (input: Uint8Array) => void {
  const path = write(files);
  return (input) => {
    writeFileSync(join(dirname(path), mutated), input);
    const { mesh, objects } = loadMap(path);
    expect(() => ask(new Terrain(decodeMesh(encodeMesh(mesh))))).not.toThrow();
    expect(JSON.stringify(decode(encode(objects)))).toBe(JSON.stringify(objects));
  };
}

it.each([
  ['map', MAPS, 200, mapReader({ level: '' }, 'level')],
  ['world, LDtk project or staggered map', WORLDS, 160, mapReader({ level: '', ...BESIDE }, 'level')],
  ['Tiled project', [json(CLASSES)], 30, mapReader(BESIDE, 'game.tiled-project')],
])(
  'a mutated %s is refused by name, or gives a mesh and objects that a node can use',
  AMPLY,
  async (_, samples, cases, read) => {
    expect(await faultsOf({ samples, cases, codes: ['invalid-map'], read })).toEqual([]);
  },
);

it('a mutated mesh is refused by name, or answers', AMPLY, async () => {
  const samples = [encodeMesh(loadRows(ROWS).mesh)];
  const read = (input: Uint8Array): void => ask(new Terrain(decodeMesh(input)));
  expect(await faultsOf({ samples, cases: 300, codes: ['invalid-map'], read })).toEqual([]);
});

it('a mutated trace is refused by name, or gives finite positions in rising frames', AMPLY, async () => {
  const rows = crowd({ people: 3, frames: 5 });
  const timed = rows.map((row) => ({ ...row, time: new Date(1e12 + 1000 * row.frame).toISOString() }));
  const samples = [
    `frame,id,x,y\n${rowsAsText(rows)}`,
    rowsAsText(rows, 'frame,id,x,z,y,vx,vy', '\t'),
    `# framerate: 25\n# id frame x/m y/m\n${rowsAsText(rows, 'id,frame,x,y', ' ')}`,
    `"time";"id";"x";"y"\r\n${rowsAsText(timed, 'time,id,x,y', ';')}`,
    `time,lat,lon,signal\n${STROLL.map(([lon, lat], at) => `${timeAt(at)},${lat},${lon},${at % 2}\n`).join('')}`,
    gpx(`<wpt lat="1" lon="2"/>${trk('ann')}${trk('bob')}`),
    collection(
      line({ name: 'ann', coordTimes: STROLL.map((_, at) => timeAt(at)) }),
      line({ times: [1, 2, 3, 4.5].map(timeAt) }),
    ),
    collection(...STROLL.map((place, at) => point(place, { van: at % 2, time: 1.7e9 + at }))),
  ];
  const read = (input: Uint8Array): void => {
    const { frames } = parseTrace(input, 'walk.csv');
    const numbers = frames.flatMap(({ frame, samples }) => [frame, ...samples.flatMap(({ x, y }) => [x, y])]);
    expect(numbers.filter((number) => !Number.isFinite(number))).toEqual([]);
    expect(frames.filter(({ frame }, at) => at > 0 && frame <= frames[at - 1].frame)).toEqual([]);
  };
  expect(await faultsOf({ samples, cases: 300, codes: ['invalid-trace'], read })).toEqual([]);
});

it('a mutated config file is refused by name, or taken', AMPLY, async () => {
  const options = {
    ...{ port: 7400, tickMs: 20, origins: ['https://game.example'], proxies: ['10.0.0.0/8'], adminPort: 7401 },
    ...{
      worlds: { lobby: { engine: 'tile', precision: 0.5 } },
      dynfilter: { quotaBytes: 1000, periodMs: 1000, cellSize: 9 },
    },
    ...{ limits: { maxDataBytes: 1000, servers: { maxStates: 5 } }, auth: { secrets: ['s'.repeat(32)] } },
  };
  const yaml =
    // biome-ignore lint/suspicious/noTemplateCurlyInString: these are a config file's own variables
    'port: ${PORT:-7400}\ntransport: nats://${HOST}:4222\nworld: &base\n  engine: area\nworlds:\n  a: *base\n';
  const read = (input: Uint8Array) => optionsFrom({}, parseConfig(input, 'earshot.yaml', { HOST: 'localhost' }));
  const codes = ['invalid-config', 'not-supported', 'invalid-map'];
  expect(await faultsOf({ samples: [json(options), yaml], cases: 150, codes, read })).toEqual([]);
});

it('a mutated filter on the command line is refused by name, or taken', AMPLY, async () => {
  const samples = ['x=0..100 team=red alive=true {"rank":{"in":[1,2]}} name="7" y=..5'];
  const read = (input: Uint8Array) => parseWords(Buffer.from(input).toString().split(' '), 'filter');
  expect(await faultsOf({ samples, cases: 500, codes: ['invalid-argument', 'invalid-filter'], read })).toEqual([]);
});
