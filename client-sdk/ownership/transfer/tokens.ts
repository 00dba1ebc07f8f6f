// Transfer tokens: the secrets by which an owner lets another node take one of its objects. The broker that decides
// claims on the object's id gives it to whoever presents one, so to void a token there is to call a transfer off for certain.
import type { Clock } from '../../../base/clock.js';
import type { Authority } from '../../world/authority.js';

/** Who has been given a token. The previous owner has one until this node begins to use the object. */
type Bearer = 'next-owner' | 'previous-owner' | 'standby' | 'former-standby';

interface Tokens {
  readonly byBearer: Map<Bearer, string>;
  /** Each change replaces the whole list, so the broker's confirmation of the last one stands for all before it. */
  readonly unconfirmed: (() => void)[];
}

const tokensOf = new WeakMap<Authority, Tokens>();

function tokensFor(authority: Authority): Tokens {
  const tokens = tokensOf.get(authority) ?? { byBearer: new Map(), unconfirmed: [] };
  tokensOf.set(authority, tokens);
  return tokens;
}

export function newToken(clock: Clock): string {
  return Array.from(clock.randomBytes(12), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** Records a token that brokers were given with the object's claim. */
export function recordToken(authority: Authority, bearer: Bearer, token: string): void {
  tokensFor(authority).byBearer.set(bearer, token);
}

/** With no token, the bearer's is void. `done` is called once the deciding broker knows, if the object is still this node's. */
export function setToken(authority: Authority, bearer: Bearer, token: string | undefined, done?: () => void): void {
  const { byBearer, unconfirmed } = tokensFor(authority);
  if (token === undefined) byBearer.delete(bearer);
  else byBearer.set(bearer, token);
  if (done) unconfirmed.push(done);
  authority.copy.setTransferTokens([...byBearer.values()], () => {
    for (const task of unconfirmed.splice(0)) task();
  });
}
