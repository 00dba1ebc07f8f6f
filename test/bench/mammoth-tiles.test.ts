import { expect, test, vi } from 'vitest';
import { tilesFindings } from '../../bench/mammoth/tiles-findings.js';
import { experiment } from './experiment.js';

test('smaller tiles send less that is false, and every engine shows the same moves', async () => {
  const progress = vi.fn();
  const { ok, report } = await experiment('mammoth-tiles', { players: 12, seconds: 10, maxTiles: 128 }, progress);
  const [tile, area, [cached]] = ['tile', 'area', 'cached'].map((name) =>
    report.runs.filter(({ engine }) => engine === name),
  );
  expect([ok, tile.map(({ tiles }) => tiles)]).toEqual([true, [8, 18, 32, 72, 128]]);
  expect(tile.at(-1).falseUpdates).toBeLessThan(tile[0].falseUpdates / 2);
  expect(new Set(area.map(({ updates }) => updates)).size).toBe(1);
  expect(cached.falseUpdates).toBe(0);
  // A move that crosses the edge of a view may count as an update under one engine, and as an enter under another.
  for (const run of report.runs) expect((run.updates - run.falseUpdates) / cached.updates).toBeCloseTo(1, 1);
  expect(progress).toHaveBeenCalledTimes(report.runs.length);
});

test('the best number of tiles is judged from the bytes', () => {
  const runs = [32, 242, 1058].map((tiles, at) => ({
    ...{ engine: 'tile', tiles, falseUpdates: 9 - at, subscriptions: [1, 3, 2][at] },
    ...{ bytesToNodes: [5, 1, 5][at], bytesFromNodes: 1, bytesAtPaperSizes: [1, 5, 5][at] },
  }));
  expect(tilesFindings(runs).map(({ agrees }) => agrees)).toEqual([true, false, true, false]);
  expect(tilesFindings(runs.slice(0, 2))).toHaveLength(2);
});
