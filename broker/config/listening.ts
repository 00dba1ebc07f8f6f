import { invalid } from '../../protocol/arguments.js';
import { isLoopback } from '../http/addresses.js';
import type { BrokerOptions } from './options.js';

export interface AdminSettings {
  readonly host: string;
  readonly port: number | 'auto';
  readonly token: string | undefined;
}

type AdminOptions = Pick<BrokerOptions, 'adminPort' | 'adminHost' | 'adminToken'>;

export function adminSettings(options: AdminOptions, nodePort: number | undefined): AdminSettings | undefined {
  const { adminPort: port, adminHost: host = '127.0.0.1', adminToken: token } = options;
  if (port === undefined && (options.adminHost !== undefined || token !== undefined)) {
    throw invalid(token ? 'adminToken' : 'adminHost', 'there is no admin port; set adminPort', 'invalid-config');
  }
  if (port === undefined || port === false) return undefined;
  if (port !== 0 && port === nodePort) {
    throw invalid('adminPort', `${port} is the port for nodes; choose another`, 'invalid-config');
  }
  if (!isLoopback(host) && token === undefined) {
    throw invalid('adminHost', `anyone who can reach ${host} could look in; set adminToken`, 'invalid-config');
  }
  return { host, port, token };
}
