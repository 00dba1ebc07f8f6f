import { randomBytes } from 'node:crypto';
import { settingsFrom } from '../../broker/config/settings.js';
import type { Scope } from '../../tooling/scope.js';
import type { BackboneSettings } from '../../transports/backbone-settings.js';
import { backboneAt } from '../../transports/open-backbone.js';

/** Each hop between a node, a broker and the embedded backbone takes a turn of this process's event loop. */
const TURNS_PER_TICK = 8;
/** Backbones may lose a packet, so an echo is not waited for without end. */
const ECHO_PATIENCE_MS = 500;

/**
 * Gives a function that waits for one tick. On a busy machine a tick stretches until this process, and an outside
 * backbone, have had a chance to run, so that time in which they could not is never held against the views.
 */
export async function tickWaiter(scope: Scope, tickMs: number, transport?: string): Promise<() => Promise<void>> {
  const { backbone } = settingsFrom({ transport });
  const echo = backbone && (await openEcho(scope, backbone));
  return async () => {
    await Promise.all([scope.sleep(tickMs), spin(scope, echo)]);
  };
}

async function spin(scope: Scope, echo?: () => Promise<void>): Promise<void> {
  await echo?.();
  for (let turn = 0; turn < TURNS_PER_TICK; turn++) await scope.turn();
}

/** Goes through the backbone's server but past the brokers, so that it cannot hurry their work. */
async function openEcho(scope: Scope, backbone: BackboneSettings): Promise<() => Promise<void>> {
  const cluster = randomBytes(8).toString('hex');
  let heard = (): void => {};
  const end = (name: string) =>
    scope.open(backboneAt(backbone)({ cluster, brokerId: name + cluster, receive: () => heard(), status() {} }));
  const [sender] = [await end('a'), await end('b')];
  return () => {
    let timer: NodeJS.Timeout | undefined;
    const echoed = new Promise<void>((resolve) => {
      heard = resolve;
      timer = setTimeout(resolve, ECHO_PATIENCE_MS);
    });
    sender.send(`b${cluster}`, Uint8Array.of(0));
    return scope.wait(echoed).finally(() => clearTimeout(timer));
  };
}
