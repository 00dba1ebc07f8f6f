import type { EngineDefinition } from '../engines/definition.js';
import type { BackboneAccess, BackboneOptions } from '../transports/backbone-options.js';
import type { Token } from './connection/token.js';
import type { WaitOptions } from './connection/waiting.js';

/** All but `token`, `engines`, `retry` and `signal` are for a node that connects over the backbone. */
export interface ConnectOptions
  extends WaitOptions,
    Omit<BackboneAccess, 'token'>,
    Pick<BackboneOptions, 'maxPacketBytes'> {
  /** For brokers with `auth`. Over the backbone, where a node needs no JWT, it is the NATS server's token. */
  token?: Token;
  /** Engines of the game's own, beside the four that every node has. */
  engines?: readonly EngineDefinition[];
  /** The `cluster` option of the brokers. Default `earshot`. */
  cluster?: string;
}
