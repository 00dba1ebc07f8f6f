import type { Server } from 'node:http';
import { isPlainObject, merged } from '../../protocol/arguments.js';
import { EarshotError } from '../../protocol/errors.js';
import type { WorldSettings } from '../../protocol/frames.js';
import { DEFAULT_LIMITS, type Limits } from '../../protocol/limits.js';
import type { BrokerOptions, WorldOptions } from './options.js';
import { optionsSchema, UNSUPPORTED } from './schema.js';

/** A broker's options, checked, with every default filled in. */
export interface Settings
  extends Required<Pick<BrokerOptions, 'host' | 'port' | 'cluster' | 'routing' | 'tickMs' | 'graceMs' | 'logLevel'>> {
  readonly server: Server | undefined;
  readonly path: string | undefined;
  readonly backboneUrls: readonly string[] | undefined;
  readonly limits: Limits;
  readonly world: WorldSettings;
  /** Sorted by name, and only those that differ from `world`, so that equal settings have one form. */
  readonly worlds: readonly (readonly [string, WorldSettings])[];
}

const DEFAULT_WORLD: WorldSettings = { engine: 'cached', precision: 0.01 };

function refuse(message: string): never {
  throw new EarshotError(message.includes(UNSUPPORTED) ? 'not-supported' : 'invalid-config', message);
}

function overridden(base: WorldSettings, { engine, precision }: WorldOptions): WorldSettings {
  return { engine: engine ?? base.engine, precision: precision ?? base.precision };
}

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || /^127(\.\d{1,3}){3}$/.test(host);
}

/** Throws `invalid-config`, or `not-supported`, with the name of the option. */
export function settingsFrom(options: unknown): Settings {
  let input = options;
  if (isPlainObject(options)) {
    const worlds = isPlainObject(options.worlds) ? new Map(Object.entries(options.worlds)) : options.worlds;
    input = merged({}, { ...options, worlds });
  }
  const { data, error } = optionsSchema.safeParse(input);
  if (error) refuse(error.issues.map(({ path, message }) => `${path.join('.') || 'options'}: ${message}`).join('\n'));
  const { host = '127.0.0.1', port = 7400, server, path, cluster, routing, tickMs, graceMs, logLevel } = data;
  if (server && (data.host !== undefined || data.port !== undefined))
    refuse('server: give either it, or host and port');
  if (!isLoopback(host) && !data.allowUnauthenticated) {
    refuse(
      `host: anyone who can reach ${host} could read and write everything; set allowUnauthenticated to agree to that`,
    );
  }
  const world = overridden(DEFAULT_WORLD, data.world);
  const worlds = [...data.worlds]
    .map(([name, overrides]) => [name, overridden(world, overrides)] as const)
    .filter(([, settings]) => JSON.stringify(settings) !== JSON.stringify(world))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const limits = { ...DEFAULT_LIMITS, ...merged({}, data.limits) };
  const listening = { host, port, server: server as Server | undefined, path };
  return {
    ...listening,
    backboneUrls: data.transport?.urls,
    cluster,
    routing,
    tickMs,
    graceMs,
    logLevel,
    limits,
    world,
    worlds,
  };
}
