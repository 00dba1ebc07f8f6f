// `earshot serve --check`.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { checkConfig } from '../../cli/config/check.js';
import { parseConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';
import { makeCredentials } from '../support/credentials.js';
import { run, scratchFolder } from './earshot.js';

const MAP = readFileSync(new URL('../../examples/authoritative/arena.map', import.meta.url));
const SECRET = 'hush'.repeat(8);
const DAY_MS = 86_400_000;

function check(lines: string[], nowMs = Date.now()) {
  const file = parseConfig(Buffer.from(lines.join('\n')), 'earshot.yaml', {});
  return checkConfig(optionsFrom({}, file), file, nowMs);
}

test('it says what it checked, though the port is taken, and dials nothing', async (context) => {
  let connections = 0;
  const server = createServer(() => connections++).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const { certificate, natsOperator } = makeCredentials(context);
  const config = {
    port,
    tls: certificate('broker', certificate('authority')),
    worlds: { arena: { map: 'arena.map', engine: 'tile' } },
    auth: { secrets: [SECRET], jwksUrl: `http://127.0.0.1:${port}/keys`, audience: 'game' },
    adminToken: SECRET,
    transport: { urls: [`nats://127.0.0.1:${port}`], credsFile: natsOperator().user('broker') },
    ingest: [{ url: `mqtt://ann:${SECRET}@127.0.0.1:${port}`, subscribe: 'vans/+', topic: 'vans', attrs: ['lat'] }],
  };
  const path = join(scratchFolder({ 'c.json': JSON.stringify(config), 'arena.map': MAP }), 'c.json');
  const { code, stdout, stderr } = await run(['serve', '--config', path, '--brokers', '2', '--check']);
  expect([code, stderr, connections]).toEqual([0, '', 0]);
  expect(stdout.replace(/ +/g, ' ').trimEnd().split('\n')).toEqual([
    'ok world engine cached; open ground',
    expect.stringMatching(/^ok worlds.arena engine tile; .*arena.map, \d+ by \d+, [\d,]+ tiles$/),
    expect.stringMatching(/^ok tls.cert fits its key; valid until \d{4}-\d\d-\d\d$/),
    "ok transport has a user's JWT and seed",
    'ok auth.secrets 1 secret',
    `skipped transport nats://127.0.0.1:${port} was not dialled`,
    `skipped ingest.0 mqtt://127.0.0.1:${port} was not dialled`,
    `skipped auth.jwksUrl the keys at 127.0.0.1:${port} were not fetched`,
    expect.stringMatching(/^warning: tls.cert expires on /),
    `${path} is valid, with 1 warning. No port was opened.`,
  ]);
});

test('with --json it prints one document, and a fault exits 2 with its line', async () => {
  const folder = scratchFolder({ 'c.yaml': 'port: 0\nworld:\n  map: gone.tmx\n' });
  const good = await run(['serve', '--check', '--engine', 'area', '--json']);
  const checked = [{ key: 'world', detail: 'engine area; open ground' }];
  expect([good.code, good.json()]).toEqual([0, { ok: true, config: null, checked, unchecked: [], warnings: [] }]);
  const bad = await run(['serve', '--check', '--config', join(folder, 'c.yaml'), '--json']);
  const message = expect.stringMatching(/c.yaml, line 3: world.map: .*gone.tmx: there is no such file/);
  expect([bad.code, bad.json()]).toEqual([2, { error: { code: 'invalid-map', message } }]);
});

test('a certificate must be in date, and fit its key', (context) => {
  const { certificate } = makeCredentials(context);
  const [{ cert, key }, other] = [certificate('broker'), certificate('other')];
  const tls = ['tls:', `  cert: ${cert}`, `  key: ${key}`];
  const transport = ['transport:', '  urls: [tls://127.0.0.1]', ...tls.slice(1)];
  expect(() => check(tls, Date.now() + 3 * DAY_MS)).toThrow(/^earshot.yaml, line 2: tls.cert: .* expired on 2/);
  expect(() => check(tls, Date.now() - DAY_MS)).toThrow(/tls.cert: .* not valid until/);
  expect(() => check(transport, Date.now() + 3 * DAY_MS)).toThrow(/line 3: transport.cert: .* expired/);
  expect(() => check(tls.with(2, `  key: ${other.key}`))).toThrow(/line 3: tls.key: it is not the key/);
});

test('it warns of what a start would, and of a certificate for another host', (context) => {
  const { certificate } = makeCredentials(context);
  const tls = `tls: ${JSON.stringify(certificate('broker', certificate('authority'), 'DNS:*.game.example,IP:::1'))}`;
  const misfits = (host: string) =>
    check([tls, `publicUrl: "wss://${host}"`]).warnings.filter((warning) => warning.includes('publicUrl')).length;
  expect(['eu1.game.example', '[::1]', 'game.example', '127.0.0.1'].map(misfits)).toEqual([0, 0, 1, 1]);
  expect(check(['auth: { secrets: [sixteen-letters-long] }', 'adminPort: 7401']).warnings).toEqual([
    expect.stringContaining('shorter than 32 bytes'),
    expect.stringContaining('set adminToken'),
  ]);
});

test('it warns of steering at a broker that has no address of its own', () => {
  const lines = ['steering: region', 'host: 0.0.0.0', 'allowUnauthenticated: true'];
  expect(check(lines).warnings).toEqual([expect.stringMatching(/^steering cannot .* publicUrl$/)]);
  expect(check([...lines, 'publicUrl: ws://broker-1.example.com']).warnings).toEqual([]);
});
