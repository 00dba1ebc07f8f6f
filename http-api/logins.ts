// Finds out who makes a request.
import { createHash } from 'node:crypto';
import { EarshotError } from '../base/errors.js';
import { Recent } from '../base/recent.js';
import type { ApiBroker, ApiRequest, Caller, Credential } from './contracts.js';

export interface Login {
  readonly caller: Caller;
  /** By the wall clock. */
  readonly expiresAtMs: number;
}

/** A verified token is believed for this long, so a key that is withdrawn stops working soon. */
const TRUST_MS = 10_000;
const MOST_REMEMBERED = 10_000;

export class Logins {
  readonly #broker: ApiBroker;
  /** By a hash of the credential. Requests that come together share one verification. */
  readonly #known = new Recent<string, { login: Promise<Login>; untilMs: number }>(MOST_REMEMBERED);

  constructor(broker: ApiBroker) {
    this.#broker = broker;
  }

  async of(request: ApiRequest, query: ReadonlyMap<string, string>): Promise<Login> {
    const { clock, hasAuth } = this.#broker;
    if (!hasAuth) return { caller: { source: request.source }, expiresAtMs: Number.POSITIVE_INFINITY };
    const credential = this.#credentialOf(request, query);
    const hash = createHash('sha256').update(JSON.stringify(credential)).digest('base64');
    const known = this.#known.get(hash);
    const remembered = known && known.untilMs > clock.now() ? await known.login : undefined;
    if (remembered && remembered.expiresAtMs > clock.wallMs()) return remembered;
    const login = this.#broker.verify(credential, request.source);
    this.#known.set(hash, { login, untilMs: clock.now() + TRUST_MS });
    login.catch(() => this.#known.delete(hash));
    return login;
  }

  #credentialOf(request: ApiRequest, query: ReadonlyMap<string, string>): Credential {
    const [, scheme = '', value] = /^(\w+) +(.*)$/.exec(request.header('authorization') ?? '') ?? [];
    const inHeader = (name: string): string | undefined => (scheme.toLowerCase() === name ? value : undefined);
    const given: Credential[] = [
      ...[inHeader('bearer'), query.get('access_token')].flatMap((token) => (token ? { token } : [])),
      ...[inHeader('guest'), query.get('guest')].flatMap((guest) => (guest ? { guest } : [])),
    ];
    if (given.length === 1) return given[0];
    const problem = given.length === 0 ? 'no token' : 'more than one token or guest secret';
    const error = new EarshotError('unauthorized', `the request has ${problem}; send "Authorization: Bearer TOKEN"`);
    this.#broker.noteRefusal(error);
    throw error;
  }
}
