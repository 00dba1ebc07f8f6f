// Checks the type and range of each option. Checks that involve several options, or files, are in `settings.ts`.
import { Server } from 'node:net';
import { z } from 'zod';
import { isPlainObject, unknownName } from '../../base/arguments.js';
import { EarshotError, show } from '../../base/errors.js';
import type { EngineDefinition } from '../../engines/definition.js';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import type { PolygonMap } from '../../maps/prepare.js';
import { DEFAULT_LIMITS, type Limits } from '../../protocol/limits.js';
import { PLACEMENT_NAMES } from '../../protocol/world/settings.js';
import { LEAST_LIMIT_BYTES } from '../../transports/backbone-limits.js';
import { ACCESS_KEYS } from '../../transports/backbone-options.js';
import { withoutCredentials } from '../../transports/urls.js';
import type { Grants } from '../access/claims.js';
import { isNetwork } from '../http/addresses.js';
import { isOriginPattern } from '../http/origins.js';
import { STRATEGY_NAMES } from '../overlay/drtree/strategies.js';
import type { RoutingSettings } from '../overlay/routing-settings.js';
import type { InterestRule } from '../worlds/interest-rule.js';
import { PRESET_NAMES, SERVER_LIMITS } from './limits.js';
import { isEnginePath } from './modules.js';
import { LOG_LEVELS } from './options.js';

type Expectation = { error: (issue: { input?: unknown }) => string };

const shown = (input: unknown): string =>
  show(typeof input === 'string' && input.includes('://') ? withoutCredentials(input) : input);

export const expected = (what: string): Expectation => ({
  error: ({ input }) => `expected ${what}, got ${shown(input)}`,
});

export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== 'unrecognized_keys') return `expected an object, got ${shown(issue.input)}`;
      const [key] = issue.keys;
      return unknownName(key, `${key}Ms` in shape ? [`${key}Ms`] : Object.keys(shape));
    },
  });
}

function choice<const Names extends readonly string[]>(names: Names) {
  return z.enum(names, {
    error: ({ input }) => {
      if (typeof input !== 'string') return `expected one of ${names.join(', ')}, got ${show(input)}`;
      return unknownName(input, names);
    },
  });
}

export function whole(least: number, most: number): z.ZodNumber {
  const expectation = expected(`a whole number from ${least} to ${most}`);
  return z.number(expectation).int(expectation).min(least, expectation).max(most, expectation);
}

export const text = z.string(expected('a non-empty string')).min(1, expected('a non-empty string'));

/** The values are left to `backboneSettings`, whose errors never show a secret. */
const access = Object.fromEntries(ACCESS_KEYS.map((key) => [key, z.unknown().optional()]));

/** A function needs no schema, and `settingsFrom` takes it out first. */
const transport = z.preprocess(
  (value) => (isPlainObject(value) ? value : { urls: [value].flat() }),
  section({
    urls: z.array(z.unknown(), { error: 'expected a list of URLs' }),
    maxPacketBytes: whole(LEAST_LIMIT_BYTES, 2 ** 30).optional(),
    ...access,
  }),
);

/** YAML reads an unquoted `{user}` as an object. */
const selector = z
  .string({
    error: ({ input }) =>
      isPlainObject(input)
        ? 'expected text; YAML gives { a meaning, so put a level in quotes, as in "{user}"'
        : `expected a field such as $.lat, or a level such as "{user}", got ${shown(input)}`,
  })
  .min(1, expected('a field such as $.lat'));

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const scalars = z.union([scalar, z.array(scalar).min(1)]);
const condition = z.union(
  [scalars, z.strictObject({ not: scalars }), z.strictObject({ exists: z.boolean() })],
  expected('a value, a list of values, { not: 0 } or { exists: true }'),
);

const attrs = z.union([z.array(text), z.record(text, selector)], {
  error: ({ input }) =>
    isPlainObject(input)
      ? 'expected text for each attribute: a field such as $.lat, or a level in quotes such as "{user}"'
      : `expected a list of field names, such as ["lat", "lon"], or a map such as { lat: $.lat }, got ${shown(input)}`,
});

const ingest = z.array(
  section({
    url: z.unknown().optional(),
    subscribe: text,
    topic: text,
    keyFrom: selector.optional(),
    keyLevel: whole(0, 255).optional(),
    when: z.record(text, condition, expected('fields with their values, such as { _type: location }')).optional(),
    attrs,
    time: selector.optional(),
    ttlMs: whole(1, Number.MAX_SAFE_INTEGER).default(60_000),
    ...access,
  }),
  { error: 'expected a list of rules' },
);

const metres = expected('metres from 0 to 100000');
const twoAxes = expected('the names of longitude and latitude, such as ["lon", "lat"]');

const fences = z.array(
  section({
    topic: text,
    zones: z.custom<string | object>(
      (value) => isPlainObject(value) || (typeof value === 'string' && value !== ''),
      expected('the path of a GeoJSON file, or GeoJSON'),
    ),
    nameProperty: text.optional(),
    axes: z.array(text, twoAxes).length(2, twoAxes).default(['lon', 'lat']),
    marginMetres: z.number(metres).min(0, metres).max(100_000, metres).default(20),
    publish: text.optional(),
    forward: z
      .custom<object>(isPlainObject, { error: 'expected an object with url and subject' })
      .pipe(
        section({
          url: z.unknown().optional(),
          subject: text,
          maxQueued: whole(1, 10_000_000).default(100_000),
          ...access,
        }),
      )
      .optional(),
  }),
  { error: 'expected a list of fences' },
);

const positive = z.number(expected('a number above 0')).positive(expected('a number above 0'));

/** A definition is left to `WorldEngines`, whose errors name the part of it that is wrong. */
const engine = z.custom<EngineName | EngineDefinition>(
  (value) => (isPlainObject(value) && 'create' in value) || ENGINE_NAMES.includes(value as EngineName),
  {
    error: ({ input }) =>
      isEnginePath(input)
        ? `${show(input)} is a path, which only config files and flags take; import the module, and pass its engine`
        : typeof input === 'string'
          ? unknownName(input, ENGINE_NAMES)
          : `expected one of ${ENGINE_NAMES.join(', ')}, or a plain object with name, traits and create, got ${show(input)}`,
  },
);

const world = section({
  engine: engine.optional(),
  precision: positive.optional(),
  // The polygons themselves are checked by their reader, as those of a file are.
  map: z
    .custom<string | PolygonMap | null>(
      (value) => value === null || isPlainObject(value) || (typeof value === 'string' && value !== ''),
      expected('the path of a map file, or an object with width, height and walls'),
    )
    .optional(),
  walls: z
    .preprocess(
      (value) => (typeof value === 'string' ? [value] : value),
      z.array(text, expected('a list of layer names')),
    )
    .optional(),
  maxTileSize: positive.optional(),
  interest: z
    .custom<InterestRule>((value) => typeof value === 'function', expected('a function (viewer, object) => boolean'))
    .optional(),
  placement: choice(PLACEMENT_NAMES).optional(),
});

/** Throws the schema's first complaint, with `path` before its own. */
export function parseWith<Checked>(schema: z.ZodType<Checked>, given: unknown, path: string, code: string): Checked {
  const { data, error } = schema.safeParse(given);
  if (!error) return data;
  const [issue] = error.issues;
  throw new EarshotError(code, `${[path, ...issue.path].join('.')}: ${issue.message}`);
}

/** The options of `createWorld`. A node can name no file. */
export const createdWorldSchema = section({
  map: z
    .custom<PolygonMap | null>(
      (value) => value === null || isPlainObject(value),
      expected('an object with width, height and walls'),
    )
    .optional(),
  precision: positive.optional(),
  maxTileSize: positive.optional(),
});

const ratio = expected('a number from 0 up to, but not including, 1');

const dynfilter = section({
  quotaBytes: positive,
  periodMs: whole(1, Number.MAX_SAFE_INTEGER).default(600_000),
  unitMs: whole(1, 2 ** 31 - 1).optional(),
  cellSize: positive.default(50),
  maxRatio: z.number(ratio).min(0, ratio).lt(1, ratio).default(0.75),
  policy: choice(['dynfilter', 'trivial']).default('dynfilter'),
  layers: whole(2, 16).default(2),
});

function limit(name: string): z.ZodType<number | undefined> {
  // The depth is bounded by the MessagePack encoder's recursion.
  if (name === 'maxDepth') return whole(1, 500).optional();
  if (name === 'maxFrameBytes') return whole(1 << 16, 2 ** 30).optional();
  if (name === 'maxTickShare') {
    const problem = expected('a share above 0 and at most 1, or Infinity');
    return z
      .union([z.number(problem).gt(0, problem).max(1, problem), z.literal(Number.POSITIVE_INFINITY)], problem)
      .optional();
  }
  if (name === 'maxViewRange')
    return z.union([positive, z.literal(Number.POSITIVE_INFINITY)], expected('a number above 0')).optional();
  const count = whole(1, /PerSecond|Held|Queued/.test(name) ? 2 ** 40 : 2 ** 28);
  if (name !== 'maxLagMs' && Number.isFinite(DEFAULT_LIMITS[name as keyof Limits])) return count.optional();
  // Thinning can be turned off, and a limit that has no default can be lifted again, from under a preset.
  return z.union([count, z.literal(Number.POSITIVE_INFINITY)], expected('a whole number above 0')).optional();
}

const limitShape = <Name extends string>(names: readonly Name[]) =>
  Object.fromEntries(names.map((name) => [name, limit(name)])) as Record<Name, z.ZodOptional<z.ZodNumber>>;

const limits = section({
  preset: choice(PRESET_NAMES).optional(),
  ...limitShape(Object.keys(DEFAULT_LIMITS) as (keyof Limits)[]),
  servers: section(limitShape(SERVER_LIMITS)).optional(),
});

const listOf = (what: string, isGood: (text: string) => boolean) =>
  z.array(
    z.custom<string>((value) => typeof value === 'string' && isGood(value), expected(what)),
    expected('a list'),
  );

/** The values are left to `tlsSettings`, whose errors never show a key. */
const tls = z.preprocess(
  (value) => (isPlainObject(value) ? value : {}),
  section({ cert: z.unknown().optional(), key: z.unknown().optional() }),
);

const publicUrl = z.custom<string>(
  (url) => typeof url === 'string' && /^wss?:\/\/[^#@]+$/i.test(url) && URL.canParse(url),
  { error: 'expected a URL that starts with ws:// or wss://, with no credentials' },
);

const adminPort = z.custom<number | 'auto' | false>(
  (port) => port === 'auto' || port === false || whole(0, 65535).safeParse(port).success,
  expected('a whole number from 0 to 65535, "auto" or false'),
);

const adminToken = z.custom<string>((token) => typeof token === 'string' && /^[!-~]{16,}$/.test(token), {
  error: 'expected a string of at least 16 ASCII characters, with no spaces',
});

const names = z.union([text, z.array(text).min(1)], { error: 'expected a non-empty string, or a list of them' });
const secret = { error: 'expected a non-empty string' };
const secrets = { error: 'expected a list of at least one secret' };

/** No error here shows a value, since a secret may have been put anywhere. */
const auth = z
  .custom<object>(isPlainObject, { error: 'expected an object with secrets, jwksUrl or guests' })
  .pipe(
    section({
      secrets: z.array(z.string(secret).min(1, secret), secrets).min(1, secrets).optional(),
      jwksUrl: z
        .custom<string>(
          (url) => typeof url === 'string' && /^https?:\/\/[^/@]+(\/|$)/i.test(url) && URL.canParse(url),
          {
            error: 'expected a URL that starts with https:// or http://, with no credentials',
          },
        )
        .optional(),
      issuer: names.optional(),
      audience: names.optional(),
      claim: z.string(secret).min(1, secret).optional(),
      // Grants are left to `parseGrants`, as those of a token are.
      grants: z.custom<Grants>(isPlainObject, { error: 'expected an object of grants' }).optional(),
      guests: z.custom<Grants>(isPlainObject, { error: 'expected an object of grants' }).optional(),
      clockToleranceMs: whole(0, 3_600_000).optional(),
    }),
  )
  .refine(({ secrets, jwksUrl, guests }) => secrets ?? jwksUrl ?? guests, 'give secrets, jwksUrl or guests');

const routing = section({
  kind: choice(['mesh', 'drtree']),
  strategy: choice(STRATEGY_NAMES).optional(),
  maxChildren: whole(3, 64).optional(),
}).transform(({ kind, strategy, maxChildren }, context): RoutingSettings => {
  if (kind === 'drtree') return { kind, strategy: strategy ?? 'brothers', maxChildren: maxChildren ?? 8 };
  if (strategy ?? maxChildren) context.addIssue('strategy and maxChildren need the kind "drtree"');
  return { kind };
});

/** One schema for the options of `startBroker`, the config file and the flags of `earshot serve`. */
export const optionsSchema = section({
  host: text.optional(),
  port: whole(0, 65535).optional(),
  allowUnauthenticated: z.boolean(expected('true or false')).optional(),
  server: z.instanceof(Server, expected('an HTTP server')).optional(),
  path: text.startsWith('/', expected('a path that starts with "/"')).optional(),
  http: z.boolean(expected('true or false')).default(false),
  publicUrl: publicUrl.optional(),
  tls: tls.optional(),
  origins: listOf('an origin, such as "https://game.example"', isOriginPattern).optional(),
  proxies: listOf('an IP address, or a network such as "10.0.0.0/8"', isNetwork).optional(),
  adminPort: adminPort.optional(),
  adminHost: text.optional(),
  adminToken: adminToken.optional(),
  transport: transport.optional(),
  cluster: text.default('earshot'),
  routing: routing.default({ kind: 'mesh' }),
  steering: choice(['off', 'region']).default('off'),
  tickMs: whole(1, 60_000).default(50),
  graceMs: whole(0, 86_400_000).default(5000),
  partitionGraceMs: whole(0, 86_400_000).default(30_000),
  world: world.default({}),
  // Worlds are parsed as a Map, so that a world may have any name, even `constructor` or `__proto__`.
  worlds: z.map(text, world, expected('an object of worlds by name')).default(new Map()),
  dynfilter: dynfilter.optional(),
  auth: auth.optional(),
  ingest: ingest.default([]),
  fences: fences.default([]),
  limits: limits.default({}),
  logLevel: choice(LOG_LEVELS).default('warn'),
});
