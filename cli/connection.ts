// How `pub` and `sub` reach a broker: their flags, and the node that they connect.
import type { Command } from 'commander';
import { invalid } from '../base/arguments.js';
import type { Node } from '../client-sdk/index.js';
import { optional, parameter } from '../tooling/parameters.js';
import { addFlags } from './flags.js';
import type { CliSession } from './session.js';

export interface ConnectionFlags {
  url: string;
  cluster?: string;
  token?: string;
  user?: string;
  guest?: string;
}

const ENDS_THE_WORK = ['forbidden', 'unauthorized', 'kicked'];

export function addConnectionFlags(command: Command): void {
  addFlags(command, {
    url: parameter('url', "a broker, or the brokers' backbone", String, 'ws://127.0.0.1:7400'),
    cluster: optional('name', "with a backbone's URL, the brokers' cluster (default: earshot)", String),
    token: optional('jwt', 'for a broker with auth (default: $EARSHOT_TOKEN)', String),
    user: optional('name', "the node's user, for brokers with no auth", String),
    guest: optional('secret', 'in place of a token, for a broker with auth.guests', String),
  });
}

/** A node that lasts as long as the session, and says on standard error what happens to its connection. */
export async function connectNode({ scope, output }: CliSession, flags: ConnectionFlags): Promise<Node> {
  const { url, cluster, user, guest } = flags;
  const isBroker = /^wss?:/i.test(url);
  // A backbone's server is never sent a token that was meant for a broker.
  const token = (flags.token ?? (isBroker && guest === undefined ? process.env.EARSHOT_TOKEN : undefined))?.trim();
  if (cluster !== undefined && isBroker) throw invalid('--cluster', "it is for a backbone's URL; add --url");
  const { connect, EarshotError } = await import('../client-sdk/index.js');
  const node = await scope.open(connect(url, { cluster, token, user, guest }));
  node.on('error', (error) =>
    ENDS_THE_WORK.includes(error.code) ? scope.stop(error) : output.note(`earshot: ${error.message}`),
  );
  node.on('status', (status, reason) => {
    if (status === 'closed') scope.stop(new EarshotError('closed', `The connection has ended: ${reason}`));
    else output.note(`${status}: ${reason}`);
  });
  return node;
}
