// A simulated broker's wall clock starts near 1970, so a step back makes it negative.
import { expect, it } from 'vitest';
import { createSim } from '../../testing/index.js';
import { ADMIN, AUTH, tokenFor } from './tokens.js';

it('a broker whose wall clock is before 1970 accepts a token', async () => {
  const sim = createSim({ auth: AUTH, logLevel: 'silent' });
  sim.skew(sim.brokers[0], -7_200_500);
  const node = await sim.connect({ token: tokenFor('ann', ADMIN) });
  expect(node.status).toBe('connected');
});
