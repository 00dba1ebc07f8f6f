import { EarshotError, show } from '../../../base/errors.js';
import { equalTo } from '../../../protocol/pubsub/filter.js';
import type { Seen } from '../../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import { NODE, ROLE } from '../../world/presence.js';
import type { OwnershipEnv } from '../environment.js';

/** Looks up a node's presence in the world, and rejects, with the cause, unless the node has called `host()`. */
export async function checkIsHost({ client, world }: OwnershipEnv, nodeId: string): Promise<void> {
  let role: unknown;
  const note = ({ from, attrs }: Seen): void => {
    if (from.nodeId === nodeId) role = attrs[ROLE];
  };
  const watch = client.watch(
    { topic: worldTopic('players', world), filter: [equalTo(NODE, nodeId)] },
    { enter: note, update() {}, leave() {} },
  );
  await watch.inForce().finally(() => watch.close());
  if (role === undefined) throw new EarshotError('not-found', `no node ${show(nodeId)} has joined this world`);
  if (role !== 'host')
    throw new EarshotError('refused', `${show(nodeId)} takes no objects until it calls world.host()`);
}
