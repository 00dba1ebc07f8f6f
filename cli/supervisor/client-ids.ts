// An MQTT server takes one client for each id, so the brokers of one `serve` cannot share a fixed one.
import { isPlainObject } from '../../base/arguments.js';
import type { Settings } from '../../broker/config/settings.js';
import type { BackboneOptions, BrokerOptions } from '../../broker/index.js';

/** The options of the broker with this number, in which each fixed client id ends with the number. */
export function withNumberedClientIds(
  options: BrokerOptions,
  { backbone, ingest, fences }: Pick<Settings, 'backbone' | 'ingest' | 'fences'>,
  number: number,
): BrokerOptions {
  const numbered = { ...options };
  if (backbone?.clientId !== undefined) {
    const given = isPlainObject(options.transport) ? options.transport : { urls: [options.transport].flat() };
    numbered.transport = { ...(given as BackboneOptions), clientId: `${backbone.clientId}-${number}` };
  }
  if (options.ingest) {
    numbered.ingest = options.ingest.map((rule, at) => {
      const { clientId } = ingest[at].server;
      return clientId === undefined ? rule : { ...rule, clientId: `${clientId}-${number}` };
    });
  }
  if (options.fences) {
    numbered.fences = options.fences.map((fence, at) => {
      const clientId = fences[at].forward?.server.clientId;
      if (!fence.forward || clientId === undefined) return fence;
      return { ...fence, forward: { ...fence.forward, clientId: `${clientId}-${number}` } };
    });
  }
  return numbered;
}
