import { expect, test, vi } from 'vitest';
import { recorded } from '../../bench/thinning/a3/movement.js';
import { observe } from '../../bench/thinning/a3/observe.js';
import { Drawing } from '../../bench/thinning/drawing.js';
import { parseTrace } from '../../bench/traces/index.js';
import { Scope } from '../../tooling/scope.js';
import { run } from '../cli/earshot.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';

// These runs are bound by the processor, which a busy machine shares out.
vi.setConfig({ testTimeout: 120_000 });

async function studyOf(...flags: string[]) {
  const { code, json } = await run(['bench', 'a3', ...flags, '--json']);
  expect(code).toBe(0);
  return json().studies[0];
}

/** Two walk abreast toward +y, 5 apart, at 2 units a second for 20 seconds. */
function abreast() {
  const rows = Array.from({ length: 400 }, (_, frame) => `${frame},a,0,${frame / 10}\n${frame},b,5,${frame / 10}`);
  return recorded(parseTrace(`frame,id,x,y\n${rows.join('\n')}`, 'abreast'), 20, 60_000);
}

test('an avatar of a trace faces the way that it moves', () => {
  const frames = [...abreast().frames()];
  expect(frames).toHaveLength(400);
  expect(frames[10].get('b')).toEqual({ x: 5, y: 1, heading: Math.PI / 2 });
});

test('an observer counts only the others, and files their error under their distance', async () => {
  const drawing = new Drawing(10);
  const session = { movement: abreast(), observers: 1, world: {} };
  const { updates, enters } = await observe(new Scope(), session, { range: 10, intervalMs: 250 }, drawing);
  const bands = drawing.bands();
  expect([updates, enters]).toEqual([expect.closeTo(4, 0), 1 / 20]);
  expect(bands.map(({ samples }) => samples > 0)).toEqual([false, false, true, false, false]);
  // Drawing between real poses lags by one interval at least, in which the avatar walks 0.5.
  expect(bands[2].mean).toSatisfy((error) => error > 0.5 && error < 1.25);
});

test('A3 sends less than each other policy, and its error falls on far objects', async () => {
  const { populations, savings, drawn } = await studyOf('--avatars', '25', '--seconds', '20', '--range', '300');
  const [{ traffic }] = populations;
  const errors = Object.fromEntries(drawn.map(({ name, errors }) => [name, errors.map(({ mean }) => mean)]));
  expect(traffic.none.updates / (24 * 4)).toBeCloseTo(1, 1);
  expect(savings.updates.circle).toBeCloseTo(1 - traffic.A3.updates / traffic.circle.updates, 3);
  for (const rival of ['attenuated circle', 'field of view'])
    expect(savings.updates[rival]).toSatisfy((saving) => saving > 0 && saving < savings.updates.circle);
  expect(savings.bytes.circle).toSatisfy((saving) => saving > 0 && saving < savings.updates.circle);
  expect(errors['no thinning'][0]).toBeLessThan(errors.circle[0]);
  expect(errors.A3[0]).toBeLessThan(1.2 * errors.circle[0]);
  expect(errors.A3[3]).toBeGreaterThan(2 * errors.circle[3]);
});

test.skipIf(!hasSharedData)('A3 saves updates on a real crowd too', async () => {
  const trace = sharedData('traces/juelich_UNI_CORR_500_01.txt');
  const { savings } = await studyOf('--trace', trace, '--range', '3', '--seconds', '10', '--observers', '30');
  expect(savings.updates.circle).toSatisfy((saving) => saving > 0.3 && saving < savings.updates.none);
});

test.each([
  ['--range 10 --critical-range 20', '--critical-range: 20 is past the range, which is 10'],
  ['--fps 25', '--fps: needs --trace'],
])('"%s" is refused by name', async (flags, message) => {
  const { code, json } = await run(['bench', 'a3', ...flags.split(' '), '--json']);
  expect([code, json().error.message]).toEqual([2, message]);
});
