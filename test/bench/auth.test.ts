import { expect, test } from 'vitest';
import { run } from '../cli/earshot.js';

test('the same walk is delivered with tokens and without', { timeout: 60_000 }, async () => {
  const { code, json } = await run('bench auth --players 4 --rounds 1 --seconds 1 --warmup 0 --json'.split(' '));
  const [off, on] = json().walks;
  expect([code, off.auth, on.auth]).toEqual([0, 'off', 'on']);
  expect(on.delivered).toBeGreaterThan(0);
  expect(json().cpuRatio).toBeCloseTo(on.cpuSeconds / off.cpuSeconds, 2);
});
