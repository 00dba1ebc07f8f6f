// Who a node is when no token says so: a guest, or whoever it claims to be in a cluster with no `auth`.
import { createHash } from 'node:crypto';
import { checkName } from '../../protocol/codec/text.js';
import type { Hello } from '../../protocol/hello.js';
import type { Settings } from '../config/settings.js';
import { parseGrants } from './grants.js';
import { checkNotGuest, GUEST_DIGITS, GUEST_PREFIX } from './guest-names.js';
import { unauthorized, type VerifiedToken } from './verifier.js';

const LEAST_SECRET_LENGTH = 16;
const MOST_SECRET_LENGTH = 1024;

export const NO_NAMES = 'it names its own user, which a cluster with auth does not allow; pass token or guest';

/** Nothing of the broker's goes into the hash, so the name is the same everywhere and outlasts any rotation of keys. */
function guestNamed(secret: string): string {
  if (secret.length < LEAST_SECRET_LENGTH || secret.length > MOST_SECRET_LENGTH) {
    const problem = secret.length < LEAST_SECRET_LENGTH ? 'too short' : 'too long';
    const remedy = `use ${LEAST_SECRET_LENGTH} to ${MOST_SECRET_LENGTH} random characters, as from crypto.randomUUID()`;
    throw unauthorized(`its guest secret is ${problem}; ${remedy}`);
  }
  return GUEST_PREFIX + createHash('sha256').update(`earshot guest ${secret}`).digest('hex').slice(0, GUEST_DIGITS);
}

/** Reads the `user` and `guest` of hellos. */
export class Users {
  /** Whether this broker has `auth`, or has ever met a peer that has. A user's name is then something to rely on. */
  areVerified: boolean;
  readonly #settings: Settings;
  /** What every guest has in place of a token. */
  readonly #guests: Omit<VerifiedToken, 'user'> | undefined;

  constructor(settings: Settings) {
    const guests = settings.auth?.guests;
    this.#settings = settings;
    this.areVerified = settings.auth !== undefined;
    this.#guests = guests && {
      rights: parseGrants(guests, 'auth.guests', 'invalid-config'),
      expiresAtMs: Number.POSITIVE_INFINITY,
      isServer: false,
      fingerprint: JSON.stringify(guests),
    };
  }

  /** The user that a hello gives apart from its token, if it gives one. Throws if it may not. */
  statedIn({ user, guest }: Hello): string | undefined {
    if (user === undefined) return guest === undefined ? undefined : guestNamed(guest);
    if (guest !== undefined) throw unauthorized('it has both user and guest; pass one');
    if (this.areVerified) throw unauthorized(NO_NAMES);
    return checkNotGuest(checkName(user, 'its user', this.#settings.limits, 'unauthorized'), 'its user');
  }

  /** At a broker with `auth`, what the guest of this hello may do. */
  admitGuest(user: string, { token }: Hello): VerifiedToken {
    if (token !== '') throw unauthorized('it has both token and guest; pass one');
    if (!this.#guests) throw unauthorized('it is a guest, and the broker has no auth.guests; pass a token');
    return { ...this.#guests, user };
  }
}
