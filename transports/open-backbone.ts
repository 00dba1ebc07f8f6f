// Connects to the NATS or MQTT server that a backbone's settings name.

import { heartbeatMs } from '../protocol/heartbeats.js';
import type { OpenBackbone } from './backbone.js';
import { BackboneRefusal, backboneFailure } from './backbone-failure.js';
import { withFragments } from './backbone-fragments.js';
import type { BackboneSettings } from './backbone-settings.js';
import type { DeviceListener, DeviceSubscription } from './device-subscription.js';
import type { OpenForward } from './forward.js';
import { ReconnectingClient, type ServerAccess } from './servers/reconnecting-client.js';
import { ServerBackbone, type Warn } from './servers/server-backbone.js';
import { systemClock } from './system-clock.js';

/** Each is loaded on first use, so that a process carries only the client library that it needs. */
const KINDS = {
  nats: () => import('./servers/nats.js'),
  mqtt: () => import('./servers/mqtt.js'),
};

const [LEAST_SILENCE_MS, USUAL_SILENCE_MS] = [400, 1000];

async function accessTo(settings: BackboneSettings, name: string, silenceMs = USUAL_SILENCE_MS): Promise<ServerAccess> {
  const { dialler } = await KINDS[settings.kind]();
  return { settings, dial: dialler(settings, name), clock: systemClock, silenceMs };
}

/** A broker gives its `graceMs`, well within which a silent server must be replaced. */
export function backboneAt(settings: BackboneSettings, broker?: { graceMs: number; warn: Warn }): OpenBackbone {
  const silenceMs = broker && Math.max(LEAST_SILENCE_MS, heartbeatMs(broker.graceMs));
  const open: OpenBackbone = async (client) => {
    const access = await accessTo(settings, client.brokerId, silenceMs);
    return new ServerBackbone(access, client, broker?.warn).open().catch((error: unknown) => {
      throw backboneFailure(settings, error);
    });
  };
  return withFragments(open, systemClock);
}

/** Subscribes to devices' reports on the server that `settings` names. */
export async function listenAt(settings: BackboneSettings, listener: DeviceListener): Promise<DeviceSubscription> {
  const client = new ReconnectingClient(await accessTo(settings, listener.name), {
    ...listener,
    prepare: (connection) => connection.subscribe([listener.pattern], listener.report),
  });
  await client.open().catch((error: unknown) => {
    const failure = backboneFailure(settings, error, listener.pattern);
    if (!listener.unreachable || failure instanceof BackboneRefusal) throw failure;
    listener.unreachable(failure.message);
    client.seek();
  });
  return client;
}

/** Connects to the server that `settings` names, in the background and for as long as it takes. */
export const forwardAt: OpenForward = async (settings, owner) => {
  const access = await accessTo(settings, owner.name);
  const client = new ReconnectingClient(access, { ...owner, prepare: async (connection) => connection });
  client.seek();
  return {
    send: async (messages) => {
      if (!client.current) throw new Error('not connected');
      await client.current.deliver(messages);
    },
    close: () => client.close(),
  };
};
