// A backbone's options as users write them, for a broker or for a node.
/** How to prove oneself to a backbone's server, and how to check it. */
export interface BackboneAccess {
  /** The authorities to trust, in place of the system's: the path of a PEM file, or its content. */
  ca?: string | Uint8Array;
  /** A certificate for servers that ask for one, given like `ca`. It needs `key`. */
  cert?: string | Uint8Array;
  key?: string | Uint8Array;
  /** NATS only: the path of a `.creds` file, which holds a user's JWT and seed. */
  credsFile?: string;
  user?: string;
  password?: string;
  /** NATS only. */
  token?: string;
}

export interface BackboneOptions extends BackboneAccess {
  /** Servers of one backbone, all with one scheme: `nats`, `tls`, `mqtt` or `mqtts`. */
  urls: readonly string[];
}

/** These name files, and may also stand in a URL's query. */
export const FILE_KEYS = ['ca', 'cert', 'key', 'credsFile'] as const;
export const LOGIN_KEYS = ['user', 'password', 'token'] as const;
export const ACCESS_KEYS = [...FILE_KEYS, ...LOGIN_KEYS] as const;

export function isPemText(value: string): boolean {
  return value.includes('-----BEGIN');
}
