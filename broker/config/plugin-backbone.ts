// A backbone that the user passes in as a function, in place of the URL of a NATS or MQTT server.

import type { Logger } from 'pino';
import { invalid } from '../../base/arguments.js';
import type { Clock } from '../../base/clock.js';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import { isBytes, isPromise } from '../../base/kinds.js';
import { within } from '../../base/within.js';
import type { Backbone, OpenBackbone } from '../../transports/backbone.js';
import { LEAST_PACKET_BYTES } from '../../transports/backbone-limits.js';

/** How long the backbone may take to open, and to close. */
const [OPEN_MS, CLOSE_MS] = [10_000, 3000];
/** Dropped packets are logged no more often than this. */
const LOG_PERIOD_MS = 10_000;

function problemWith(result: unknown): string | undefined {
  if (typeof result !== 'object' || result === null) return `it gave ${show(result)}`;
  const { send, close, maxPacketBytes } = result as Backbone;
  if (typeof send !== 'function') return `its send is ${show(send)}`;
  if (typeof close !== 'function') return `its close is ${show(close)}`;
  if (Number.isInteger(maxPacketBytes) && maxPacketBytes >= LEAST_PACKET_BYTES) return undefined;
  return `its maxPacketBytes is ${show(maxPacketBytes)}`;
}

/**
 * Wraps the user's function. The wrapper fails with `backbone-unreachable` if the function throws or hangs, and with
 * `invalid-config` if its result is not a backbone. After that, a fault of the backbone is logged, and costs a packet.
 */
export function checkedBackbone(open: OpenBackbone, clock: Clock, log: Pick<Logger, 'error'>): OpenBackbone {
  let nextLogMs = Number.NEGATIVE_INFINITY;
  const dropped = (cause: unknown): void => {
    if (clock.now() < nextLogMs) return;
    nextLogMs = clock.now() + LOG_PERIOD_MS;
    log.error(
      { reason: messageOf(cause) },
      'the backbone given as transport has failed, and packets are being dropped',
    );
  };
  const close = (backbone: Backbone): Promise<void> => within(clock, CLOSE_MS, () => backbone.close());

  return async (client) => {
    const receive = (packet: Uint8Array): void => {
      if (isBytes(packet)) client.receive(packet);
      else dropped(`receive takes a Uint8Array, but was given ${show(packet)}`);
    };
    const opening = (async () => open({ ...client, receive }))();
    const backbone = await within(clock, OPEN_MS, () => opening).catch((cause) => {
      // One that opens too late would keep the process alive.
      opening.then(close).catch(() => {});
      const message = `Cannot reach the backbone; the function given as transport failed (${messageOf(cause)}).`;
      throw new EarshotError('backbone-unreachable', message, { cause });
    });
    const problem = problemWith(backbone);
    if (problem !== undefined) {
      // The bad result may have an open socket. A failure to close it would only hide the real fault.
      await close(backbone).catch(() => {});
      const wanted = `the functions send and close, and a whole maxPacketBytes of ${LEAST_PACKET_BYTES} or more`;
      throw invalid('transport', `the function must give a backbone, with ${wanted}; ${problem}`, 'invalid-config');
    }
    return {
      get maxPacketBytes(): number {
        return backbone.maxPacketBytes;
      },
      send(to, packet) {
        try {
          const result: unknown = backbone.send(to, packet);
          if (isPromise(result)) result.catch(dropped);
        } catch (cause) {
          dropped(cause);
        }
      },
      close: () =>
        close(backbone).catch((cause) =>
          log.error({ reason: messageOf(cause) }, 'the backbone given as transport did not close'),
        ),
    };
  };
}
