import type { Command } from 'commander';
import { parameter } from '../bench/parameters.js';
import type { Node } from '../client-sdk/index.js';
import { addFlags, refuseFlag } from './flags.js';
import type { Session } from './session.js';

export function addConnectionFlags(command: Command): void {
  addFlags(command, { url: parameter('url', 'the broker', String, 'ws://127.0.0.1:7400') });
  refuseFlag(command, 'token');
}

/** A node that lasts as long as the session, and says on standard error what happens to its connection. */
export async function connectNode({ scope, output }: Session, url: string): Promise<Node> {
  const { connect, EarshotError } = await import('../client-sdk/index.js');
  const node = await scope.open(connect(url));
  node.on('error', (error) => output.note(`earshot: ${error.message}`));
  node.on('status', (status, reason) => {
    if (status === 'closed') scope.stop(new EarshotError('closed', `The connection has ended: ${reason}`));
    else output.note(`${status}: ${reason}`);
  });
  return node;
}
