// `connect` with `retry` and `signal`.
import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { connect } from '../../client-sdk/index.js';
import { createSim } from '../../testing/index.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { connectedNode, runningBroker } from '../broker/running.js';
import { rejectionOf } from '../support/failures.js';

async function allDown(options = {}) {
  const sim = createSim({ brokers: 2, logLevel: 'silent', ...options });
  await sim.advance(1000);
  for (const broker of sim.brokers) sim.crash(broker);
  return sim;
}

it('keeps trying until any of the brokers is up, and only if it is asked to', async () => {
  const sim = await allDown();
  expect(await rejectionOf(sim.connect({ broker: [0, 1] }))).toMatch(/^unreachable/);
  const { signal } = new AbortController();
  const connecting = sim.connect({ broker: [0, 1], retry: true, signal });
  await sim.advance(30_000);
  await sim.restart(1);
  const upAtMs = sim.now;
  expect((await connecting).status).toBe('connected');
  expect(sim.now - upAtMs).toBeLessThan(1500);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

it('waits for room at a broker that is full', async () => {
  const { url } = await runningBroker({ limits: { maxConnections: 1 } });
  const first = await connectedNode(url);
  expect(await rejectionOf(connect(url))).toMatch(/^limit-exceeded/);
  const connecting = connectedNode(url, { retry: true });
  await sleep(100);
  await first.close();
  expect((await connecting).status).toBe('connected');
});

it('gives up with the reason of its signal, and leaves nothing running', async () => {
  const sim = await allDown();
  const [controller, reason] = [new AbortController(), new Error('the player went back to the menu')];
  const outcome = sim.connect({ retry: true, signal: controller.signal }).catch((error) => error);
  await sim.advance(3000);
  controller.abort(reason);
  expect(await outcome).toBe(reason);
  await sim.advance(100);
  expect(sim.pendingTasks).toBe(0);
  await sim.restart(0);
  await expect(sim.connect({ signal: controller.signal })).rejects.toBe(reason);
});

it('a signal ends the wait for a token, and does nothing to a node that has connected', async () => {
  const sim = createSim({ auth: AUTH });
  const [early, late] = [new AbortController(), new AbortController()];
  const token = tokenFor('ann', ADMIN);
  const abortFirst = async () => {
    early.abort();
    return token;
  };
  await expect(sim.connect({ token: abortFirst, signal: early.signal })).rejects.toMatchObject({ name: 'AbortError' });
  const node = await sim.connect({ token, signal: late.signal });
  late.abort();
  await sim.advance(1000);
  expect([node.status, sim.brokers[0].stats().nodes]).toEqual(['connected', 1]);
});

it('renews a token that has run out during the wait, but a bad one is final', async () => {
  const sim = await allDown({ auth: AUTH });
  let calls = 0;
  const token = (secret?: string) => () => tokenFor(`ann`, ADMIN, { exp: sim.now / 1000 + 10, call: calls++ }, secret);
  const connecting = sim.connect({ retry: true, token: token() });
  await sim.advance(30_000);
  await sim.restart(0);
  expect([(await connecting).status, calls]).toEqual(['connected', 2]);
  for (const bad of ['nonsense', token('another secret, which is long enough too')])
    expect(await rejectionOf(sim.connect({ retry: true, token: bad }))).toMatch(/^unauthorized/);
});

it('waits over the backbone too', async () => {
  const sim = await allDown();
  expect(await rejectionOf(sim.connectOverBackbone())).toMatch(/^unreachable/);
  const connecting = sim.connectOverBackbone({ retry: true });
  await sim.advance(20_000);
  await sim.restart(0);
  expect((await connecting).status).toBe('connected');
});

it('refuses options of the wrong type', async () => {
  const sim = createSim();
  expect(await rejectionOf(sim.connect({ retry: 5 }))).toMatch(/connect\.retry: expected true or false, got 5/);
  expect(await rejectionOf(sim.connect({ signal: new AbortController() }))).toMatch(/expected an AbortSignal/);
});
