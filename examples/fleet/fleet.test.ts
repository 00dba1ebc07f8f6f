import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createSim } from 'earshot/testing';
import { expect, test } from 'vitest';
import { boxAt, watchVans } from './dispatcher.js';
import { reportsAt } from './vans.js';

test('the dispatcher has just the vans in its box, as both move', async () => {
  const rule = { url: 'mqtt://127.0.0.1', subscribe: 'vans/+/gps', topic: 'vans', attrs: ['lat', 'lon'] };
  const sim = createSim({ brokers: 2, ingest: [rule] });
  const lines: string[] = [];
  const watch = watchVans(await sim.connect(), (line) => lines.push(line));
  for (let seconds = 0; seconds < 60; seconds++) {
    const [reports, box] = [reportsAt(seconds, 40), boxAt(seconds)];
    for (const report of reports) sim.report(...report);
    await watch.update(box);
    await sim.advance(1000);
    const inside = reports.filter(([, at]) =>
      (['lat', 'lon'] as const).every((axis) => at[axis] >= box[axis][0] && at[axis] <= box[axis][1]),
    );
    expect(new Set(watch.items.keys())).toEqual(new Set(inside.map(([subject]) => subject.split('/')[1])));
  }
  expect(lines.filter((line) => line.includes('is outside')).length).toBeGreaterThan(10);
});

test('the program runs on real sockets, and ends by itself', async () => {
  const main = fileURLToPath(new URL('../../dist/examples/fleet/main.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [main, '2'], { timeout: 25_000 });
  expect(stdout).toMatch(/^\+ van-1 at 45\.520\d, -73\.569\d, parcels: 1 /m);
});
