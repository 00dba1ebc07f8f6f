// A backbone that the user passes in as a function, in place of the URL of a NATS or MQTT server.
import { invalid } from '../../base/arguments.js';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import type { Backbone, OpenBackbone } from '../../transports/backbone.js';

/**
 * The least `maxPacketBytes` that a backbone may have. Messages are split to fit, but a broker's heartbeat, which lists
 * its peers, is not.
 */
const LEAST_PACKET_BYTES = 1024;

function problemWith(result: unknown): string | undefined {
  if (typeof result !== 'object' || result === null) return `it gave ${show(result)}`;
  const { send, close, maxPacketBytes } = result as Backbone;
  if (typeof send !== 'function') return `its send is ${show(send)}`;
  if (typeof close !== 'function') return `its close is ${show(close)}`;
  if (Number.isInteger(maxPacketBytes) && maxPacketBytes >= LEAST_PACKET_BYTES) return undefined;
  return `its maxPacketBytes is ${show(maxPacketBytes)}`;
}

/**
 * Wraps the user's function. The wrapper fails with `backbone-unreachable` if the function throws, and with
 * `invalid-config` if its result is not a backbone.
 */
export function checkedBackbone(open: OpenBackbone): OpenBackbone {
  return async (client) => {
    let backbone: Backbone;
    try {
      backbone = await open(client);
    } catch (cause) {
      const message = `Cannot reach the backbone; the function given as transport failed (${messageOf(cause)}).`;
      throw new EarshotError('backbone-unreachable', message, { cause });
    }
    const problem = problemWith(backbone);
    if (problem === undefined) return backbone;
    // The bad result may have an open socket, which would keep the process alive. A failure to close it would only hide
    // the real fault.
    await (async () => backbone.close())().catch(() => {});
    const wanted = `the functions send and close, and a whole maxPacketBytes of ${LEAST_PACKET_BYTES} or more`;
    throw invalid('transport', `the function must give a backbone, with ${wanted}; ${problem}`, 'invalid-config');
  };
}
