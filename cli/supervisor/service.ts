import { type BrokerOptions, startBroker, startMqttServer } from '../../broker/index.js';
import { type BackboneSummary, backboneOf } from '../../tooling/cluster.js';
import type { Scope } from '../../tooling/scope.js';
import { Supervisor } from './supervisor.js';

/** What `earshot serve` runs. The lists have one entry for each broker, as it was at the start. */
export interface Service {
  readonly url: string;
  readonly urls: readonly string[];
  readonly adminUrl: string | null;
  readonly adminUrls: readonly string[];
  readonly pids: readonly (number | undefined)[];
  readonly backbone: BackboneSummary | null;
  drain(): Promise<void>;
}

/** One broker runs in this process. Several with no transport are linked by the embedded MQTT server, which this process runs. */
export async function startService(
  scope: Scope,
  count: number,
  options: BrokerOptions,
  drainMs: number,
): Promise<Service> {
  const embedded = count > 1 && options.transport === undefined;
  const transport = embedded ? (await scope.open(startMqttServer({ port: 0 }))).url : options.transport;
  const front = await (count > 1
    ? Supervisor.start(scope, count, { ...options, transport }, drainMs)
    : scope.open(startBroker(options)));
  const each =
    front instanceof Supervisor ? front.slots.map(({ worker }) => worker) : [{ pid: process.pid, addresses: front }];
  return {
    url: front.url,
    urls: each.flatMap(({ addresses }) => addresses?.url ?? []),
    adminUrl: front.adminUrl ?? null,
    adminUrls: each.flatMap(({ addresses }) => addresses?.adminUrl ?? []),
    pids: each.map(({ pid }) => pid),
    backbone: backboneOf(transport, embedded),
    drain: () => front.drain(),
  };
}
