import { checkKeys, invalid } from '../base/arguments.js';
import { EarshotError, show } from '../base/errors.js';
import { withoutCredentials } from '../transports/urls.js';
import { webSocketDialler } from '../transports/websocket-dial.js';
import type { ConnectOptions } from './connect-options.js';
import { Node } from './node.js';
import { leaveWithPage, pageClock } from './page.js';

function checkUrl(url: unknown): string {
  if (typeof url === 'string' && /^wss?:\/\/[^#]+$/i.test(url) && URL.canParse(url)) return url;
  const shown = show(typeof url === 'string' ? withoutCredentials(url) : url);
  throw invalid('url', `expected a broker's URL, such as "ws://127.0.0.1:7400", got ${shown}`);
}

/** The whole of `connect` in a browser, where a backbone's URL is refused like any other that is not a broker's. */
export async function connect(url: string | readonly string[], options: ConnectOptions = {}): Promise<Node> {
  const urls = Array.isArray(url) && url.length > 0 ? Array.from(url, checkUrl) : [checkUrl(url)];
  // An error would show it.
  if (typeof options === 'string') throw invalid('connect', 'give a token as { token }');
  checkKeys(options, 'connect', ['token', 'user', 'guest', 'engines', 'retry', 'signal']);
  try {
    const dialTo = await webSocketDialler();
    return leaveWithPage(await Node.open(urls.map(dialTo), pageClock, { ...options, dialTo }));
  } catch (error) {
    if (!(error instanceof EarshotError) || error.code !== 'unreachable') throw error;
    const where = urls.map(withoutCredentials).join(' or ');
    throw new EarshotError(
      error.code,
      `Cannot reach a broker at ${where} (${error.message}); check that one is running.`,
    );
  }
}
