import type { SimOptions } from '../../testing/index.js';
import { simScene } from '../support/scene.js';

export const BODY = 'b'.repeat(2000);
export const rock = (id: string, x: number, y: number) => ({ id, type: 'rock', x, y, props: { body: BODY } });

/** A scene on one broker, with a way to count its messages. */
export async function countedScene(world: SimOptions['world']) {
  const parts = await simScene({ world });
  /** What the broker takes from nodes, and gives them, while `action` plays out. Kinds with none are left out. */
  async function count(action: () => void) {
    await parts.sim.advance(1000);
    const before = parts.sim.brokers[0].stats();
    action();
    await parts.sim.advance(1000);
    const after = parts.sim.brokers[0].stats();
    const rise = (direction: string) =>
      Object.fromEntries(
        Object.entries<number>(after.messages[direction])
          .map(([kind, count]) => [kind, count - before.messages[direction][kind]])
          .filter(([kind, count]) => count !== 0 && kind !== 'total' && kind !== 'frames'),
      );
    return {
      sent: rise('fromNodes'),
      delivered: rise('toNodes'),
      subscriptionsKept: after.subscriptions - before.subscriptions,
    };
  }
  return { ...parts, count };
}
