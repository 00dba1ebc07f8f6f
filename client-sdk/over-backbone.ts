import { checkKeys, invalid } from '../base/arguments.js';
import type { Clock } from '../base/clock.js';
import { EarshotError, show } from '../base/errors.js';
import type { OpenBackbone } from '../transports/backbone.js';
import { ACCESS_KEYS } from '../transports/backbone-options.js';
import { backboneSettings } from '../transports/backbone-settings.js';
import { backboneAt } from '../transports/open-backbone.js';
import { systemClock } from '../transports/system-clock.js';
import { backboneDial } from '../transports/tunnels/backbone-dial.js';
import type { ConnectOptions } from './connect-options.js';
import type { WaitOptions } from './connection/waiting.js';
import { Node } from './node.js';
import { waitForBackbone } from './wait-for-backbone.js';

/** The node owns its place on the backbone, and gives that up however it comes to close. */
export async function openOverBackbone(
  open: OpenBackbone,
  cluster: string,
  clock: Clock,
  options: WaitOptions & { engines?: unknown; user?: string },
): Promise<Node> {
  const { dial, close } = await waitForBackbone(() => backboneDial(open, cluster, clock), clock, options);
  try {
    const node = await Node.open([dial], clock, options);
    // Not a hook in Node, which browsers would have to load too.
    const closeNode = node.close.bind(node);
    node.close = () => closeNode().then(close);
    return node.on('status', (status) => status === 'closed' && node.close());
  } catch (error) {
    await close();
    throw error;
  }
}

/** Connects a node through a backbone's servers, to whichever broker of the cluster suits. */
export async function connectOverBackbone(urls: unknown, options: ConnectOptions): Promise<Node> {
  checkKeys(options, 'connect', ['cluster', 'engines', 'retry', 'signal', 'maxPacketBytes', ...ACCESS_KEYS]);
  const { cluster = 'earshot', engines, retry, signal, ...access } = options;
  if (typeof cluster !== 'string' || cluster === '') {
    throw invalid('connect.cluster', `expected a non-empty string, got ${show(cluster)}`);
  }
  const hasOtherLogin = (access.token ?? access.credsFile ?? access.nkey) !== undefined;
  const settings = backboneSettings(urls, hasOtherLogin ? { ...access, user: undefined } : access, (key, problem) =>
    invalid(key ? `connect.${key}` : 'connect', problem),
  );
  const open = (user?: string): Promise<Node> =>
    openOverBackbone(backboneAt(settings), cluster, systemClock, { engines, retry, signal, user });
  const user = settings.login.password === undefined ? access.user : undefined;
  try {
    return await open(user).catch((error) => {
      // It may be meant as the server's login alone, which brokers with `auth` have no reason to refuse.
      if (user === undefined || hasOtherLogin || error?.code !== 'unauthorized') throw error;
      return open();
    });
  } catch (error) {
    if (!(error instanceof EarshotError) || error.code !== 'unreachable') throw error;
    const where = `the cluster ${show(cluster)} on the backbone at ${settings.urls.join(', ')}`;
    const advice = 'check that one is running with that transport, and that the name is its cluster option';
    throw new EarshotError(error.code, `Cannot reach a broker of ${where} (${error.message}); ${advice}.`);
  }
}
