import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { startBroker } from '../../broker/index.js';
import { parseConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';
import { connect } from '../../client-sdk/index.js';
import { ADMIN, tokenFor } from '../access/tokens.js';
import { scratchFile, start } from '../cli/earshot.js';
import { untyped } from '../support/failures.js';
import { freePort, startServer } from '../support/servers.js';
import { closedLater, connectedNode, eventFrom } from './running.js';

const HUSH = 'hunter2';
const LONG = HUSH.repeat(5);
const HOSTILE = [
  '__proto__',
  'constructor',
  'a\nearshot_forged 1',
  '"} 1\n{"level":60',
  '\u001b[2J',
  '*',
  '>',
  '#',
  '%s',
];

/** All that a program could print of the error, causes included. */
const wholeErrorOf = (action: () => unknown): Promise<string> =>
  (async () => action())().then(
    () => expect.unreachable(`nothing failed in ${action}`),
    (error) => inspect(error, { depth: 9, showHidden: true }),
  );

it('a broker at its most talkative shows no secret, and hostile names stay text, in its log and its metrics', async (context) => {
  const password = `${HUSH}-backbone`;
  const nats = closedLater(
    await startServer('nats-server', context, { config: `authorization { user: u, password: "${password}" }` }),
  );
  const transport = nats.url.replace('//', `//u:${password}@`);
  const options = {
    port: 0,
    adminPort: 0,
    adminToken: `${LONG}-admin`,
    auth: { secrets: [LONG] },
    transport,
    logLevel: 'trace',
  };
  const serve = start(['serve', '--json', '--config', scratchFile('earshot.json', JSON.stringify(options))]);
  const { url, adminUrl } = await serve.json();
  const scrape = async (token = options.adminToken): Promise<string> =>
    (await fetch(`${adminUrl}/metrics`, { headers: { authorization: `Bearer ${token}` } })).text();
  const seriesIn = (text: string): string[] => text.split('\n').map((line) => line.replace(/ \S+$/, ''));
  const before = await scrape();

  const good = HOSTILE.map((user) => tokenFor(user, { publish: [{ topic: 'own' }] }, {}, LONG));
  const admin = tokenFor('admin', ADMIN, {}, LONG);
  const bad = [
    tokenFor('u', ADMIN, { exp: 1 }, LONG),
    tokenFor('u', ADMIN),
    `${admin}x`,
    LONG,
    `${HUSH}.${HUSH}.${HUSH}`,
  ];
  const errors = await Promise.all(bad.map((token) => wholeErrorOf(() => connect(url, { token }))));
  const free = await connectedNode(url, { token: admin });
  for (const [at, name] of HOSTILE.entries()) {
    const node = await connectedNode(url, { token: good[at] });
    errors.push(await wholeErrorOf(() => node.subscribe(name, {}, () => {})));
    await (await free.join(name)).spawn({ id: name, type: name, x: 0, y: 0, tags: { [name]: name } }).ready;
  }
  expect(await eventFrom(free, free)).toBe('hello');
  const after = await scrape();
  errors.push(await scrape(`${LONG}-wrong`));
  const { stdout, stderr } = await serve.stop();

  const everything = [stdout, stderr, after, ...errors].join('\n');
  const parts = [HUSH, ...[admin, ...good, ...bad].flatMap((token) => token.split('.').slice(1))];
  expect(parts.filter((part) => everything.includes(part))).toEqual([]);
  expect(seriesIn(after)).toEqual(seriesIn(before));
  const lines = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ code }) => code === 'unauthorized')).toHaveLength(bad.length);
  expect(lines.filter(({ level }) => level > 40)).toEqual([]);
  expect(stderr).not.toContain('\u001b');
});

it('a secret in the wrong place or form is in no error', async () => {
  const nowhere = `127.0.0.1:${await freePort()}`;
  const rule = { subscribe: 'vans/+', topic: 'vans', keyLevel: 1, attrs: ['lat'] };
  const options = [
    ...[LONG, [LONG], { secrets: LONG }, { secrets: [[LONG]] }, { secret: LONG }].map((auth) => ({ auth })),
    ...[`ftp://u:${HUSH}@${nowhere}`, `u:${HUSH}@${nowhere}`].map((jwksUrl) => ({ auth: { jwksUrl } })),
    ...[HUSH, `${LONG} `, [LONG]].map((adminToken) => ({ adminPort: 0, adminToken })),
    ...['nats', 'mqtt', 'http'].map((scheme) => ({ transport: `${scheme}://u:${HUSH}@${nowhere}` })),
    ...[`http://u:${HUSH}@${nowhere}`, [`mqtt://u:${HUSH}@${nowhere}`, 7]].map((url) => ({
      ingest: [{ ...rule, url }],
    })),
    { ingest: `mqtt://u:${HUSH}@${nowhere}` },
    { ingest: [`mqtt://u:${HUSH}@${nowhere}`] },
    { publicUrl: `ws://u:${HUSH}@${nowhere}` },
    { adminToken: LONG },
  ];
  const files = [
    `adminToken: "${LONG}`,
    `adminToken: *${LONG}`,
    `adminToken: @${LONG}`,
    `adminToken: !${LONG} x\n x: y`,
    `{"auth": {"secrets": ["${LONG}",]`,
    `auth:\n  secrets: [${LONG}]\n  secrets: [${LONG}]`,
    `auth:\n  secrets:\n  -${LONG}`,
  ];
  const actions = [
    ...options.map((each) => () => startBroker(untyped({ port: 0, logLevel: 'silent', ...each }))),
    ...files.map((text) => () => optionsFrom({}, parseConfig(Buffer.from(text), 'earshot.yaml', {}))),
    ...[
      `ws://u:${HUSH}@${nowhere}`,
      `ws://${nowhere}/?token=${HUSH}`,
      `http://${nowhere}/?token=${HUSH}`,
      `nats://${HUSH}@${nowhere}`,
    ].map((url) => () => connect(url)),
    ...[{ token: [LONG] }, { token: { jwt: LONG } }, { tokn: LONG }, LONG].map(
      (each) => () => connect(`ws://${nowhere}`, untyped(each)),
    ),
  ];
  const errors = await Promise.all(actions.map(wholeErrorOf));
  expect(errors.filter((error) => error.includes(HUSH)).map((error) => error.slice(0, 200))).toEqual([]);
});
