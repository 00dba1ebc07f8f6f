// The result of `bench a3`, as text.
import { figure, percent, table } from '../../../tooling/table.js';
import { describeErrors } from '../drawing.js';
import type { ObserverTraffic } from './observe.js';
import { PAPER_SAVINGS, RIVALS, type ThinningPolicy, VIEWS } from './policies.js';
import type { Savings, Study } from './study.js';

const POLICIES = Object.keys(VIEWS) as ThinningPolicy[];

export function describeStudy(study: Study): string {
  const { range, criticalRange, fovDegrees, intervalMs, populations, savings, drawn } = study;
  const cell = (each: ObserverTraffic | undefined): string =>
    each ? `${figure(each.updates, 1)} (${figure(each.bytes)})` : '-';
  const rates = populations.map(({ avatars, traffic }) => [avatars, ...POLICIES.map((name) => cell(traffic[name]))]);
  const row = (label: string, shares: Savings): string[] => [label, ...RIVALS.map((rival) => percent(shares[rival]))];
  return [
    `Range ${figure(range, 6)}, critical range ${figure(criticalRange, 6)}, ${fovDegrees} degrees, ${intervalMs} ms.`,
    `Updates (and bytes) a second to one observer:\n${table([['avatars', ...POLICIES], ...rates])}`,
    table([
      ["A3's saving against", ...RIVALS],
      row('the paper', PAPER_SAVINGS),
      row('in updates', savings.updates),
      row('in bytes', savings.bytes),
    ]),
    describeErrors(drawn),
  ].join('\n\n');
}
