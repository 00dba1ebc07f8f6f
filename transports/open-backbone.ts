// Connects to the NATS or MQTT server that a backbone's settings name.

import type { Backbone, BackboneClient, OpenBackbone } from './backbone.js';
import { backboneFailure } from './backbone-failure.js';
import type { BackboneSettings } from './backbone-settings.js';
import type { DeviceListener, DeviceSubscription } from './device-subscription.js';

interface BackboneModule {
  open(settings: BackboneSettings, client: BackboneClient, timeoutMs: number): Promise<Backbone>;
  listen(settings: BackboneSettings, listener: DeviceListener, timeoutMs: number): Promise<DeviceSubscription>;
}

/** Each is loaded on first use, so that a process carries only the client library that it needs. */
const KINDS = {
  nats: (): Promise<BackboneModule> => import('./nats-backbone.js'),
  mqtt: (): Promise<BackboneModule> => import('./mqtt-backbone.js'),
};

const CONNECT_TIMEOUT_MS = 3000;

export function backboneAt(settings: BackboneSettings): OpenBackbone {
  return async (client) => {
    const { open } = await KINDS[settings.kind]();
    try {
      return await open(settings, client, CONNECT_TIMEOUT_MS);
    } catch (error) {
      throw backboneFailure(settings, error);
    }
  };
}

/** Subscribes to devices' reports on the server that `settings` names. */
export async function listenAt(settings: BackboneSettings, listener: DeviceListener): Promise<DeviceSubscription> {
  const { listen } = await KINDS[settings.kind]();
  return listen(settings, listener, CONNECT_TIMEOUT_MS).catch((error: unknown) => {
    throw backboneFailure(settings, error, listener.pattern);
  });
}
