import { describe, expect, onTestFinished, test } from 'vitest';
import { startMqttServer } from '../../broker/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { expectClean, replayed, strollers, traceOf } from './replaying.js';

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  test.each([
    ['degrees of latitude', { scale: 1e-4, origin: [-73.57, 45.5] }],
    ['coordinates past 32 bits', { scale: 1e4, origin: [-5e12, 5e12] }],
  ])('%s replay clean with the default range', async (_name, shape) => {
    const report = await replayed(traceOf(strollers({ people: 10, frames: 20, ...shape })), { engine });
    expectClean(report);
    expect(report.precision).toBeLessThanOrEqual(report.range / 1000);
  });

  test('the edge and the corner are in view, and one step past them is not', async () => {
    const step = 1 / 512;
    const rows = [3, 3 + step, 3 + step / 4].flatMap((x, frame) => [
      [frame, 'a', 0, 0],
      [frame, 'b', x, -3],
    ]);
    const report = await replayed(traceOf(rows), { engine, range: 3 });
    expectClean(report);
    expect(report).toMatchObject({ precision: step, checkpoints: 3, checks: 6, inRange: 4 });
  });
});

test('an id that is absent from a frame stays where it was', async () => {
  const rows = [...[0, 1, 2, 3].map((frame) => [frame, 'a', frame / 10, 0]), [0, 'b', 1, 1], [2, 'b', 1, 2]];
  const report = await replayed(traceOf(rows), { range: 5 });
  // Both live at frames 0 to 2. Each enters both views once, and only `a` stays to see the other go.
  expect(report).toMatchObject({ ok: true, checks: 6, inRange: 6, events: { enter: 4, leave: 1 } });
});

test('frames are paced by their numbers, not by their count', async () => {
  const rows = [1000, 1001, 1040].flatMap((frame) => ['a', 'b'].map((id) => [frame, id, frame / 100, 0]));
  const report = await replayed(traceOf(rows), { fps: 20, speed: 4 });
  expect(report.ok).toBe(true);
  expect(report.seconds).toBeGreaterThanOrEqual(0.5);
});

test('a trace with no two objects at once is checked against a bystander', async () => {
  const rows = [0, 1, 2, 3].map((frame) => [frame, frame < 2 ? 'a' : 'b', frame, 0]);
  expect(await replayed(traceOf(rows))).toMatchObject({
    ok: true,
    objects: 2,
    hasBystander: true,
    checks: 8,
    inRange: 4,
  });
});

test('two replays of one trace on one backbone do not mix', async () => {
  const mqtt = await startMqttServer({ port: 0 });
  onTestFinished(() => mqtt.close());
  const trace = traceOf(strollers({ people: 10, frames: 20 }));
  const reports = await Promise.all([1, 2].map(() => replayed(trace, { brokers: 2, transport: mqtt.url })));
  for (const report of reports) expectClean(report);
});
