// Reads a token's grants and audience from where identity providers put them.
import { isPlainObject } from '../../base/arguments.js';
import { EarshotError, show } from '../../base/errors.js';
import type { AuthOptions } from '../config/options.js';

type Claims = Readonly<Record<string, unknown>>;

/** Grants that are not checked yet, and how an error names them. */
interface FoundGrants {
  readonly grants: unknown;
  readonly path: string;
}

const refusal = (problem: string): EarshotError => new EarshotError('unauthorized', problem);

/** A claim's name may have dots of its own, as a URL has, so a whole name is tried before a path. */
function valueAt(within: unknown, path: string): unknown {
  if (!isPlainObject(within)) return undefined;
  if (Object.hasOwn(within, path)) return within[path];
  for (const [name, value] of Object.entries(within)) {
    const found = path.startsWith(`${name}.`) ? valueAt(value, path.slice(name.length + 1)) : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

function fromJson(text: string, path: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the token.
    throw refusal(`${path}: a string must be JSON`);
  }
}

/**
 * The grants at `auth.claim`, or else at `earshot`, or else `auth.grants`. Grants that cannot be read never fall back on
 * the next, which might allow more.
 */
export function grantsIn(claims: Claims, auth: AuthOptions): FoundGrants {
  for (const name of [auth.claim ?? 'earshot', 'earshot']) {
    const value = valueAt(claims, name);
    if (value === undefined || value === null) continue;
    const path = `the token's ${name}`;
    return { grants: typeof value === 'string' ? fromJson(value, path) : value, path };
  }
  if (auth.grants) return { grants: auth.grants, path: 'auth.grants' };
  throw refusal(`its token has no ${show(auth.claim ?? 'earshot')} claim, and the broker has no auth.grants`);
}

/** Cognito's access tokens have no `aud`, and name their application in `client_id`. */
export function checkAudience({ aud, client_id }: Claims, { audience }: AuthOptions): void {
  if (audience === undefined) return;
  const named = [aud === undefined ? client_id : aud].flat();
  if ([audience].flat().some((name) => named.includes(name))) return;
  if (aud !== undefined) throw refusal('its token has the wrong "aud" claim');
  throw refusal(`its token has ${client_id === undefined ? 'no "aud"' : 'the wrong "client_id"'} claim`);
}
