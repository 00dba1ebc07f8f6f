// biome-ignore-all lint/suspicious/noTemplateCurlyInString: config files name variables in this way
import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { parseConfig, readConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';

const load = (text, env = {}, flags = {}) => optionsFrom(flags, parseConfig(Buffer.from(text), 'c.yaml', env));

const YAML = '# café\nport: 7500\ncluster: zürich\nworld:\n  engine: area\n';
const JSON_TEXT = '{\n\t"port": 7500,\n\t"cluster": "zürich",\n\t"world": {"engine": "area"}\n}\n';
const FORMS = {
  'UTF-8': (text) => Buffer.from(text),
  'a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
};

test.each(Object.keys(FORMS))('YAML and JSON saved with %s read the same', (form) => {
  for (const text of [YAML, JSON_TEXT]) {
    expect(load(FORMS[form](text))).toEqual({ port: 7500, cluster: 'zürich', world: { engine: 'area' } });
  }
});

test('a file of comments sets nothing, and its variables are not needed', () => {
  expect(load('# port: ${PORT}\n')).toEqual({});
});

test.each(['port: ${PORT}', 'port: "${PORT}"', '{ port: ${PORT} }', '{"port": "${PORT}"}', '{"port":${PORT}}'])(
  '%s is a number',
  (text) => expect(load(text, { PORT: '7500' })).toEqual({ port: 7500 }),
);

test('a variable takes the type that its option has', () => {
  const text = 'cluster: ${N}\ntickMs: ${N}\nallowUnauthenticated: ${YES}\nworlds:\n  a.b:\n    precision: ${P}';
  expect(load(text, { N: '007', YES: 'true', P: '0.5' })).toEqual({
    cluster: '007',
    tickMs: 7,
    allowUnauthenticated: true,
    worlds: { 'a.b': { precision: 0.5 } },
  });
});

test('a number may be in quotes, or have a decimal comma that cannot be a mark between thousands', () => {
  const text = 'port: "7500"\ncluster: "12"\nworld:\n  precision: 0,001\n  maxTileSize: 2,5';
  expect(load(text)).toEqual({ port: 7500, cluster: '12', world: { precision: 0.001, maxTileSize: 2.5 } });
  expect(() => load('world:\n  maxTileSize: 2,500')).toThrow(
    'line 2: world.maxTileSize: expected a number above 0, got "2,500"',
  );
});

test('anchors and merges carry filled values', () => {
  const { worlds } = load('world: &base\n  precision: ${P}\nworlds:\n  a:\n    <<: *base\n    engine: area', {
    P: '2',
  });
  expect(worlds).toEqual({ a: { precision: 2, engine: 'area' } });
});

test('variables may be part of a value, have a default, or be escaped', () => {
  const text = 'transport:\n  urls: ["nats://${HOST}:${PORT:-4222}"]\ncluster: a$${HOST}';
  expect(load(text, { HOST: '127.0.0.1' })).toEqual({
    transport: { urls: ['nats://127.0.0.1:4222'] },
    cluster: 'a${HOST}',
  });
});

test.each(['x\nport: 1', 'x", "port": 1, "path": "/', '{ a: 1 }', '*alias', 'x # y', '${OTHER}', "$& '"])(
  'the value %j adds no structure',
  (value) => {
    for (const text of ['cluster: ${V}', '{"cluster": "${V}"}']) {
      expect(load(text, { V: value, OTHER: 'no' })).toEqual({ cluster: value });
    }
  },
);

test.each([
  ['port: 1\ncluster: ${NAME}', 'c.yaml, line 2: cluster: the environment variable NAME is not set'],
  ['cluster: ${constructor}', 'the environment variable constructor is not set'],
  ['cluster: ${NAME', 'c.yaml, line 1: cluster: "${NAME" does not name a variable'],
  ['${WORD}: 1', 'c.yaml, line 1: "${WORD}": a variable can stand in a value, but not in a key'],
  ['port: ${WORD}', 'c.yaml, line 1: port: expected a whole number from 0 to 65535, got "word"'],
  ['port: ${EMPTY}', 'c.yaml, line 1: port: expected a whole number from 0 to 65535, got ""'],
  ['port: 1\ntickMS: 5', 'c.yaml, line 2: "tickMS" is unknown; did you mean "tickMs"?'],
  ['world:\n  precision: 1\n  engin: area', 'c.yaml, line 3: world: "engin" is unknown; did you mean "engine"?'],
  ['world:\n\n  precision: -1', 'c.yaml, line 3: world.precision: expected a number above 0'],
  ['\ntransport: ftp://x', 'c.yaml, line 2: transport: expected a URL'],
  ['port: 1\nport: 2', 'c.yaml, line 2: Map keys must be unique'],
  ['world:\n\tengine: area', 'c.yaml, line 2: Tabs are not allowed'],
  ['{\n"port": 1\n"tickMs": 2\n}', /^c.yaml, line [23]: /],
  ['port: 1\n---\nport: 2', 'c.yaml, line 2: a second document'],
  ['cluster: !secret x', 'c.yaml, line 1: Unresolved tag'],
  ['cluster: *nowhere', /^c.yaml.*nowhere/],
  [' \n', 'c.yaml: the file is empty'],
  ['port:1\ntickMs: 5', 'c.yaml, line 1: expected "key: value"'],
  ['port:\u00a01\ntickMs: 5', 'c.yaml, line 1: the line has a no-break space'],
  ['// ours\n{\n"port": 1\n}', 'c.yaml, line 1: a comment starts with #'],
  ['```yaml\nport: 1\n```', 'c.yaml, line 1: this is a Markdown code fence'],
  ['- port: 1', 'c.yaml: expected options by name'],
  ['# \x1b[1mours\ncluster: Zoë', "c.yaml: the file has a terminal's colour codes"],
  ['\x01\0\0\0\x02binary', 'c.yaml: this is not a text file'],
])('%j is refused with its place', (text, message) => {
  expect(() => load(text, { WORD: 'word', EMPTY: '' })).toThrow(message);
});

test('flags override the file, also where it is wrong, and keep the rest of a section', () => {
  const text = 'port: nonsense\ntickMs: 20\nworld: { engine: cached, precision: 0.5 }';
  expect(load(text, {}, { port: 0, engine: 'area' })).toEqual({
    port: 0,
    tickMs: 20,
    world: { engine: 'area', precision: 0.5 },
  });
});

test('each complaint goes to the flag or the line that caused it', () => {
  expect(() => load('tickMs: 0', {}, { logLevel: 'loud' })).toThrow(/^c.yaml, line 1: tickMs: .*\n--log-level: "loud"/);
  expect(() => optionsFrom({ host: '0.0.0.0' })).toThrow(/^--host: .*add --allow-unauthenticated/);
});

test('a path that is no file is named', async () => {
  await expect(readConfig('no-such.yaml', {})).rejects.toThrow('no-such.yaml: there is no such file');
  await expect(readConfig(tmpdir(), {})).rejects.toThrow('this is not a text file');
});

test.each(['grants', 'guests'])('numbers and booleans in auth.%s keep their types, and a secret stays text', (key) => {
  const grants = {
    subscribe: [{ topic: '7', where: { isSecret: { not: true }, level: { lt: 3 }, floor: 2, room: '2' } }],
    worlds: { main: { spawn: [{ max: 1 }], views: [{ follow: '{user}', maxRange: 120 }], host: false } },
  };
  const text = `auth:\n  secrets: [0123]\n  clockToleranceMs: 5000\n  ${key}: ${JSON.stringify(grants)}`;
  const auth = { secrets: ['0123'], clockToleranceMs: 5000, [key]: grants };
  expect(load(text)).toEqual({ auth });
  expect(load(text.replace(':1}', ':${MAX}}').replace('120', '${RANGE}'), { MAX: '1', RANGE: '120' })).toEqual({
    auth,
  });
});

test.each([
  'worlds: { main: { views: [{ follow: {user} }] } }',
  'worlds: { {user}: {} }',
  'worlds: { *: {} }',
  'subscribe: [{ topic: inbox/{user} }]',
  'subscribe: [{ topic: *news }]',
  'subscribe: [{ topic: mail, where: { to: {user} } }]',
  'subscribe: [{ topic: mail, where: { to: { in: [all, {user}] } } }]',
])('a grant that lacks its quotes is told so: %s', (line) => {
  const text = `auth:\n  secrets: [a]\n  guests:\n    ${line}\n`;
  expect(() => load(text)).toThrow(/^c.yaml, line 4: .* in quotes, as in "\{user\}"/);
});

test('an attribute that is called user needs no quotes, and a secret after the grants is still not shown', () => {
  const text = 'auth:\n  guests: { subscribe: [{ topic: mail, where: { user: "{user}" } }] }\n';
  expect(load(text).auth.guests.subscribe[0].where).toEqual({ user: '{user}' });
  expect(() => load(`${text}  secrets:\n    - !hunter2*\n`)).toThrow(/line 4: .*put its secret in single quotes$/);
  expect(() => load(`${text.replace(']', '')}`)).toThrow(/line 2: /);
});
