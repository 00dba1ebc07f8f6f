import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createSim } from 'earshot/testing';
import { expect, test } from 'vitest';
import { type Alert, hearAlerts, watchNearestFree, watchVans } from './dispatcher.js';
import { brokerOptions } from './fleet.js';
import { TOWN, toMetres } from './town.js';
import { reportsAt } from './vans.js';

test('the dispatcher has the vans in its box, the nearest free ones, and each crossing once', async () => {
  const zones = fileURLToPath(new URL('zones.json', import.meta.url));
  const sim = createSim({ brokers: 2, ...brokerOptions('mqtt://127.0.0.1', zones) });
  const node = await sim.connect();
  const [west, south, east, north] = [-73.6, 45.51, -73.57, 45.53];
  const [vans, nearest] = [watchVans(node, [west, south, east, north]), watchNearestFree(node, TOWN)];
  const alerts: Alert[] = [];
  await hearAlerts(node, (alert) => alerts.push(alert));
  const keysOf = (reports) => new Set(reports.map(([subject]) => subject.split('/')[1]));
  const metresOf = ([, report]) => Math.hypot(...toMetres(report));
  for (let seconds = 0; seconds < 120; seconds += 4) {
    const reports = reportsAt(seconds, 40);
    for (const report of reports) sim.report(...report);
    await sim.advance(1000);
    const inside = reports.filter(([, { lat, lon }]) => lon >= west && lon <= east && lat >= south && lat <= north);
    expect(new Set(vans.items.keys())).toEqual(keysOf(inside));
    const free = reports
      .filter((each) => each[1].free && metresOf(each) <= 2000)
      .sort((a, b) => metresOf(a) - metresOf(b));
    expect(new Set(nearest.items.keys())).toEqual(keysOf(free.slice(0, 3)));
  }
  expect(new Set(alerts.map(({ zone }) => zone))).toEqual(new Set(['Old Town', 'Depot', 'Harbour', 'Campus']));
  const count = alerts.length;
  node.publish('alerts', { ...alerts[0] });
  await sim.settle();
  expect(alerts).toHaveLength(count);
});

test('the program for a terminal runs on real sockets, and ends by itself', async () => {
  const main = fileURLToPath(new URL('../../dist/examples/fleet/main.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [main, '1'], { timeout: 25_000 });
  expect(stdout).toMatch(/^\+ van-\d+ at 45\.5\d{3}, -73\.5\d{3}, parcels: \d /m);
});
