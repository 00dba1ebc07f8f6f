import { expect, test } from 'vitest';
import { run, scratchFile, start } from './earshot.js';

const SECRET = 'hunter2, and enough after it to be strong';
const CONFIG = `auth:\n  secrets:\n    - \${SECRET}\n  audience: game\n  guests:\n    publish: [{ topic: chat }]\n`;

test('a token from the config of serve lets pub and sub do what it grants, and no more', async () => {
  const [config, env] = [scratchFile('earshot.yaml', CONFIG), { SECRET }];
  const serve = start(
    ['serve', '--config', config, '--port', '0', '--admin-port', 'off', '--log-level', 'debug', '--json'],
    { env },
  );
  const [admin, ann] = await Promise.all([
    run(['token', 'ops', '--admin', '--config', config], { env }),
    run(
      [
        'token',
        'ann',
        '--grants',
        '{"publish":[{"topic":"chat","where":{"by":"{user}"},"props":[]}]}',
        '--audience',
        'game',
        '--json',
      ],
      {
        env: { EARSHOT_SECRET: SECRET },
      },
    ),
  ]);
  const { url } = await serve.json();
  const { token } = ann.json();
  const sub = start(['sub', 'chat', '--count', '2', '--url', url, '--json'], { env: { EARSHOT_TOKEN: admin.stdout } });
  await sub.prints(/Listening/);
  const pubs = await Promise.all(
    [
      ['chat', 'by=ann', '--token', token],
      ['news', '--token', token],
      ['chat'],
      ['chat', '--guest', SECRET],
      ['chat', '--user', 'ann'],
    ].map((args) => run(['pub', ...args, '--url', url, '--json'])),
  );
  expect(pubs.map(({ code, json }) => [code, json().error?.code])).toEqual([
    [0, undefined],
    [1, 'forbidden'],
    [1, 'unauthorized'],
    [0, undefined],
    [1, 'unauthorized'],
  ]);
  const users = (await sub.ended).json().messages.map(({ from }) => from.user);
  expect(users.sort()).toEqual(['ann', expect.stringMatching(/^guest~/)]);
  const printed = [await serve.stop(), ...pubs].map(({ stdout, stderr }) => stdout + stderr).join();
  expect(printed).toContain('it has no token');
  for (const text of ['hunter2', token.split('.')[2]]) expect(printed).not.toContain(text);
});

test.each([
  [['--admin'], undefined, /^secret: set EARSHOT_SECRET/],
  [
    ['--grants', '{"publsh":[]}', '--secret', SECRET],
    undefined,
    /^--grants: "publsh" is unknown; did you mean "publish"/,
  ],
  [
    ['--admin'],
    'auth:\n  secrets:\n    - !hunter2\n',
    /line 3: the line cannot be read; put its secret in single quotes$/,
  ],
])('token %j is wrong use, and shows no secret', async (args, config, message) => {
  const more = config ? ['--config', scratchFile('earshot.yaml', config)] : [];
  const { code, json, stderr } = await run(['token', 'ann', ...args, ...more, '--json'], {
    env: { EARSHOT_SECRET: '' },
  });
  expect([code, json().error.message]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr).not.toContain('hunter2');
});
