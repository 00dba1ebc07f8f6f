// Who may use the admin port: whoever has its token, or if no token is set, only this machine.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import { isLoopback } from '../http/addresses.js';

export interface AdminRefusal {
  readonly status: number;
  readonly text: string;
  readonly headers?: OutgoingHttpHeaders;
}

const NO_TOKEN: AdminRefusal = {
  status: 401,
  text: 'unauthorized: give the admin token as "Authorization: Bearer TOKEN", or in a browser as the password\n',
  headers: { 'www-authenticate': 'Basic realm="Earshot", charset="UTF-8"' },
};
const OTHER_HOST: AdminRefusal = {
  status: 403,
  text: 'forbidden: without adminToken, the admin port answers only as localhost or a loopback address\n',
};
const OTHER_SITE: AdminRefusal = { status: 403, text: 'forbidden: the request comes from a page of another site\n' };

const hashOf = (text: string): Buffer => createHash('sha256').update(text).digest();
const urlIn = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

/** Reads the token from the Authorization header. It is never taken from the URL, which proxies log. */
function tokenIn(authorization = ''): string {
  const [, scheme = '', value = ''] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== 'basic') return value;
  const login = Buffer.from(value, 'base64').toString();
  return login.slice(login.indexOf(':') + 1);
}

/** Why a request to the admin port is not answered, if it is not. */
export function refusalOf(headers: IncomingHttpHeaders, token: string | undefined): AdminRefusal | undefined {
  const { host = '', origin, authorization } = headers;
  // A browser sends the password that it remembers whichever page asks, and lets any page open a WebSocket.
  if (origin !== undefined && urlIn(origin)?.host !== host.toLowerCase()) return OTHER_SITE;
  if (token !== undefined) return timingSafeEqual(hashOf(tokenIn(authorization)), hashOf(token)) ? undefined : NO_TOKEN;
  // A hostile page can make its own name resolve to this machine (DNS rebinding), but then its requests have that name
  // as their Host.
  const name = urlIn(`http://${host}`)?.hostname.replace(/^\[|\]$/g, '') ?? '';
  return isLoopback(name) ? undefined : OTHER_HOST;
}
