import type { Backbone, BackboneClient, OpenBackbone } from '../protocol/carrier.js';
import { EarshotError, messageOf } from '../protocol/errors.js';
import { withoutCredentials } from './urls.js';

interface BackboneModule {
  open(urls: readonly URL[], client: BackboneClient, timeoutMs: number): Promise<Backbone>;
}

/** By URL scheme. Each is loaded on first use, so that a broker carries only the client library that it needs. */
const BACKBONES: Record<string, () => Promise<BackboneModule>> = {
  'nats:': () => import('./nats-backbone.js'),
  'mqtt:': () => import('./mqtt-backbone.js'),
};

export const BACKBONE_SCHEMES: readonly string[] = Object.keys(BACKBONES);

const CONNECT_TIMEOUT_MS = 3000;

/** `urls` are servers of one backbone, all with one of BACKBONE_SCHEMES. */
export function backboneAt(urls: readonly string[]): OpenBackbone {
  return async (client) => {
    const parsed = urls.map((url) => new URL(url));
    const { open } = await BACKBONES[parsed[0].protocol]();
    try {
      return await open(parsed, client, CONNECT_TIMEOUT_MS);
    } catch (error) {
      const where = urls.map(withoutCredentials).join(', ');
      const advice = 'check that its server is running and that the URL is right';
      throw new EarshotError(
        'backbone-unreachable',
        `Cannot reach the backbone at ${where} (${messageOf(error)}); ${advice}.`,
      );
    }
  };
}
