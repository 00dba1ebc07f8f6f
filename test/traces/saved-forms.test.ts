import { expect, test } from 'vitest';
import { crowd, expectRows, read, write } from './samples.js';

const rows = crowd();
const body = write(rows);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const decimalCommas = (separator) => (text) => text.replaceAll(',', separator).replaceAll('.', ',');

const FORMS = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no last line end': (text) => text.trimEnd(),
  'a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16': (text) => utf16(`\ufeff${text}`),
  'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  tabs: (text) => text.replaceAll(',', '\t'),
  bars: (text) => text.replaceAll(',', '|'),
  'runs of spaces': (text) => text.replace(/^|,|$/gm, '   '),
  'spaces after commas': (text) => text.replaceAll(',', ', '),
  'semicolons and decimal commas': decimalCommas(';'),
  'tabs and decimal commas': decimalCommas('\t'),
  'quoted decimal commas': (text) => text.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"'),
  capitals: (text) => text.toUpperCase(),
  'empty rows': (text) => text.replaceAll('\n', '\n\n,,,\n'),
  'comments between rows': (text) => text.replaceAll('\n', '\n# "still, walking\n'),
  'a title': (text) => `Morning walk,,,\nExported,2024-05-01\n\n${text}`,
  'a sep= line': (text) => `sep=;\n${text.replaceAll(',', ';')}`,
  'quoted fields': (text) => text.replace(/[^,\n]+/g, '"$&"'),
  'trailing separators': (text) => text.replaceAll('\n', ',\n'),
  exponents: (text) => text.replace(/-?[\d.]+/g, (number) => Number(number).toExponential(6)),
  'a code fence': (text) => `\`\`\`csv\n${text}\`\`\`\n`,
};

test.each(Object.entries(FORMS))('reads a file saved with %s', (_, save) => {
  expectRows(read(save(`frame,id,x,y\n${body}`)), rows);
  expectRows(read(save(body)), rows);
});

test('reports counts, bounds and layout, with frames ascending', () => {
  expect(read('id;frame;x;y\nb;10;-1,5;4\na;9;2;3\nb;9;0;7,25\n')).toEqual({
    rows: 3,
    ids: ['b', 'a'],
    frames: [
      {
        frame: 9,
        samples: [
          { id: 'a', x: 2, y: 3 },
          { id: 'b', x: 0, y: 7.25 },
        ],
      },
      { frame: 10, samples: [{ id: 'b', x: -1.5, y: 4 }] },
    ],
    bounds: { minX: -1.5, minY: 3, maxX: 2, maxY: 7.25 },
    layout:
      'separated by semicolons; header on line 1; frame = column 2 ("frame"), id = column 1 ("id"), x = column 3 ("x"), y = column 4 ("y")',
  });
});

test.each([
  ['Frame_ID,Track ID,Pos_X (m),posY\n', 'frame,id,x,y'],
  ['tick,player,lat,lon\n', 'frame,id,y,x'],
  ['# id frame y/m x/m\n', 'id,frame,y,x'],
  ['% columns: id, frame, y, x\n', 'id,frame,y,x'],
  ['frame,id,y,x\n,,m,m\n', 'frame,id,y,x'],
  ['frame,id,x,z\n', 'frame,id,x,y'],
  ['Bild,Läufer,Rechts,Hoch\n', 'frame,id,x,y'],
  ['# positions y and x\n', 'frame,id,x,y'],
])('reads the columns under %j', (header, keys) => {
  expectRows(read(header + write(rows, keys)), rows);
});

test('passes over an id column that only numbers the rows', () => {
  const numbered = rows.map((row, at) => ({ ...row, at }));
  expectRows(read(`id,player_id,frame,x,y\n${write(numbered, 'at,id,frame,x,y')}`), rows);
});

test('reads files joined end to end, each with its header', () => {
  const parts = [rows.slice(0, 20), rows.slice(20)].map((part) => `frame,id,x,y\n${write(part)}`);
  expectRows(read(parts.join('')), rows);
});

test('one id may be spelled several ways, while names and long serials stay apart', () => {
  const ids = [
    '1',
    '1.0',
    '1.000000e+00',
    "O'Neil",
    'O\u2019Neil',
    '007',
    '12e3',
    '9007199254740993',
    '9007199254740992',
  ];
  const trace = read(`frame,id,x,y\n${ids.map((id, frame) => `${frame},${id},0,0\n`).join('')}`);
  expect(trace.ids).toEqual(['1', "O'Neil", ...ids.slice(5)]);
});

test('reads names in Windows-1252', () => {
  expect(read(Buffer.from('frame,id,x,y\n0,Zoë,1,2\n', 'latin1')).ids).toEqual(['Zoë']);
});

test.each([
  ['0;a;1,234;2,345', 1.234],
  ['0;a;1.234,5;2', 1234.5],
  ['0;a;1,234.5;2', 1234.5],
  ['0;a;1,234;2.5', 1234],
  ['0;a;1.234;2', 1.234],
])('reads x in %s as %d', (row, x) => {
  expect(read(`frame;id;x;y\n${row}\n`).bounds.minX).toBe(x);
});

test.each(['30 Apr 2024|1 May 2024', '30-APR-24|01-MAY-24', 'April 30, 2024|May 1, 2024'])(
  'reads the dates %s',
  (dates) => {
    const [eve, day] = dates.split('|');
    expect(read(`time;id;x;y\n${eve} 23:59:58;a;0;0\n${day} 00:00:02;a;1;1\n`).fps).toBe(1 / 4);
  },
);

test('ids that differ only in their case stay apart, and the layout says so', () => {
  const { ids, layout } = read('frame,id,x,y\n0,ANN,0,0\n1,ann,1,1\n');
  expect(ids).toEqual(['ANN', 'ann']);
  expect(layout).toContain('such as "ANN" and "ann", are different objects');
});

test.each(['Muñoz', 'Hélène', 'Björn'])('reads %s in Latin-1, though its bytes are Shift JIS too', (name) => {
  expect(read(Buffer.from(`frame,id,x,y\n0,${name},1,2\n`, 'latin1')).ids).toEqual([name]);
});
