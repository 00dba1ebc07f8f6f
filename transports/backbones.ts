import { backboneFailure } from './backbone-failure.js';
import type { Backbone, BackboneClient, DeviceListener, DeviceSubscription, OpenBackbone } from './carrier.js';
import type { TlsFiles } from './credential-files.js';

export interface Login {
  readonly user?: string;
  readonly password?: string;
  readonly token?: string;
  readonly creds?: { readonly jwt: string; readonly seed: string };
}

/** A backbone's options, checked, with their files read. Only `urls` may be shown. */
export interface BackboneSettings {
  readonly kind: keyof typeof KINDS;
  readonly urls: readonly string[];
  readonly servers: readonly { readonly host: string; readonly port: number }[];
  /** Set if a connection without TLS must be refused. */
  readonly tls: TlsFiles | undefined;
  readonly login: Login;
}

interface BackboneModule {
  open(settings: BackboneSettings, client: BackboneClient, timeoutMs: number): Promise<Backbone>;
  listen(settings: BackboneSettings, listener: DeviceListener, timeoutMs: number): Promise<DeviceSubscription>;
}

/** Each is loaded on first use, so that a process carries only the client library that it needs. */
const KINDS = {
  nats: (): Promise<BackboneModule> => import('./nats-backbone.js'),
  mqtt: (): Promise<BackboneModule> => import('./mqtt-backbone.js'),
};

export const SCHEMES: Readonly<Record<string, { kind: keyof typeof KINDS; isSecure: boolean; port: number }>> = {
  'nats:': { kind: 'nats', isSecure: false, port: 4222 },
  'tls:': { kind: 'nats', isSecure: true, port: 4222 },
  'mqtt:': { kind: 'mqtt', isSecure: false, port: 1883 },
  'mqtts:': { kind: 'mqtt', isSecure: true, port: 8883 },
};

export const MAX_PACKET_BYTES = 1 << 18;
/** With this much unwritten, packets are dropped instead of queued; links send them again. */
export const MAX_BUFFERED_BYTES = 16 << 20;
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

export async function listenAt(settings: BackboneSettings, listener: DeviceListener): Promise<DeviceSubscription> {
  const { listen } = await KINDS[settings.kind]();
  return listen(settings, listener, CONNECT_TIMEOUT_MS).catch((error: unknown) => {
    throw backboneFailure(settings, error, listener.pattern);
  });
}
