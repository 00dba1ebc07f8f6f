// Each rule of docs/trackers.md, run against the sample that stands under it.
import { expect, test } from 'vitest';
import { parseConfig } from '../../cli/config/file.js';
import { createSim } from '../../testing/index.js';
import { blocksOf } from '../docs/pages.js';
import { loggedWarnings } from '../support/logs.js';

const [rules, samples] = ['yaml', 'text'].map((language) =>
  blocksOf(language).filter(({ page }) => page.endsWith('trackers.md')),
);
const cases = rules.map(({ code }, at) => ({
  ingest: parseConfig(Buffer.from(code), 'earshot.yaml', {}).options.ingest,
  ...Object.fromEntries(Array.from(samples[at].code.matchAll(/^(\w+) +(.*)$/gm), ([, name, text]) => [name, text])),
}));

test('the page has a sample for each rule', () => {
  expect([rules.length, samples.length]).toEqual([7, 7]);
});

test.each(cases)('$subject', async ({ ingest, subject, payload, key, attrs }) => {
  const warnings = loggedWarnings();
  const sim = createSim({ ingest, logLevel: 'warn' });
  sim.skew(sim.brokers[0], Date.UTC(2026, 1));
  await sim.restart(sim.brokers[0]);
  const watch = (await sim.connect()).watch(ingest[0].topic, {});
  sim.report(subject, payload);
  // The same from a year before is late, and a message with no position is passed over.
  sim.report(subject, payload.replace('2026-', '2025-').replace('1767261600', '1735725600'));
  sim.report(subject, { _type: 'lwt', type: 'text', VP: { lat: null }, position: { valid: false } });
  await sim.settle();
  expect(Array.from(watch.items.values(), ({ key, attrs }) => [key, attrs])).toEqual([[key, JSON.parse(attrs)]]);
  expect(sim.brokers[0].stats().ingest).toMatchObject([{ taken: 1, late: 1, ignored: 1, skipped: 0 }]);
  expect(warnings).toEqual(['dropped a report']);
});

test.each(cases.filter(({ payload }) => /decoded_payload|"object"|latitude_i/.test(payload)))(
  'a device with no fix is not put at 0, 0: $subject',
  async ({ ingest, subject, payload }) => {
    const sim = createSim({ ingest, logLevel: 'silent' });
    await sim.connect();
    sim.report(
      subject,
      payload.replace(/(itude(_i)?":)[\d.]+/g, (_, name) => `${name}0`),
    );
    await sim.settle();
    expect(sim.brokers[0].stats().ingest).toMatchObject([{ taken: 0, ignored: 1 }]);
  },
);
