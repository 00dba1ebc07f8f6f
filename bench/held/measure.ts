// What one hoard adds to the live memory of its node's broker, and of a peer. Each broker is a process of its own.
import { setTimeout as sleep } from 'node:timers/promises';
import { EarshotError } from '../../base/errors.js';
import { attrField } from '../../protocol/pubsub/fields.js';
import type { Scope } from '../../tooling/scope.js';
import { ANNOUNCED, PONG, records, watch, writeOpen } from '../abuse/messages.js';
import { RawNode } from '../abuse/raw-node.js';
import { startProcessCluster } from '../processes/process-cluster.js';
import { CROWD, HOARDS } from './hoards.js';

export const MAX_HELD_BYTES = 4_000_000;

export interface HeldCost {
  readonly hoard: string;
  readonly ownBytes: number;
  readonly peerBytes: number;
}

const LIFETIME_MS = 600_000;
/** Long enough for ticks to fill the watches, and for links to have their packets acknowledged. */
const SETTLE_MS = 1500;
const STATES_PER_NODE = 1000;
const MESSAGES_PER_FRAME = 1000;

export async function measureHoard(scope: Scope, name: string): Promise<HeldCost> {
  const options = { logLevel: 'silent', limits: { maxHeldBytes: MAX_HELD_BYTES } } as const;
  const { brokers } = await startProcessCluster(scope, 2, options, LIFETIME_MS);
  const send = async (broker: number, messages: readonly Uint8Array[]): Promise<void> => {
    const node = await scope.step('a node to connect', RawNode.open(brokers[broker].url));
    const heartbeat = setInterval(() => node.send(PONG), 500);
    scope.onClose(() => {
      clearInterval(heartbeat);
      node.close();
    });
    for (let at = 0, frames: Uint8Array[] = [ANNOUNCED]; frames.length > 0; at += MESSAGES_PER_FRAME) {
      if (!(await scope.wait(node.isTaken(...frames))))
        throw new EarshotError('failed', `${name}: ${await node.ended}`);
      frames = messages.slice(at, at + MESSAGES_PER_FRAME);
    }
  };
  const weigh = async (): Promise<number[]> => {
    await scope.wait(sleep(SETTLE_MS));
    return Promise.all(brokers.map((broker) => broker.liveBytes()));
  };

  for (let first = 0; first < CROWD.size; first += STATES_PER_NODE) {
    const crowd = records((out) => {
      for (let slot = 0; slot < STATES_PER_NODE; slot++)
        writeOpen(out, slot, CROWD.topic, `${first + slot}`, [attrField('a', first + slot)]);
    });
    await send(0, [crowd]);
  }
  await send(1, [watch(1, { topic: 'own', filter: [] })]);
  const before = await weigh();
  const { count, message } = HOARDS[name];
  await send(
    0,
    Array.from({ length: count }, (_, n) => message(n, 'own')),
  );
  const [ownBytes, peerBytes] = (await weigh()).map((bytes, i) => bytes - before[i]);
  return { hoard: name, ownBytes, peerBytes };
}
