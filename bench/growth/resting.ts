// What an object at rest takes of a broker's memory. The brokers are processes of their own, so none of the SDK's is counted.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../client-sdk/index.js';
import type { Scope } from '../../tooling/scope.js';
import { startProcessCluster } from '../processes/process-cluster.js';

export interface RestingKind {
  /** Whether the game names the id, or the SDK makes it up. */
  readonly id: 'named' | 'generated';
  readonly props: number;
}

export interface RestingCost extends RestingKind {
  /** Of a broker that is alone, while no view holds the object. */
  readonly aloneBytes: number;
  /** In a cluster of two, where a view on the second broker holds every object. */
  readonly ownBytes: number;
  readonly peerBytes: number;
}

const PROPS = Object.entries({ hp: 100, name: 'Cave troll', isHostile: true });

export const RESTING_KINDS: readonly RestingKind[] = [0, PROPS.length].flatMap((props) => [
  { id: 'generated', props },
  { id: 'named', props },
]);

const LIFETIME_MS = 600_000;
const SIDE = 10_000;
/** Long enough for a tick to file the objects, and for links to have their packets acknowledged. */
const SETTLE_MS = 600;

/** For each broker, the bytes that an object adds. */
async function bytesPerObject(scope: Scope, kind: RestingKind, count: number, brokerCount: number): Promise<number[]> {
  const { brokers } = await startProcessCluster(scope, brokerCount, { logLevel: 'error' }, LIFETIME_MS);
  const join = async (url: string) => {
    const node = await scope.step('a node to connect', connect(url));
    scope.onClose(() => node.close());
    return scope.step('a node to join', node.join());
  };
  const [server, player] = [await join(brokers[0].url), await join(brokers[brokerCount - 1].url)];
  const isSeen = brokerCount > 1;
  const view = player.view(isSeen ? { x: 0, y: 0, range: SIDE } : { x: -SIDE, y: -SIDE, range: 100 });
  const props = Object.fromEntries(PROPS.slice(0, kind.props));
  const spawnUpTo = async (from: number, to: number): Promise<number[]> => {
    const seen = new Promise<void>((resolve) =>
      isSeen ? view.on('enter', () => view.objects.size === to && resolve()) : resolve(),
    );
    const granted: Promise<unknown>[] = [];
    for (let i = from; i < to; i++) {
      const id = kind.id === 'named' ? `troll-${i}` : undefined;
      granted.push(server.spawn({ id, type: 'npc', x: (i * 7919) % SIDE, y: (i * 104_729) % (SIDE - 1), props }).ready);
    }
    await scope.wait(Promise.all([view.ready, seen, ...granted]));
    await scope.wait(sleep(SETTLE_MS));
    return Promise.all(brokers.map((broker) => broker.liveBytes()));
  };
  // The first few pay for what a broker compiles and allocates only once.
  const first = Math.ceil(count / 10);
  const before = await spawnUpTo(0, first);
  const after = await spawnUpTo(first, first + count);
  return after.map((bytes, i) => Math.round((bytes - before[i]) / count));
}

export async function measureResting(scope: Scope, kind: RestingKind, count: number): Promise<RestingCost> {
  const [aloneBytes] = await scope.within((inner) => bytesPerObject(inner, kind, count, 1));
  const [ownBytes, peerBytes] = await scope.within((inner) => bytesPerObject(inner, kind, count, 2));
  return { ...kind, aloneBytes, ownBytes, peerBytes };
}
