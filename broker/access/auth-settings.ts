// Finds the mistakes in `auth` that would let strangers in: those that are certain are refused, and the rest logged.
import { invalid } from '../../base/arguments.js';
import type { AuthOptions } from '../config/options.js';
import { isServer, parseGrants } from './grants.js';

/** Keys with which a provider signs the tokens of all its customers. */
interface SharedKeys {
  readonly provider: string;
  /** On the host and path of the URL, in lower case. The first entry that matches counts. */
  readonly at: RegExp;
  /** True if each customer has an `iss` of its own. Otherwise only `aud` tells them apart. */
  readonly hasOwnIssuers: boolean;
}

const SHARED_KEYS: readonly SharedKeys[] = [
  { provider: 'Firebase', at: /^[^/]+\.googleapis\.com\/.*securetoken/, hasOwnIssuers: true },
  { provider: 'Firebase', at: /^(firebaseappcheck|identitytoolkit)\.googleapis\.com\//, hasOwnIssuers: true },
  { provider: 'Google', at: /^www\.googleapis\.com\/oauth2\//, hasOwnIssuers: false },
  { provider: 'Apple', at: /^(appleid|account)\.apple\.com\//, hasOwnIssuers: false },
  { provider: 'Microsoft', at: /^login\.(microsoftonline\.(com|us)|windows\.net)\//, hasOwnIssuers: true },
  { provider: 'Facebook', at: /^(www|limited)\.facebook\.com\//, hasOwnIssuers: false },
  { provider: 'Twitch', at: /^id\.twitch\.tv\//, hasOwnIssuers: false },
  { provider: 'Unity', at: /^player-auth\.services\.api\.unity\.com\//, hasOwnIssuers: false },
  { provider: 'Epic', at: /^api\.epicgames\.dev\//, hasOwnIssuers: false },
  { provider: 'Cognito Identity', at: /^cognito-identity\.([^/]+\.)?amazonaws\.com\//, hasOwnIssuers: false },
];

/** RFC 7518, section 3.2, asks for this much. A shorter secret can be guessed from any one token. */
const STRONG_SECRET_BYTES = 32;

function sharedKeysAt(jwksUrl: string): SharedKeys | undefined {
  const { hostname, pathname } = new URL(jwksUrl.toLowerCase());
  return SHARED_KEYS.find(({ at }) => at.test(hostname.replace(/\.$/, '') + pathname));
}

/** Throws `invalid-config`. */
export function checkAuth({ jwksUrl, issuer, audience, claim, grants, guests }: AuthOptions): void {
  if (guests && isServer(parseGrants(guests, 'auth.guests', 'invalid-config')))
    throw invalid('auth.guests', 'anyone can be a guest, so guests cannot be granted admin or host', 'invalid-config');
  if (grants) parseGrants(grants, 'auth.grants', 'invalid-config');
  if (claim?.startsWith('user_metadata')) {
    throw invalid('auth.claim', 'users can write their own user_metadata; use app_metadata', 'invalid-config');
  }
  const shared = jwksUrl === undefined ? undefined : sharedKeysAt(jwksUrl);
  if (!shared || audience !== undefined || (shared.hasOwnIssuers && issuer !== undefined)) return;
  const remedy = shared.hasOwnIssuers ? 'auth.issuer and auth.audience' : 'auth.audience';
  const problem = `${shared.provider} signs all its customers' tokens with these keys, so anyone's would pass; set ${remedy}`;
  throw invalid('auth.jwksUrl', problem, 'invalid-config');
}

export function warningsAbout({ secrets = [], jwksUrl, issuer, audience }: AuthOptions): string[] {
  const warnings: string[] = [];
  if (secrets.some((secret) => Buffer.byteLength(secret) < STRONG_SECRET_BYTES))
    warnings.push(`one of auth.secrets is shorter than ${STRONG_SECRET_BYTES} bytes, and so can be guessed`);
  if (jwksUrl !== undefined && issuer === undefined && audience === undefined) {
    warnings.push(
      'auth.jwksUrl has neither issuer nor audience, so if the provider signs for other customers with the same keys, their tokens pass too',
    );
  }
  return warnings;
}
