// Turns a broker's options into its settings: checked, with maps loaded and every default filled in.
import type { Server } from 'node:http';
import { invalid, isPlainObject } from '../../base/arguments.js';
import { EarshotError } from '../../base/errors.js';
import { merged } from '../../base/objects.js';
import type { Limits } from '../../protocol/limits.js';
import type { WorldList } from '../../protocol/messages.js';
import { prefixOf } from '../../protocol/world/patterns.js';
import type { OpenBackbone } from '../../transports/backbone.js';
import type { BackboneSettings } from '../../transports/backbone-settings.js';
import { backboneSettings } from '../../transports/backbone-settings.js';
import { checkAuth } from '../access/auth-settings.js';
import { digest } from '../digest.js';
import { type GeofenceRule, geofencesFrom } from '../geofences/rules.js';
import { isLoopback } from '../http/addresses.js';
import { type IngestRule, rulesFrom } from '../ingest/rules.js';
import type { RoutingSettings } from '../overlay/routing-settings.js';
import { areSameSettings, type Catalog } from '../worlds/catalogs.js';
import { WorldEngines } from './engine-option.js';
import { limitsFrom } from './limits.js';
import { type AdminSettings, adminSettings, type TlsSettings, tlsSettings } from './listening.js';
import type { AuthOptions, BrokerOptions, DynFilterOptions } from './options.js';
import { optionsSchema } from './schema.js';
import { setUpWorld, type WorldSetup } from './world-setup.js';

/** A broker's options, checked, with every default filled in. */
export interface Settings
  extends Required<
    Pick<
      BrokerOptions,
      'host' | 'port' | 'http' | 'cluster' | 'steering' | 'tickMs' | 'graceMs' | 'partitionGraceMs' | 'logLevel'
    >
  > {
  readonly routing: RoutingSettings;
  readonly server: Server | undefined;
  readonly path: string | undefined;
  /** The `transport` option becomes `backbone` if it has URLs, and `pluginBackbone` if it is a function. */
  readonly backbone: BackboneSettings | undefined;
  readonly pluginBackbone: OpenBackbone | undefined;
  readonly publicUrl: string | undefined;
  readonly admin: AdminSettings | undefined;
  readonly tls: TlsSettings | undefined;
  readonly origins: readonly string[] | undefined;
  readonly proxies: readonly string[] | undefined;
  readonly allowUnauthenticated: boolean;
  readonly auth: AuthOptions | undefined;
  readonly limits: Limits;
  readonly serverLimits: Limits;
  readonly isTickShareImplied: boolean;
  readonly dynfilter: Required<DynFilterOptions> | undefined;
  readonly ingest: readonly IngestRule[];
  readonly fences: readonly GeofenceRule[];
  readonly world: WorldSetup;
  /** By name or pattern. */
  readonly worlds: ReadonlyMap<string, WorldSetup>;
  /** Both of those, with a hash by which peers tell whether theirs are the same. */
  readonly catalog: Catalog;
  /** What nodes of the first release are told. Only worlds that differ are listed, by name, so that equal settings are written alike. */
  readonly shared: WorldList;
}

function refuse(message: string): never {
  throw new EarshotError('invalid-config', message);
}

function withUnit(
  options: Omit<Required<DynFilterOptions>, 'unitMs'> & DynFilterOptions,
  tickMs: number,
): Required<DynFilterOptions> {
  const { quotaBytes, periodMs, cellSize, maxRatio, policy, layers } = options;
  const { unitMs = Math.min(periodMs, 2 ** 31 - 1, Math.max(2, Math.round(periodMs / 30 / tickMs)) * tickMs) } =
    options;
  if (unitMs > periodMs) refuse(`dynfilter.unitMs: ${unitMs} is longer than periodMs, which is ${periodMs}`);
  if (unitMs < tickMs)
    refuse(`dynfilter.${options.unitMs ? 'unitMs' : 'periodMs'}: ${unitMs} is shorter than tickMs, which is ${tickMs}`);
  return { quotaBytes, periodMs, unitMs, cellSize, maxRatio, policy, layers };
}

/** Loads any maps and zones. Throws `invalid-config` or `invalid-map`, with the name of the option. */
export function settingsFrom(options: unknown): Settings {
  let input = options;
  let pluginBackbone: OpenBackbone | undefined;
  if (isPlainObject(options)) {
    const worlds = isPlainObject(options.worlds) ? new Map(Object.entries(options.worlds)) : options.worlds;
    if (typeof options.transport === 'function') pluginBackbone = options.transport as OpenBackbone;
    input = merged({}, { ...options, worlds, transport: pluginBackbone ? undefined : options.transport });
  }
  const { data, error } = optionsSchema.safeParse(input);
  if (error)
    refuse(
      [...new Set(error.issues.map(({ path, message }) => `${path.join('.') || 'options'}: ${message}`))].join('\n'),
    );
  const { host = '127.0.0.1', port = 7400, server, path, cluster, routing, tickMs, graceMs, logLevel } = data;
  if (server && (data.host !== undefined || data.port !== undefined))
    refuse('server: give either it, or host and port');
  if (server && data.tls) refuse('tls: with a server of your own, make that an HTTPS server');
  if (!isLoopback(host) && !data.auth && !data.allowUnauthenticated) {
    refuse(
      `host: anyone who can reach ${host} could read and write everything; set auth, or set allowUnauthenticated to agree to that`,
    );
  }
  if (data.auth) checkAuth(data.auth);
  const backbone =
    data.transport &&
    backboneSettings(data.transport.urls, data.transport, (key, problem) =>
      invalid(key ? `transport.${key}` : 'transport', problem, 'invalid-config'),
    );
  const engines = new WorldEngines();
  const world = setUpWorld(data.world, 'world', engines);
  const worlds = new Map(
    [...data.worlds].map(([name, given]) => {
      const isPatterned = prefixOf(name) !== undefined;
      return [name, setUpWorld(given, `worlds.${name}`, engines, { base: world, isPatterned })];
    }),
  );
  const inOrder = [...worlds].sort(([a], [b]) => (a < b ? -1 : 1));
  const differing = inOrder
    .filter(([, { settings, definition }]) => !definition.isPatterned && !areSameSettings(settings, world.settings))
    .map(([name, { settings }]) => [name, settings] as const);
  const catalogId = digest(JSON.stringify([world.id, inOrder.map(([name, { id }]) => [name, id])])).slice(0, 8);
  const { limits, serverLimits, isTickShareImplied } = limitsFrom(data.limits, data.auth !== undefined);
  const ingest = rulesFrom(data.ingest, limits, backbone, data.fences);
  const listening = { host, port, server: server as Server | undefined, path, publicUrl: data.publicUrl };
  return {
    ...listening,
    http: data.http,
    tls: data.tls && tlsSettings(data.tls),
    origins: data.origins,
    proxies: data.proxies,
    allowUnauthenticated: data.allowUnauthenticated ?? false,
    admin: adminSettings(data, server ? undefined : port),
    backbone,
    pluginBackbone,
    cluster,
    routing,
    steering: data.steering,
    tickMs,
    graceMs,
    partitionGraceMs: data.partitionGraceMs,
    logLevel,
    auth: data.auth,
    limits,
    serverLimits,
    isTickShareImplied,
    dynfilter: data.dynfilter && withUnit(data.dynfilter, tickMs),
    ingest,
    fences: geofencesFrom(data.fences, limits, [backbone, ...ingest.map(({ server }) => server)], ingest),
    world,
    worlds,
    shared: { world: world.settings, worlds: differing },
    catalog: { id: catalogId, world, worlds },
  };
}
