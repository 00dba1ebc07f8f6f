// Checks the options for TLS and for the admin port.
import { invalid } from '../../base/arguments.js';
import { readTlsFiles } from '../../transports/credential-files.js';
import { takesTokens } from '../access/auth-settings.js';
import { isLoopback } from '../http/addresses.js';
import type { AuthOptions, BrokerOptions } from './options.js';

export interface AdminSettings {
  readonly host: string;
  readonly port: number | 'auto';
  readonly token: string | undefined;
  /** With this, a signed token that grants `admin` is as good as `token`. */
  readonly auth: AuthOptions | undefined;
}

/** True if programs and people on this machine need no token for the admin port. */
export const isOpenToThisMachine = ({ host, token }: AdminSettings): boolean => token === undefined && isLoopback(host);

/** The warning for a port that `isOpenToThisMachine` though nodes need a login. */
export const OPEN_DESPITE_AUTH =
  'auth is on, but the inspector shows every user and object to anyone on this machine, with no login; set adminToken';

export interface TlsSettings {
  /** Reads the certificate and key as PEM text, from the files as they are now. Throws `invalid-config`. */
  read(): { cert: string; key: string };
}

export function tlsSettings(given: Readonly<Record<string, unknown>>): TlsSettings {
  const complain = (key: string, problem: string): Error =>
    invalid(key ? `tls.${key}` : 'tls', problem, 'invalid-config');
  function read(): { cert: string; key: string } {
    const { cert, key } = readTlsFiles(given, complain);
    if (cert === undefined || key === undefined) throw complain('', 'expected an object with cert and key');
    return { cert, key };
  }
  read();
  return { read };
}

type AdminOptions = Pick<BrokerOptions, 'adminPort' | 'adminHost' | 'adminToken' | 'auth'>;

export function adminSettings(options: AdminOptions, nodePort: number | undefined): AdminSettings | undefined {
  const { adminPort: port, adminHost: host = '127.0.0.1', adminToken: token } = options;
  const auth = options.auth && takesTokens(options.auth) ? options.auth : undefined;
  if (port === undefined && (options.adminHost !== undefined || token !== undefined)) {
    throw invalid(token ? 'adminToken' : 'adminHost', 'there is no admin port; set adminPort', 'invalid-config');
  }
  if (port === undefined || port === false) return undefined;
  if (port !== 0 && port === nodePort) {
    throw invalid('adminPort', `${port} is the port for nodes; choose another`, 'invalid-config');
  }
  if (!isLoopback(host) && token === undefined && !auth) {
    throw invalid('adminHost', `anyone who can reach ${host} could look in; set adminToken`, 'invalid-config');
  }
  return { host, port, token, auth };
}
