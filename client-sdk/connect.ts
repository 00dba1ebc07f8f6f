// For a browser, bundlers put over-websocket.ts in this file's place, as the `browser` field of package.json tells them to.
import type { ConnectOptions } from './connect-options.js';
import type { Node } from './node.js';
import { connect as connectOverWebSocket } from './over-websocket.js';

/**
 * Connects a node to the first of the brokers that answers. Each gets one try, unless `retry` is set; after that, the
 * node reconnects by itself, and fails over from one to another. Under Node, the URLs may instead be those of the
 * brokers' backbone.
 */
export async function connect(url: string | readonly string[], options: ConnectOptions = {}): Promise<Node> {
  const [first] = [url].flat();
  const isBackbone = typeof first === 'string' && /^(nats|tls|mqtts?|mqtt\+wss?):/i.test(first);
  if (!isBackbone || !globalThis.process?.versions?.node) return connectOverWebSocket(url, options);
  return (await import('./over-backbone.js')).connectOverBackbone(url, options);
}
