import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { readTrace } from '../../bench/traces/index.js';
import { crowd, read, refusal, write } from './samples.js';

const lines = write(crowd()).trimEnd().split('\n');

test('a missing file and a directory are named', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'earshot-trace-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const missing = join(folder, 'walk.csv');
  await expect(readTrace(missing)).rejects.toMatchObject({
    code: 'invalid-trace',
    message: `${missing}: there is no such file; check the path`,
  });
  await expect(readTrace(folder)).rejects.toThrow(`${folder}: this is a directory`);
});

test.each([
  ['is empty', ' \n'],
  ['is binary', Uint8Array.from({ length: 256 }, (_, byte) => byte)],
  ['is binary', Buffer.from('frame,id,x,y\n0,a\0b,1,2\n')],
  ['line 2: the line has a terminal', Buffer.from('frame,id,x,y\n0,\x1b[32mZoë,1,2\n')],
  ['compressed with gzip', gzipSync(lines.join('\n'))],
  ['looks like JSON', '[{"frame": 0, "id": 1, "x": 2, "y": 3}]'],
  ['line 1: the line is 200000 characters long', '1,'.repeat(100_000)],
  ['no data rows', 'frame,id,x,y\n'],
  ['no data rows', '# nothing yet\n'],
  ['only 3 columns', '1,2,3\n2,2,4\n'],
  ['no column is named id', 'frame,x,y,z\n0,1,2,0\n'],
  ['must be above 0', '# fps: 0\nframe,id,x,y\n0,1,2,3\n'],
  ['a fraction or thousands', 'frame\tid\tx\ty\n0\t1\t1,234\t2\n'],
  ['may be a row or a comment', 'id,frame,x,y\nball,0,1,2\n#7,0,3,4\n'],
  ['line 2: the quotes', 'frame,id,x,y,note\n0,a,1,2,"oops\n1,a,1,2,fine\n2,a,1,2,oops"\n'],
  ['line 5: column 3 ("x")', 'frame,id,x,y,note\n0,a,1,2,"two\nlines"\n\n1,a,?,2,\n'],
])('says %j (%#)', (problem, file) => {
  const message = refusal(file);
  expect(message).toMatch(/^walk\.csv[:,]/);
  expect(message).toContain(problem);
});

test.each([
  ['99,1,4.5', '"99,1,4.5" has 3 fields'],
  ['99,1', '"99,1" has 2 fields'],
  ['99,1,4,5,6,5', 'has 6 fields'],
  ['99,1,abc,4.5', 'is "abc", but x must be a finite number'],
  ['99,1,NaN,NaN', 'is "NaN"'],
  ['99,1,4.5,-Infinity', 'is "-Infinity", but y'],
  ['99,1,4.5,1e999', 'is "1e999"'],
  ['99,1,0x10,4.5', 'is "0x10"'],
  ['99,1,,4.5', 'is empty'],
  ['99,,3.5,4.5', 'every row needs an id'],
  ['#N/A,1,3.5,4.5', 'is "#N/A"'],
  ['9.5,1,3.5,4.5', 'a frame must be a whole number'],
  ['99,1,"3.5,4.5', 'do not pair up'],
])('names the line and the value of the row %j, wherever it stands', (row, problem) => {
  for (const header of [[], ['frame,id,x,y']]) {
    for (const at of [0, 30, lines.length]) {
      const message = refusal([...header, ...lines.toSpliced(at, 0, row)].join('\n'));
      expect(message).toContain(`walk.csv, line ${header.length + at + 1}: `);
      expect(message).toContain(problem);
    }
  }
});

test('a repeated frame and id names both lines', () => {
  expect(refusal([...lines, '2,1.0,3.5,4.5'].join('\n'))).toContain(
    'line 61: id "1" appears twice in frame "2", first on line 3',
  );
});

test('any text gives a trace with finite bounds or an invalid-trace error', () => {
  const field = fc.constantFrom('0', '1', '2', '3.5', '1,234', '', 'x', 'y', 'id', 'time', '"', '#', 'NaN', '10:00:00');
  const table = fc.array(fc.array(field, { minLength: 3, maxLength: 5 }), { maxLength: 5 });
  const property = fc.property(table, fc.constantFrom(',', ';', ' '), (rows, separator) => {
    const text = rows.map((row) => row.join(separator)).join('\n');
    let bounds: object;
    try {
      bounds = read(text).bounds;
    } catch {
      expect(refusal(text)).toMatch(/^walk\.csv/);
      return;
    }
    expect(Object.values(bounds).every(Number.isFinite)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
