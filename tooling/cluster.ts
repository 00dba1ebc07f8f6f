// Starts a cluster of brokers in this process, and describes its backbone for people.
import { randomUUID } from 'node:crypto';
import { settingsFrom } from '../broker/config/settings.js';
import { type Broker, type BrokerOptions, EarshotError, startBroker, startMqttServer } from '../broker/index.js';
import type { Scope } from './scope.js';

export interface BackboneSummary {
  /** Without credentials, so that they can be shown. */
  readonly urls: readonly string[];
  readonly embedded: boolean;
}

export interface LocalCluster {
  readonly brokers: readonly Broker[];
  readonly backbone: BackboneSummary | null;
}

/** A cluster name that no other run has, so that runs which share a backbone never mix. */
export function privateCluster(purpose: string): string {
  return `${purpose}-${randomUUID()}`;
}

export function backboneOf(transport: BrokerOptions['transport'], embedded: boolean): BackboneSummary | null {
  const { backbone } = settingsFrom({ transport });
  return backbone ? { urls: backbone.urls, embedded } : null;
}

export function describeBackbone(backbone: BackboneSummary | null): string {
  return backbone ? `${backbone.urls.join(', ')}${backbone.embedded ? ' (embedded)' : ''}` : 'none';
}

/**
 * Starts brokers in this process. The first gets `options.port`, or with `anyPortWillDo` a free one if that is taken;
 * the rest get free ports, for their admin ports too. More than one with no transport are linked by the embedded MQTT server.
 */
export async function startCluster(
  scope: Scope,
  count: number,
  options: BrokerOptions,
  { anyPortWillDo = false } = {},
): Promise<LocalCluster> {
  const embedded = count > 1 && options.transport === undefined;
  const transport = embedded ? (await scope.open(startMqttServer({ port: 0 }))).url : options.transport;
  const start = (port: number | undefined, adminPort = options.adminPort): Promise<Broker> =>
    scope.open(startBroker({ ...options, transport, port, adminPort }));
  const first = await start(options.port).catch((error: unknown) => {
    if (anyPortWillDo && error instanceof EarshotError && error.code === 'port-in-use') return start(0);
    throw error;
  });
  const brokers = [first];
  while (brokers.length < count) brokers.push(await start(0, first.adminUrl === undefined ? false : 0));
  return { brokers, backbone: backboneOf(transport, embedded) };
}
