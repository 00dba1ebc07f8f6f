import { createServer } from 'node:http';
import { expect, it } from 'vitest';
import { settingsFrom } from '../../broker/config/settings.js';
import { startBroker, startMqttServer } from '../../broker/index.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';

/** Nothing is started, so an option that slips through opens no socket. */
const refusalOf = (options: unknown): string => thrownBy(() => settingsFrom(options));

it('has the documented defaults, also for options given as undefined', () => {
  const defaults = {
    host: '127.0.0.1',
    port: 7400,
    cluster: 'earshot',
    routing: { kind: 'mesh' },
    tickMs: 50,
    graceMs: 5000,
    world: { settings: { engine: 'cached', precision: 0.01 } },
    limits: { maxDepth: 32 },
    logLevel: 'warn',
  };
  expect(settingsFrom({})).toMatchObject(defaults);
  const unset = { tickMs: undefined, auth: undefined, world: { engine: undefined }, limits: { maxDepth: undefined } };
  expect(settingsFrom(unset)).toMatchObject(defaults);
});

it.each([
  [{ prot: 1 }, 'options: "prot" is unknown; did you mean "port"?'],
  [{ tickms: 1 }, 'options: "tickms" is unknown; did you mean "tickMs"?'],
  [{ grace: 1 }, 'options: "grace" is unknown; did you mean "graceMs"?'],
  [{ world: { precison: 1 } }, 'world: "precison" is unknown; did you mean "precision"?'],
  [{ worlds: { arena: { engin: 'area' } } }, 'worlds.arena: "engin" is unknown; did you mean "engine"?'],
  [{ limits: { maxState: 1 } }, 'limits: "maxState" is unknown; did you mean "maxStates"?'],
  [{ world: { engine: 'aera' } }, 'world.engine: "aera" is unknown; did you mean "area"?'],
  [{ logLevel: 'wran' }, 'logLevel: "wran" is unknown; did you mean "warn"?'],
  [{ port: '7400' }, 'port: expected a whole number from 0 to 65535, got "7400"'],
  [{ port: 65536 }, 'port: expected a whole number from 0 to 65535, got 65536'],
  [{ tickMs: 0 }, 'tickMs: expected a whole number from 1 to 60000, got 0'],
  [{ tickMs: 1000 / 64 }, 'tickMs: expected a whole number from 1 to 60000, got 15.625'],
  [{ graceMs: 1e300 }, 'graceMs: expected a whole number from 0 to 86400000, got 1e+300'],
  [{ world: { precision: 0 } }, 'world.precision: expected a number above 0, got 0'],
  [{ world: 'area' }, 'world: expected an object, got "area"'],
  [{ worlds: ['arena'] }, 'worlds: expected an object of worlds by name, got ["arena"]'],
  [{ limits: { maxDepth: -1 } }, 'limits.maxDepth: expected a whole number from 1 to 500, got -1'],
  [{ cluster: '' }, 'cluster: expected a non-empty string, got ""'],
  [{ path: 'game' }, 'path: expected a path that starts with "/", got "game"'],
  [{ server: {} }, 'server: expected an HTTP server, got an object'],
  [{ transport: { urls: [] } }, 'transport.urls: expected at least one URL'],
  [
    { transport: '' },
    'transport: expected a URL that starts with nats://, tls://, mqtt://, mqtts://, ws:// or wss://, got ""',
  ],
  [
    { transport: 4222 },
    'transport: expected a URL that starts with nats://, tls://, mqtt://, mqtts://, ws:// or wss://, got 4222',
  ],
  [
    { transport: 'redis://ann:hunter2@127.0.0.1' },
    'transport: expected a URL that starts with nats://, tls://, mqtt://, mqtts://, ws:// or wss://, got "redis://127.0.0.1"',
  ],
  [
    { transport: { urls: ['nats://127.0.0.1', 'mqtt://127.0.0.1'] } },
    'transport: all URLs must be servers of one backbone, with one scheme',
  ],
  [{ routing: { kind: 'mesh', strategy: 'enhanced' } }, 'routing: strategy and maxChildren need the kind "drtree"'],
  [{ routing: { kind: 'drtree', maxChildren: 2 } }, 'routing.maxChildren: expected a whole number from 3 to 64, got 2'],
  [
    { worlds: { arena: { placement: 'balance' } } },
    'worlds.arena.placement: "balance" is unknown; did you mean "balanced"?',
  ],
  [null, 'options: expected an object, got null'],
])('refuses %j by name', (options, message) => {
  expect(refusalOf(options)).toBe(`invalid-config: ${message}`);
});

it('fills in the rest of drtree routing, so that brokers which spell it out agree with those that do not', () => {
  const { routing } = settingsFrom({ routing: { maxChildren: 8, strategy: 'brothers', kind: 'drtree' } });
  expect(JSON.stringify(settingsFrom({ routing: { kind: 'drtree' } }).routing)).toBe(JSON.stringify(routing));
});

it('names every bad option at once', () => {
  expect(refusalOf({ port: -1, tickMs: 'fast' })).toMatch(/^invalid-config: port: .*\ntickMs: .*$/);
});

it('takes a server, or a host and port, but not both', () => {
  expect(refusalOf({ server: createServer(), port: 0 })).toBe(
    'invalid-config: server: give either it, or host and port',
  );
});

it('listens beyond loopback only with consent', () => {
  expect(refusalOf({ host: '0.0.0.0' })).toMatch(/^invalid-config: host: .* set allowUnauthenticated/);
  expect(settingsFrom({ host: '0.0.0.0', allowUnauthenticated: true }).host).toBe('0.0.0.0');
});

it('rejects at startBroker and startMqttServer, and does not throw', async () => {
  expect(await rejectionOf(startBroker({ port: 0, tickMs: 0 }))).toMatch(/^invalid-config: tickMs: /);
  expect(await rejectionOf(startMqttServer({ port: -1 }))).toMatch(/: port: expected a whole number/);
  expect(await rejectionOf(startMqttServer(untyped({ port: 0, hots: '' })))).toMatch(/did you mean "host"\?$/);
});
