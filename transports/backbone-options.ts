// A backbone's options as users write them, for a broker or for a node.
/** How to prove oneself to a backbone's server, and how to check it. */
export interface BackboneAccess {
  /** The authorities to trust, in place of the system's: the path of a PEM file, or its content. */
  ca?: string | Uint8Array;
  /** A certificate for servers that ask for one, given like `ca`. It needs `key`. */
  cert?: string | Uint8Array;
  key?: string | Uint8Array;
  /** NATS only: the path of a `.creds` file, which holds a user's JWT and seed, or of a file with only a seed. */
  credsFile?: string;
  user?: string;
  password?: string;
  /** NATS only. */
  token?: string;
  /** NATS only: the seed of a user's nkey, which starts with `SU`. */
  nkey?: string;
  /** MQTT only: a fixed client id, which no other client of the server may have. By default one is made up. */
  clientId?: string;
}

export interface BackboneOptions extends BackboneAccess {
  /** Servers of one backbone, all with one scheme: `nats`, `tls`, `mqtt`, `mqtts`, or for MQTT over WebSocket `ws` or `wss`. */
  urls: readonly string[];
  /**
   * The largest message that the server takes, counting its subject and headers; 256 or more. By default it is what NATS
   * says, or for MQTT 128 KiB until the server is found to take less.
   */
  maxPacketBytes?: number;
}

/** These name files. */
export const FILE_KEYS = ['ca', 'cert', 'key', 'credsFile'] as const;
export const LOGIN_KEYS = ['user', 'password', 'token', 'nkey', 'clientId'] as const;
export const ACCESS_KEYS = [...FILE_KEYS, ...LOGIN_KEYS] as const;
/** A URL's query holds no secret. */
export const QUERY_KEYS = [...FILE_KEYS, 'clientId', 'maxPacketBytes'] as const;

export function isPemText(value: string): boolean {
  return value.includes('-----BEGIN');
}
