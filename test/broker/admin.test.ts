import { request } from 'node:http';
import { describe, expect, it, vi } from 'vitest';
import { WebSocket } from 'ws';
import { AdminGuard } from '../../broker/admin/guard.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { startBroker, startMqttServer } from '../../broker/index.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { silentServer } from '../cli/earshot.js';
import { rejectionOf, thrownBy } from '../support/failures.js';
import { loggedWarnings } from '../support/logs.js';
import { freePort } from '../support/servers.js';
import { closedLater, connectedNode, metricsOf, PATIENTLY, portOf, runningBackbone, runningBroker } from './running.js';

// The real usual port may be another program's.
const usual = vi.hoisted(() => ({ USUAL_ADMIN_PORT: 0 }));
vi.mock('../../broker/admin/usual-port.js', () => usual);

const TOKEN = 'correct-horse-battery';

function ask(url: string, headers = {}, method = 'GET'): Promise<string> {
  return new Promise((resolve, reject) => {
    const asking = request(url, { headers, method, agent: false }, async (response) =>
      resolve(`${response.statusCode} ${(await response.toArray()).join('').trim()}`),
    );
    asking.on('error', reject).end();
  });
}

it('is off unless asked for, and goes with its broker', async () => {
  expect((await runningBroker()).adminUrl).toBeUndefined();
  const broker = await runningBroker({ adminPort: 0 });
  expect(broker.adminUrl).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(await ask(`${broker.adminUrl}/healthz`)).toBe('200 ok');
  expect(await ask(`${broker.adminUrl}/readyz?verbose`)).toBe('200 ready');
  expect(await ask(`${broker.adminUrl}/__proto__`)).toMatch(/^404 /);
  expect(await ask(`${broker.adminUrl}/metrics`, {}, 'DELETE')).toMatch(/^405 /);
  expect(await ask(`${broker.url.replace('ws', 'http')}/metrics`)).toMatch(/^426 /);
  await broker.close();
  await expect(ask(`${broker.adminUrl}/healthz`)).rejects.toThrow('ECONNREFUSED');
});

it('is healthy but not ready while it joins', async () => {
  const [backbone, adminPort] = [await silentServer(), await freePort()];
  // It fails once the backbone has gone, with the test.
  startBroker({ port: 0, adminPort, transport: `nats://127.0.0.1:${backbone.port}`, logLevel: 'silent' }).catch(
    () => {},
  );
  await backbone.dialled();
  expect(await ask(`http://127.0.0.1:${adminPort}/readyz`)).toBe('503 joining');
  expect(await ask(`http://127.0.0.1:${adminPort}/healthz`)).toBe('200 ok');
});

it('is not ready while it drains', async () => {
  const transport = await runningBackbone();
  // Its node is sent to a place that never answers, so the drain takes its time.
  await runningBroker({ transport, publicUrl: `ws://127.0.0.1:${(await silentServer()).port}` });
  const broker = await runningBroker({ transport, adminPort: 0 });
  await connectedNode(broker.url);
  void broker.drain();
  expect(await ask(`${broker.adminUrl}/readyz`)).toBe('503 draining');
});

it('measures nodes, objects, traffic, ticks, links, the quota and refusals', async () => {
  const backbone = closedLater(await startMqttServer({ port: 0 }));
  const options = { transport: backbone.url, adminPort: 0, dynfilter: { quotaBytes: 1e9 } };
  const [broker, peer] = [await runningBroker(options), await runningBroker(options)];
  const [world, other] = await Promise.all([broker, peer].map(async ({ url }) => (await connectedNode(url)).join()));
  const masters = [world, world, other].map((each) => each.spawn({ type: 'crate', x: 0, y: 0 }));
  const view = world.view({ x: 0, y: 0, range: 10 });
  await expect.poll(() => view.objects.size, PATIENTLY).toBe(3);
  masters[2].move({ x: 1 });
  const stranger = new WebSocket(broker.url).on('open', () => stranger.send(Uint8Array.of(99)));
  await expect
    .poll(() => metricsOf(broker), PATIENTLY)
    .toMatchObject({
      earshot_ready: 1,
      earshot_nodes: 1,
      earshot_objects: 2,
      earshot_states: 3,
      earshot_watches: 1,
      earshot_updates_total: 1,
      'earshot_messages_total{direction="toNodes",kind="enter"}': 3,
      'earshot_refusals_total{reason="malformed-frame"}': 1,
      earshot_peers: 1,
      earshot_silent_peers: 0,
      earshot_backbone_up: 1,
      earshot_quota_bytes: 1e9,
    });
  const metrics = await metricsOf(broker);
  const rising = ['tick_duration_seconds_sum', 'bytes_total{direction="toNodes",kind="update"}', 'quota_used_bytes'];
  for (const name of rising) expect(metrics[`earshot_${name}`], name).toBeGreaterThan(0);
  await backbone.close();
  await expect.poll(() => metricsOf(broker), PATIENTLY).toMatchObject({ earshot_backbone_up: 0, earshot_ready: 1 });
  await expect.poll(async () => (await metricsOf(broker)).earshot_event_loop_lag_seconds_count).toBeGreaterThan(0);
});

it('answers no page of another site, nor one whose name has been pointed at loopback', async () => {
  const { adminUrl } = await runningBroker({ adminPort: 0 });
  const [url, port] = [`${adminUrl}/metrics`, portOf(adminUrl)];
  for (const host of ['game.example', '127.0.0.1.game.example', 'localhost.game.example', '[']) {
    expect(await ask(url, { host: `${host}:${port}` })).toMatch(/^403 /);
  }
  for (const host of ['localhost', '[::1]']) expect(await ask(url, { host: `${host}:${port}` })).toMatch(/^200 /);
  for (const origin of ['https://game.example', 'null']) expect(await ask(url, { origin })).toMatch(/^403 /);
  expect(await ask(url, { origin: 'https://game.example', connection: 'upgrade', upgrade: 'websocket' })).toMatch(
    /^403/,
  );
  expect(await ask(url, { origin: adminUrl })).toMatch(/^200 /);
  expect(await ask(`${adminUrl}/healthz`, { host: 'pod.example' })).toBe('200 ok');
});

it('with a token, answers only the probes without it', async () => {
  const { adminUrl } = await runningBroker({ adminPort: 0, adminToken: TOKEN });
  const withToken = (authorization: string) => ask(`${adminUrl}/metrics`, { authorization, host: 'ops.example' });
  expect(await ask(`${adminUrl}/metrics?token=${TOKEN}`)).toMatch(/^401 /);
  for (const wrong of ['Bearer', `Bearer ${TOKEN}x`, TOKEN, 'Basic Og=='])
    expect(await withToken(wrong)).toMatch(/^401/);
  for (const right of [`Bearer ${TOKEN}`, `Basic ${btoa(`:${TOKEN}`)}`]) expect(await withToken(right)).toMatch(/^200/);
  expect(await ask(`${adminUrl}/readyz`)).toBe('200 ready');
});

describe('with auth', () => {
  const admin = tokenFor('ops', ADMIN);
  const others = [
    '',
    tokenFor('server', { worlds: { '*': { host: true } } }),
    tokenFor('ops', ADMIN, { exp: 1 }),
    tokenFor('ops', ADMIN, {}, 'another secret'),
  ];

  it('takes a signed token that grants admin, and no other', async () => {
    const warnings = loggedWarnings();
    const { adminUrl } = await runningBroker({ adminPort: 0, adminToken: TOKEN, auth: AUTH, logLevel: 'warn' });
    for (const path of ['/', '/metrics']) {
      for (const authorization of [`Bearer ${admin}`, `Basic ${btoa(`:${admin}`)}`, `Bearer ${TOKEN}`])
        expect(await ask(adminUrl + path, { authorization })).toMatch(/^200/);
      for (const token of others)
        expect(await ask(adminUrl + path, { authorization: `Bearer ${token}` })).toMatch(/^401/);
    }
    expect(await ask(adminUrl, { authorization: `Bearer ${admin}`, origin: 'http://other.example' })).toMatch(/^403/);
    expect(warnings).toEqual([]);
  });

  it('says what is wrong with a token, and names only those that it takes', async () => {
    const refusalOf = async (options, token) => {
      const { admin } = settingsFrom({ adminPort: 0, adminHost: '0.0.0.0', ...options });
      return (await new AdminGuard(admin, undefined).refusalOf({ authorization: `Bearer ${token}` })).text;
    };
    expect(await refusalOf({ auth: AUTH }, others[1])).toMatch(/does not grant admin; give a token that grants admin,/);
    expect(await refusalOf({ auth: AUTH }, others[2])).toMatch(/its token has expired; give/);
    expect(await refusalOf({ auth: AUTH, adminToken: TOKEN }, 'typo')).toMatch(/^unauthorized: give adminToken, or a/);
    const guests = { auth: { guests: {} } };
    expect(await refusalOf({ ...guests, adminToken: TOKEN }, admin)).toMatch(/^unauthorized: give adminToken, as/);
    expect(await rejectionOf(refusalOf(guests, admin))).toMatch(/^invalid-config: adminHost: .*set adminToken$/);
  });

  it('and no adminToken warns that it is open to this machine', async () => {
    const warnings = loggedWarnings();
    await runningBroker({ adminPort: 0, logLevel: 'warn' });
    const { adminUrl } = await runningBroker({ adminPort: 0, auth: AUTH, logLevel: 'warn' });
    expect(warnings).toEqual([expect.stringMatching(/inspector shows every user.* set adminToken$/)]);
    expect(await ask(adminUrl)).toMatch(/^200/);
    expect(await ask(adminUrl, { host: 'ops.example' })).toMatch(/^403/);
    expect(await ask(adminUrl, { host: 'ops.example', authorization: `Bearer ${admin}` })).toMatch(/^200/);
  });

  it('beyond loopback needs no adminToken, and believes no Host', async () => {
    const guard = new AdminGuard(settingsFrom({ adminPort: 0, adminHost: '0.0.0.0', auth: AUTH }).admin, undefined);
    const statusFor = async (token) =>
      (await guard.refusalOf({ host: 'localhost', authorization: `Bearer ${token}` }))?.status;
    expect(await Promise.all([admin, ...others].map(statusFor))).toEqual([undefined, 401, 401, 401, 401]);
  });
});

it.each([
  [{ adminPort: 0, adminHost: '0.0.0.0' }, 'adminHost: anyone who can reach 0.0.0.0 could look in; set adminToken'],
  [{ adminToken: TOKEN }, 'adminToken: there is no admin port; set adminPort'],
  [{ adminPort: 7400 }, 'adminPort: 7400 is the port for nodes; choose another'],
  [{ adminPort: true }, 'adminPort: expected a whole number from 0 to 65535, "auto" or false, got true'],
  [{ adminToken: 'hunter2' }, 'adminToken: expected a string of at least 16 ASCII characters, with no spaces'],
])('refuses %j', (options, message) => {
  expect(thrownBy(() => settingsFrom(options))).toBe(`invalid-config: ${message}`);
});

it('on "auto", never keeps another broker from starting', async () => {
  const port = await freePort();
  usual.USUAL_ADMIN_PORT = port;
  const [first, second] = [await runningBroker({ adminPort: 'auto' }), await runningBroker({ adminPort: 'auto' })];
  expect([first, second].map(({ adminUrl }) => portOf(adminUrl) === port)).toEqual([true, false]);
  const third = await runningBroker({ port, adminPort: 'auto' });
  expect((await connectedNode(`ws://127.0.0.1:${port}`)).status).toBe('connected');
  for (const { adminUrl } of [first, second, third]) expect(await ask(`${adminUrl}/readyz`)).toBe('200 ready');
  await third.close();

  await runningBroker({ adminPort: port });
  for (const options of [{ port }, { adminPort: port }]) {
    expect(await rejectionOf(runningBroker(options))).toMatch(/^port-in-use: /);
  }
});
