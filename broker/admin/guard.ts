// Who may use the admin port: whoever has its token or a signed one that grants `admin`, and this machine if it has none.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Logger } from 'pino';
import { systemClock } from '../../transports/system-clock.js';
import { type TokenVerdict, Verifier } from '../access/verifier.js';
import { type AdminSettings, isOpenToThisMachine } from '../config/listening.js';
import { isLoopback } from '../http/addresses.js';

export interface AdminRefusal {
  readonly status: number;
  readonly text: string;
  readonly headers?: OutgoingHttpHeaders;
}

/** It names only the tokens that this port takes. `problem` is what is wrong with the signed one that was given. */
function unauthorized({ token, auth }: AdminSettings, problem: string | undefined): AdminRefusal {
  const wanted = [token && 'adminToken', auth && 'a token that grants admin'].filter(Boolean).join(', or ');
  const remedy = `give ${wanted}, as "Authorization: Bearer TOKEN", or in a browser as the password`;
  return {
    status: 401,
    text: `unauthorized: ${problem ? `the request was refused, as ${problem}; ` : ''}${remedy}\n`,
    headers: { 'www-authenticate': 'Basic realm="Earshot", charset="UTF-8"' },
  };
}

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

/** A hostile page can make its own name resolve to this machine (DNS rebinding), but then that name is its Host. */
function namesLoopback(host: string): boolean {
  return isLoopback(urlIn(`http://${host}`)?.hostname.replace(/^\[|\]$/g, '') ?? '');
}

export class AdminGuard {
  readonly #settings: AdminSettings;
  readonly #verifier: Verifier | undefined;

  constructor(settings: AdminSettings, log: Logger) {
    this.#settings = settings;
    this.#verifier = settings.auth && new Verifier(settings.auth, { clock: systemClock, log });
  }

  /** Why a request is not answered, if it is not. */
  async refusalOf({ host = '', origin, authorization }: IncomingHttpHeaders): Promise<AdminRefusal | undefined> {
    // A browser sends the password that it remembers whichever page asks, and lets any page open a WebSocket.
    if (origin !== undefined && urlIn(origin)?.host !== host.toLowerCase()) return OTHER_SITE;
    const isOpen = isOpenToThisMachine(this.#settings);
    if (isOpen && namesLoopback(host)) return undefined;
    const [given, { token }] = [tokenIn(authorization), this.#settings];
    if (token !== undefined && timingSafeEqual(hashOf(given), hashOf(token))) return undefined;
    const verdict = await this.#verdictOn(given);
    if (verdict && 'rights' in verdict && verdict.rights.admin) return undefined;
    if (isOpen) return OTHER_HOST;
    const problem = verdict && ('refusal' in verdict ? verdict.refusal.message : 'its token does not grant admin');
    return unauthorized(this.#settings, problem);
  }

  close(): void {
    this.#verifier?.close();
  }

  /** There is none on what cannot be a JWT, such as a mistyped `adminToken`. */
  async #verdictOn(token: string): Promise<TokenVerdict | undefined> {
    const verifier = this.#verifier;
    return verifier && token.includes('.') ? new Promise((resolve) => verifier.verify(token, resolve)) : undefined;
  }
}
