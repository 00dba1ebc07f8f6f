// The names of guests, which no other user may have.
import { invalid } from '../../base/arguments.js';

export const GUEST_PREFIX = 'guest~';
/** Of the secret's hash, in hex: 128 bits, and no character that a grant is likely to put after `{user}`. */
export const GUEST_DIGITS = 32;

/** The whole form is reserved, and not the prefix, so that a login server's own `guest~17` stays a good `sub`. */
const GUEST_NAME = new RegExp(`^${GUEST_PREFIX}[0-9a-f]{${GUEST_DIGITS}}$`);

export function isGuestName(user: string): boolean {
  return GUEST_NAME.test(user);
}

export function checkNotGuest(user: string, path: string, code = 'unauthorized'): string {
  if (isGuestName(user)) throw invalid(path, 'such names belong to guests, who show their secret instead', code);
  return user;
}
