import type { Command } from 'commander';
import { optional, parameter } from '../bench/parameters.js';
import type { Node } from '../client-sdk/index.js';
import { invalid } from '../protocol/arguments.js';
import { addFlags, refuseFlag } from './flags.js';
import type { Session } from './session.js';

export interface ConnectionFlags {
  url: string;
  cluster?: string;
}

export function addConnectionFlags(command: Command): void {
  addFlags(command, {
    url: parameter('url', "a broker, or the brokers' backbone", String, 'ws://127.0.0.1:7400'),
    cluster: optional('name', "with a backbone's URL, the brokers' cluster (default: earshot)", String),
  });
  refuseFlag(command, 'token');
}

/** A node that lasts as long as the session, and says on standard error what happens to its connection. */
export async function connectNode({ scope, output }: Session, { url, cluster }: ConnectionFlags): Promise<Node> {
  if (cluster !== undefined && /^wss?:/i.test(url)) throw invalid('--cluster', "it is for a backbone's URL; add --url");
  const { connect, EarshotError } = await import('../client-sdk/index.js');
  const node = await scope.open(connect(url, { cluster }));
  node.on('error', (error) => output.note(`earshot: ${error.message}`));
  node.on('status', (status, reason) => {
    if (status === 'closed') scope.stop(new EarshotError('closed', `The connection has ended: ${reason}`));
    else output.note(`${status}: ${reason}`);
  });
  return node;
}
