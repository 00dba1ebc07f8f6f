// Named users where a real backbone matters.
import { expect, it } from 'vitest';
import { connect } from '../../client-sdk/index.js';
import { closedLater, connectedNode, PATIENTLY, runningBackbone, runningBroker } from '../broker/running.js';
import { rejectionOf } from '../support/failures.js';
import { startServer } from '../support/servers.js';
import { ADMIN, AUTH, errorsOf, tokenFor } from './tokens.js';

it('a broker with no auth has no named users once it has met one with auth', async () => {
  const transport = await runningBackbone();
  const open = await runningBroker({ transport });
  const nodes = await Promise.all(
    [{ user: 'ann' }, { guest: 'the secret that Bob keeps' }, {}].map((options) => connectedNode(open.url, options)),
  );
  const errors = errorsOf(nodes[0]);
  await Promise.all(nodes.map((node, index) => node.state('vans', `van ${index}`, {}).ready));
  const guarded = await runningBroker({ transport, auth: AUTH });
  const watch = (await connectedNode(guarded.url, { token: tokenFor('ops', ADMIN) })).watch('vans');
  await watch.ready;
  expect([...watch.items.keys()].sort()).toEqual(['van 1', 'van 2']);
  await expect.poll(() => errors, PATIENTLY).toEqual([expect.stringMatching(/^unauthorized: .*names its own user/)]);
  expect(await rejectionOf(connect(open.url, { user: 'ann' }))).toContain('names its own user');
  // Here it may be meant for the backbone's server, so it is no error.
  expect((await connectedNode(transport, { user: 'ann' })).user).toBeUndefined();
});

it("over the backbone, user names the node's user unless it is a login with a password", async (context) => {
  const [mqtt, nats] = [
    await runningBackbone(),
    closedLater(await startServer('nats-server', context, { config: 'authorization { token: hunter2 }' })).url,
  ];
  await Promise.all([
    runningBroker({ transport: mqtt }),
    runningBroker({ transport: { urls: [nats], token: 'hunter2' } }),
  ]);
  const nodes = await Promise.all([
    connectedNode(mqtt, { user: 'ann' }),
    connectedNode(mqtt, { user: 'ann', password: 'hunter2' }),
    connectedNode(nats, { user: 'ann', token: 'hunter2' }),
  ]);
  expect(nodes.map(({ user }) => user)).toEqual(['ann', undefined, 'ann']);
});
