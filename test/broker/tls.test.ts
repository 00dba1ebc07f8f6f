import { once } from 'node:events';
import { copyFileSync, readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { connect as connectTls } from 'node:tls';
import { expect, it, vi } from 'vitest';
import { settingsFrom } from '../../broker/config/settings.js';
import { connect } from '../../client-sdk/index.js';
import { systemClock } from '../../transports/system-clock.js';
import { start } from '../cli/earshot.js';
import { makeCredentials } from '../support/credentials.js';
import { rejectionOf, thrownBy } from '../support/failures.js';
import { closedLater, PATIENTLY, portOf, runningBroker } from './running.js';

/** The name in the certificate that a server shows, if `ca` has signed that. */
async function nameAt(url: string, ca: string): Promise<unknown> {
  const socket = connectTls({ host: '127.0.0.1', port: portOf(url), ca: readFileSync(ca) });
  await once(socket, 'secureConnect');
  const { subject } = socket.getPeerCertificate();
  socket.destroy();
  return subject.CN;
}

it('serve takes the files from its config, on one broker or several, and a node that trusts them is heard', async (context) => {
  const { certificate, write } = makeCredentials(context);
  const authority = certificate('authority');
  certificate('broker', authority);
  const config = write('earshot.yaml', 'tls: { cert: broker.pem, key: broker.key }\nport: 0\nadminPort: false');
  const env = { NODE_EXTRA_CA_CERTS: authority.cert };
  const serve = async (brokers: string): Promise<void> => {
    const { url } = await start(['serve', '--config', config, '--brokers', brokers, '--json']).json();
    expect(url).toMatch(/^wss:/);
    expect(await start(['pub', 't', '--url', url], { env }).ended).toMatchObject({ code: 0 });
    expect(await rejectionOf(connect(url))).toMatch(/^unreachable: .*certificate/);
    expect(await rejectionOf(connect(url.replace('wss', 'ws')))).toMatch(/^unreachable: /);
  };
  await Promise.all(['1', '2'].map(serve));
});

it('a renewed certificate is taken up, and a broken one is not', async (context) => {
  const { after } = systemClock;
  const hurry = vi.spyOn(systemClock, 'after').mockImplementation((ms, task) => after(ms === 10_000 ? 10 : ms, task));
  const log = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  context.onTestFinished(() => void [hurry.mockRestore(), log.mockRestore()]);
  const { certificate } = makeCredentials(context);
  const authority = certificate('authority');
  const [tls, renewed] = [certificate('old', authority), certificate('new', authority)];
  const { url } = await runningBroker({ tls, logLevel: 'error' });
  copyFileSync(renewed.cert, tls.cert);
  await expect.poll(() => log.mock.calls.join(), PATIENTLY).toContain('keeping the old TLS certificate');
  expect(await nameAt(url, authority.cert)).toBe('old');
  copyFileSync(renewed.key, tls.key);
  await expect.poll(() => nameAt(url, authority.cert), PATIENTLY).toBe('new');
});

it("on the user's HTTPS server, the URL is wss", async (context) => {
  const { cert, key } = makeCredentials(context).certificate('own');
  const server = closedLater(createServer({ cert: readFileSync(cert), key: readFileSync(key) }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  expect((await runningBroker({ server, path: '/earshot' })).url).toMatch(/^wss:\/\/127.0.0.1:\d+\/earshot$/);
});

it('wrong files are refused by their cause, and no key is shown', (context) => {
  const { certificate } = makeCredentials(context);
  const [one, other] = [certificate('one'), certificate('other')];
  const key = readFileSync(one.key, 'utf8');
  const wrong = [
    true,
    key,
    { cert: one.cert },
    { ...one, key: other.key },
    { cert: key, key },
    { ...one, key: 'gone.key' },
    { ...one, key: key.split('\n')[1].replaceAll('/', 'A') },
  ];
  expect(wrong.map((tls) => thrownBy(() => settingsFrom({ tls })).replace('invalid-config: ', ''))).toEqual([
    'tls: expected an object with cert and key',
    'tls: expected an object with cert and key',
    'tls: cert and key go together; give both',
    'tls.key: it is not the key of the certificate in cert',
    'tls.cert: it holds no certificate in PEM form, which starts with -----BEGIN CERTIFICATE-----',
    'tls.key: gone.key: there is no such file; check the path',
    'tls.key: there is no such file; check the path',
  ]);
});
