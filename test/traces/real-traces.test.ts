import { readFile } from 'node:fs/promises';
import { describe, expect, test } from 'vitest';
import { parseTrace, readTrace } from '../../bench/traces/index.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';
import { shuffled } from './samples.js';

const TRACES = [
  {
    file: 'ucy_students003.txt',
    counts: [17953, 434, 541],
    span: [0, 5400],
    peak: [52, 2520],
    box: [-0.1747, -0.2222, 15.437, 13.8542],
  },
  {
    file: 'ucy_zara01_obsmat.txt',
    counts: [5024, 148, 866],
    span: [1, 9011],
    peak: [20, 5431],
    box: [-7.351, 4.9784, 6.3593, 20.7272],
  },
  {
    file: 'juelich_UNI_CORR_500_01.txt',
    counts: [25536, 148, 1889],
    span: [98, 1986],
    peak: [20, 284],
    box: [-5.4845, 0.2186, 4.6697, 4.7043],
    fps: 25,
  },
  {
    file: 'lastrow_liverpool_chelsea.csv',
    counts: [4095, 21, 195],
    span: [0, 194],
    peak: [21, 0],
    box: [-0.6803, 15.1261, 54.8299, 99.15],
  },
];

function factsOf({ rows, ids, frames, bounds }) {
  const busiest = frames.reduce((best, frame) => (frame.samples.length > best.samples.length ? frame : best));
  return {
    counts: [rows, ids.length, frames.length],
    span: [frames[0].frame, frames.at(-1).frame],
    peak: [busiest.samples.length, busiest.frame],
    box: [bounds.minX, bounds.minY, bounds.maxX, bounds.maxY].map((value) => Number(value.toFixed(4))),
  };
}

describe.skipIf(!hasSharedData).each(TRACES)('$file (needs ../shared/data)', ({ file, fps, ...facts }) => {
  test('loads with no options and gives the published figures', async () => {
    const trace = await readTrace(sharedData(`traces/${file}`));
    expect(factsOf(trace)).toEqual(facts);
    expect(trace.fps).toBe(fps);
    expect(trace.ids.filter((id) => !/^\d+$/.test(id))).toEqual([]);
  });

  test('gives the same with no header and its rows shuffled', async () => {
    const lines = (await readFile(sharedData(`traces/${file}`), 'utf8')).split('\n');
    const rows = shuffled(
      lines.filter((line) => /^\s*\d/.test(line)),
      1,
    );
    expect(factsOf(parseTrace(rows.join('\n'), 'shuffled'))).toEqual(facts);
  });
});
