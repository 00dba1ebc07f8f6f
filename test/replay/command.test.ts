import { expect, test } from 'vitest';
import { run, scratchFile, silentServer, start } from '../cli/earshot.js';
import { gpx, timeAt, trk } from '../traces/track-samples.js';
import { csvOf } from './replaying.js';

const preload = new URL('./sabotage.mjs', import.meta.url).href;
const FLAGS = ['--range', '5', '--speed', '1000', '--tick', '10'];

/** `a` stands at the origin while `b` takes these positions on the x axis. */
function visit(xs) {
  const rows = xs.flatMap((x, frame) => [
    [frame, 'a', 0, 0],
    [frame, 'b', x, 0],
  ]);
  return scratchFile('visit.csv', csvOf(rows));
}

test('a clean replay prints one document, and nothing on standard error', async () => {
  const { code, json, stderr } = await run(['replay', visit([9, 4, 2, 9]), ...FLAGS, '--json']);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(json()).toMatchObject({
    ...{ ok: true, objects: 2, rows: 8, bounds: { minX: 0, minY: 0, maxX: 9, maxY: 0 }, brokers: 2, tickMs: 10 },
    ...{ checks: 8, inRange: 4, missing: 0, ghosts: 0, stale: 0, disordered: 0 },
  });
});

test.each([
  ['drop an enter', [9, 4], 'missing'],
  ['drop a leave', [4, 9], 'ghosts'],
  ['drop a last move', [4, 3, 2], 'stale'],
  ['repeat an enter', [9, 4], 'disordered'],
  ['forget an object', [9, 4], 'missing'],
])('%s, with b at %j, raises %s alone and fails', async (SABOTAGE, xs, counter) => {
  const args = ['replay', visit(xs), ...FLAGS, '--brokers', '1', '--json'];
  const { code, json } = await run(args, { preload, env: { SABOTAGE } });
  expect(json()).toMatchObject({ ok: false, missing: 0, ghosts: 0, stale: 0, disordered: 0, [counter]: 1 });
  expect(json().problems).toMatchObject([{ frame: xs.length - 1, viewer: 'a', object: 'b' }]);
  if (counter !== 'disordered') expect(json().maxSettleTicks).toBe(10);
  expect(code).toBe(1);
});

test('the text gives the layout, and where a view went wrong', async () => {
  const args = ['replay', visit([9, 4]), ...FLAGS, '--brokers', '1', '--columns', 'frame,id,x,y'];
  const { stdout } = await run(args, { preload, env: { SABOTAGE: 'drop an enter' } });
  expect(stdout).toContain('visit.csv: separated by commas; header on line 1; frame = column 1');
  expect(stdout).toMatch(/^missing +1$/m);
  expect(stdout).toContain('frame 1: the view of "a" lacks "b"');
});

test('a bad row is wrong input, named by its line', async () => {
  const { code, stderr } = await run(['replay', visit([1, 2, 'NaN', 4])]);
  expect(code).toBe(2);
  expect(stderr).toMatch(/^earshot: .*visit.csv, line 7: [^\n]*\n$/);
});

test('a signal stops a replay, which has then not passed', async () => {
  const replay = start(['replay', visit([1, 2]), '--speed', '1e-9']);
  await replay.prints(/separated by/);
  const { code, stderr } = await replay.stop('SIGINT');
  expect({ code, stderr }).toEqual({ code: 1, stderr: 'earshot: Stopped by SIGINT before the work was done.\n' });
});

test('a signal while the backbone is being reached still gives one document', async () => {
  const { port, dialled } = await silentServer();
  const replay = start(['replay', visit([1, 2]), '--transport', `nats://127.0.0.1:${port}`, '--json']);
  await dialled();
  const { code, json } = await replay.stop('SIGTERM');
  expect([code, json().error.code]).toEqual([1, 'interrupted']);
});

test('a GPX file of one device is played, says for how long, and is checked against a bystander', async () => {
  const file = scratchFile('ride.gpx', gpx(trk('ann', (at) => timeAt(at < 2 ? at : 1e6 + at))));
  const { code, stdout } = await run(['replay', file, '--speed', '20', '--brokers', '1', '--tick', '10']);
  expect(stdout).toContain('It will play for 1 second, skipping 28 hours in one stretch with nobody present.');
  expect(stdout).toMatch(/^trace +1 object and a bystander, 4 rows.*^checks +8 pairs at 4 frames, 2 in range/ms);
  expect(code).toBe(0);
});
