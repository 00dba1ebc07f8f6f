import { expect } from 'vitest';
import { replay } from '../../bench/replay/replay.js';
import { parseTrace } from '../../bench/traces/index.js';
import { Scope } from '../../tooling/scope.js';

export const csvOf = (rows) => `frame,id,x,y\n${rows.map((row) => row.join(',')).join('\n')}\n`;

export const traceOf = (rows) => parseTrace(csvOf(rows), 'generated');

/** People who arrive one after another, loop round a square of side 20 times `scale`, and leave. */
export function strollers({ people = 24, frames = 60, scale = 1, origin = [0, 0] } = {}) {
  const rows = [];
  for (let id = 0; id < people; id++) {
    for (let frame = id; frame < frames - (id % 7) * 3; frame++) {
      const [x, y] = [Math.sin(id * 1.7 + frame / 11), Math.cos(id * 2.9 + frame / (7 + (id % 5)))];
      rows.push([frame, `p${id}`, origin[0] + 10 * scale * x, origin[1] + 10 * scale * y]);
    }
  }
  return rows;
}

export async function replayed(trace, options = {}) {
  const scope = new Scope();
  try {
    return await replay(scope, trace, { brokers: 1, speed: 1e6, tickMs: 10, ...options });
  } finally {
    await scope.close();
  }
}

/** Clean, and not for want of anything to get wrong. */
export function expectClean(report) {
  expect(report).toMatchObject({ problems: [], missing: 0, ghosts: 0, stale: 0, disordered: 0, ok: true });
  expect(report.inRange).toBeGreaterThan(0);
  expect(report.checks).toBeGreaterThan(report.inRange);
}
