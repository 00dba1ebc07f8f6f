import type { EngineDefinition } from '../engines/definition.js';
import type { BackboneAccess, BackboneOptions } from '../transports/backbone-options.js';
import type { Token } from './connection/token.js';
import type { WaitOptions } from './connection/waiting.js';

/** All but `token`, `user`, `guest`, `engines`, `retry` and `signal` are for a node that connects over the backbone. */
export interface ConnectOptions
  extends WaitOptions,
    Omit<BackboneAccess, 'token' | 'user'>,
    Pick<BackboneOptions, 'maxPacketBytes'> {
  /** For brokers with `auth`. Over the backbone, where a node needs no JWT, it is the NATS server's token. */
  token?: Token;
  /**
   * Names the node's user, in a cluster with no `auth`. Over the backbone it is also the login for the backbone's server,
   * unless that is a `token`, `credsFile` or `nkey`; and beside a password it is only that login.
   */
  user?: string;
  /** For brokers with `auth.guests`: a secret of 16 random characters or more. The same secret is always the same user. */
  guest?: string;
  /** Engines of the game's own, beside the four that every node has. */
  engines?: readonly EngineDefinition[];
  /** The `cluster` option of the brokers. Default `earshot`. */
  cluster?: string;
}
