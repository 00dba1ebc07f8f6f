import { checkKeys, invalid } from '../protocol/arguments.js';
import { EarshotError, show } from '../protocol/errors.js';
import { systemClock } from '../transports/system-clock.js';
import { withoutCredentials } from '../transports/urls.js';
import { webSocketDial } from '../transports/websocket-dial.js';
import { Node } from './node.js';

function checkUrl(urls: unknown): string {
  if (Array.isArray(urls) && urls.length > 1) {
    throw invalid('url', 'failing over to another URL is not supported in this release', 'not-supported');
  }
  const url: unknown = Array.isArray(urls) ? urls[0] : urls;
  if (typeof url === 'string' && /^wss?:\/\/[^#]+$/i.test(url) && URL.canParse(url)) return url;
  const shown = show(typeof url === 'string' ? withoutCredentials(url) : url);
  throw invalid('url', `expected a broker's URL, such as "ws://127.0.0.1:7400", got ${shown}`);
}

/** Connects a node to a broker. The first connection gets one try; after that, the node reconnects by itself. */
export async function connect(url: string | readonly string[], options: Record<string, never> = {}): Promise<Node> {
  const checked = checkUrl(url);
  checkKeys(options, 'connect', [], ['token']);
  try {
    return await Node.open(await webSocketDial(checked), systemClock);
  } catch (error) {
    if (!(error instanceof EarshotError) || error.code !== 'unreachable') throw error;
    const where = withoutCredentials(checked);
    throw new EarshotError(
      error.code,
      `Cannot reach a broker at ${where} (${error.message}); check that one is running.`,
    );
  }
}
