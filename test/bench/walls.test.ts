import { expect, test } from 'vitest';
import { wallsFigures } from '../../bench/experiments/walls-report.js';
import { roomsMap } from '../../bench/loads/rooms.js';
import { polygonsOfRows } from '../../testing/conformance/floor-plan.js';
import { groundOf } from '../../tooling/bots/ground.js';
import { run, scratchFile } from '../cli/earshot.js';
import { TOWN } from '../cli/town.js';
import { caveRows } from '../support/generated-maps.js';

test('bots keep to open cells, keep moving, and repeat their walk', () => {
  const rows = caveRows(1);
  const ground = groundOf({ map: polygonsOfRows(rows) }, 20);
  const pathOf = (number) => {
    const walker = ground.walker(number);
    return Array.from({ length: 200 }, () => ({ ...walker.step(ground.stride) }));
  };
  const poses = Array.from({ length: 20 }, (_, number) => pathOf(number)).flat();
  expect(poses.filter(({ x, y }) => rows[Math.floor(y)]?.[Math.floor(x)] !== '.')).toEqual([]);
  expect(new Set(poses.map(({ x }) => x)).size).toBeGreaterThan(0.9 * poses.length);
  expect(pathOf(0)).toEqual(poses.slice(0, 200));
});

test('the generated map has walls', () => {
  expect(groundOf({ map: roomsMap() }, 1).warnings).toEqual([]);
});

test('the same bots see everyone on open ground, and only their own side with the wall', {
  timeout: 60_000,
}, async () => {
  const flags = ['--players', '10', '--rounds', '1', '--seconds', '2', '--warmup', '0', '--json'];
  const { code, json } = await run(['bench', 'walls', '--map', scratchFile('town.tmj', TOWN), ...flags]);
  const [{ open, walls }] = json().rounds;
  expect([code, json().range, open.meanVisible]).toEqual([0, 40 * 16, 9]);
  expect(walls.meanVisible).toBeLessThan(9);
  expect(json().bytesSaved).toBeCloseTo(1 - walls.bytesToNodes / open.bytesToNodes, 2);
  expect(json().cpuRatio).toBeGreaterThan(0);
});

test('one disturbed round does not move the ratio of CPU', () => {
  const walk = (cpuSeconds, bytesToNodes) => ({ cpuSeconds, bytesToNodes, sendLateP99Ms: 1 });
  const rounds = [1.2, 9, 1.3].map((cpu) => ({ open: walk(1, 100), walls: walk(cpu, 60) }));
  expect(wallsFigures(rounds)).toMatchObject({ bytesSaved: 0.4, cpuRatio: 1.3, clientsKeptUp: true });
});
