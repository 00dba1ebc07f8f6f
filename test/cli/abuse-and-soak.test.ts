import { expect, test } from 'vitest';
import { judgePhase } from '../../bench/abuse/report.js';
import { judge } from '../../bench/soak/report.js';
import { run } from './earshot.js';

const bench = (line: string) => run(['bench', ...line.split(' '), '--json']);

test('a short abuse is refused by name, and costs the players no outage', { timeout: 120_000 }, async () => {
  const { code, json } = await bench(
    'abuse --attack mutated --attack together --frames 100 --seconds 1 --players 4 --abusers 6 --objects 10',
  );
  const { phases, refusals, ...report } = json();
  expect(phases.map(({ name, mishandled }) => [name, mishandled])).toEqual([
    ['quiet', 0],
    ['mutated', 0],
    ['together', 0],
  ]);
  expect(phases[1].frames).toBeGreaterThanOrEqual(100);
  expect(refusals['malformed-frame']).toBeGreaterThan(0);
  expect(report.peakRssBytes).toBeGreaterThan(20e6);
  expect([code, report]).toMatchObject([0, { ok: true, dropped: 0, gaps: 0, lostInputs: 0 }]);
});

test('a phase of abuse may double a delay or add 25 ms to it, and hold twice maxHeldBytes', () => {
  const quiet = { updateP99Ms: 55, eventP99Ms: 4, inputP99Ms: 4, liveBytesEach: 0, mishandled: 0 };
  const missed = (phase) => judgePhase({ ...quiet, ...phase }, quiet, 1000).missed;
  expect(missed({ updateP99Ms: 110, eventP99Ms: 29, liveBytesEach: 2000, lagMs: 999 })).toEqual([]);
  expect(missed({ updateP99Ms: 111, eventP99Ms: 30, inputP99Ms: null })).toEqual(['updates', 'events', 'inputs']);
  expect(missed({ liveBytesEach: 2001, lagMs: 1000, mishandled: 1 })).toEqual(['memory', 'lag', 'refusals']);
});

test('a short soak ends with empty tables, and makes no claim about memory', { timeout: 120_000 }, async () => {
  const { code, json } = await bench('soak --minutes 0.01 --visitors 6 --grace 2000');
  const { turnover, brokers } = json();
  expect(turnover.heard).toBeGreaterThan(turnover.nodes);
  expect(brokers.map(({ isFlat, leftOver }) => [isFlat, leftOver])).toEqual([
    [null, {}],
    [null, {}],
  ]);
  expect(code).toBe(0);
});

test('the soak tells a slow leak from warm-up', () => {
  const isFlat = (liveBytesAt: (minute: number) => number) => {
    const samples = Array.from({ length: 30 }, (_, minute) => ({
      minute,
      liveBytes: liveBytesAt(minute),
      rssBytes: 1,
    }));
    return judge(samples, 30, {}).isFlat;
  };
  expect([isFlat((minute) => 20e6 + 1e6 * Math.min(minute, 8)), isFlat((minute) => 20e6 + 1e5 * minute)]).toEqual([
    true,
    false,
  ]);
});
