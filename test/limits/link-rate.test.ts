import { expect, it } from 'vitest';
import { LagGauge } from '../../broker/sessions/lag-gauge.js';
import { LinkRate } from '../../broker/sessions/link-rate.js';

const TICK_MS = 50;

/** How long states have no room on an idle link of a byte per millisecond, once `send` has used it. */
function waitAfter(send: (rate: LinkRate) => void): number {
  const rate = new LinkRate(new LagGauge(true), 250, 0);
  rate.sample({ mark: { sentAtMs: 0, sentBytes: 500, flightBytes: 500, isUrgent: true }, totalMs: 500, lagMs: 400 });
  rate.stateRoomBytes(500, 0);
  send(rate);
  let waitMs = TICK_MS;
  while (rate.stateRoomBytes(500 + waitMs, 0) === 0) waitMs += TICK_MS;
  return waitMs;
}

it('a few states after many replies do not shut states out of an idle link', () => {
  const waitMs = waitAfter((rate) => {
    rate.sentEvents(20_000, 20_000);
    rate.sentStates(200);
  });
  expect(waitMs).toBeLessThan(1500);
});

it('a large state that has arrived is not paid for any longer', () => {
  expect(waitAfter((rate) => rate.sentStates(100_000))).toBeLessThan(1500);
});

it('states that overrun their room are paid for', () => {
  expect(waitAfter((rate) => rate.sentStates(1200))).toBeGreaterThan(300);
});
