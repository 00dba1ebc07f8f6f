// What `pub`, `sub` and `token` say of input that may not mean what the user thinks.
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { type BrokerOptions, startBroker } from '../../broker/index.js';
import { parseWords } from '../../cli/words.js';
import { connect } from '../../client-sdk/index.js';
import { AUTH, SECRET } from '../access/tokens.js';
import { run, scratchFile, start } from './earshot.js';

async function brokerWith(options: BrokerOptions = {}) {
  const broker = await startBroker({ port: 0, logLevel: 'silent', ...options });
  onTestFinished(() => broker.close());
  return broker.url;
}

async function nodeAt(url: string) {
  const node = await connect(url);
  onTestFinished(() => node.close());
  return node;
}

test('a number that may be a name is warned of, with the way to give it as text', () => {
  const warnings = [];
  const words =
    'eui=70E3 phone=+358401234567 id=-1234567890123456789 a=1.5e3 b=1e-3 c=60.10 d=-7 e=007 f="70E3" g=70E3F';
  const attrs = parseWords(words.split(' '), 'attrs', (message) => warnings.push(message));
  expect(attrs).toMatchObject({ eui: 70_000, phone: 358_401_234_567, f: '70E3', g: '70E3F' });
  expect(warnings).toEqual([
    `warning: eui=70E3 is taken as the number 70000; for text, write eui='"70E3"'`,
    `warning: phone=+358401234567 is taken as the number 358401234567; for text, write phone='"+358401234567"'`,
    expect.stringContaining('id=-1234567890123456789 is taken as the number -1234567890123456800'),
  ]);
});

test('--data - reads standard input, as a shell or Windows writes it', async () => {
  const url = await brokerWith();
  const heard = [];
  await (await nodeAt(url)).subscribe('t', {}, ({ attrs, data }) => heard.push([attrs.n, data]));
  const inputs = [Buffer.from('\ufeff{"ä": [1,\r\n 2]}\r\n', 'utf16le'), 'two\nlines\n', '', gzipSync('text')];
  const runs = inputs.map((input, n) => {
    const pub = start(['pub', 't', `n=${n}`, 'eui=70E3', '--data', '-', '--url', url]);
    pub.child.stdin.end(input);
    return pub.ended;
  });
  const [first, , empty, binary] = await Promise.all(runs);
  expect(heard.sort()).toEqual([
    [0, { ä: [1, 2] }],
    [1, 'two\nlines'],
  ]);
  expect([first.code, first.stderr]).toEqual([0, expect.stringMatching(/^warning: eui=70E3 /)]);
  expect([empty.code, empty.stderr]).toEqual([2, expect.stringContaining('earshot: --data: standard input is empty')]);
  expect([binary.code, binary.stderr]).toEqual([2, expect.stringContaining('standard input is binary, not text')]);
});

test('sub hints at --watch when states come to its topic, and watches the globe by its flags', async () => {
  const url = await brokerWith();
  const node = await nodeAt(url);
  const plain = start(['sub', 'vans', '--url', url]);
  await plain.prints(/Listening/);
  const places = { near: [60.17, 24.95], far: [60.2, 24.94], fiji: [-17, 179.5] };
  for (const [key, [lat, lon]] of Object.entries(places)) node.state('vans', key, { lat, lon });
  await plain.prints(/"vans" has states, which are not events; to see them, add --watch\./);
  expect((await plain.stop()).stdout).toBe('');
  const ring = '[[24.9,60.19],[25,60.19],[25,60.21],[24.9,60.21],[24.9,60.19]]';
  const zone = scratchFile('zone.geojson', `\ufeff{"type":"Polygon","coordinates":[${ring}]}`);
  const watches = [
    ['--near', '60.17,24.94', '--radius-metres', '2000'],
    ['--within', zone],
    ['--bbox', '170,-20,-170,-10'],
  ];
  const runs = await Promise.all(
    watches.map((flags) => run(['sub', 'vans', ...flags, '--seconds', '0.1', '--json', '--url', url])),
  );
  expect(runs.map(({ json }) => json().messages.map(({ key }) => key))).toEqual([['near'], ['far'], ['fiji']]);
});

test('errors name flags', async () => {
  const url = await brokerWith({ auth: AUTH });
  const cases: [string[], string][] = [
    [['pub', 't', '--url', '127.0.0.1:7400'], "--url: expected a broker's URL"],
    [['pub', 't', '--user', '', '--url', url], '--user: expected a non-empty string'],
    [['pub', 't', '--key', '', '--url', url], '--key: expected a non-empty string'],
    [['sub', 't', '--url', url], 'The broker refused this node: it has no token; give --token, or set EARSHOT_TOKEN'],
    [
      ['sub', 't', '--near', '139.7,35.7', '--radius-metres', '5', '--url', url],
      '--near: latitude 139.7 is not from -90 to 90',
    ],
    [['sub', 't', '--max-items', '5'], '--max-items: needs a centre; give --near or --follow, with --radius-metres'],
    [['sub', 't', '--radius-metres', '5', '--url', url], '--radius-metres: needs a centre; give --near or --follow'],
  ];
  const runs = await Promise.all(cases.map(([args]) => run(args)));
  expect(runs.map(({ stderr }) => stderr)).toEqual(
    cases.map(([, said]) => expect.stringContaining(`earshot: ${said}`)),
  );
});

test('token --config needs only auth', async () => {
  const others = `transport: nats://\${UNSET_HOST}:4222\nworld: { engine: ./missing.mjs, map: missing.tmx }\nport: none\n`;
  const config = scratchFile('earshot.yaml', `${others}auth:\n  secrets: ["\${THE_SECRET}"]\n`);
  const args = ['token', 'ann', '--admin', '--config', config];
  const [signed, unset] = await Promise.all([run(args, { env: { THE_SECRET: SECRET } }), run(args)]);
  const node = await connect(await brokerWith({ auth: AUTH }), { token: signed.stdout.trim() });
  expect(node.user).toBe('ann');
  await node.close();
  expect(unset.stderr).toContain('line 5: auth.secrets.0: the environment variable THE_SECRET is not set');
});
