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
  { provider: 'Discord', at: /^discord(app)?\.com\//, hasOwnIssuers: false },
  { provider: 'Roblox', at: /^apis\.roblox\.com\//, hasOwnIssuers: false },
  { provider: 'Battle.net', at: /^([^/]+\.)?battle\.net\//, hasOwnIssuers: false },
  { provider: 'Kakao', at: /^kauth\.kakao\.com\//, hasOwnIssuers: false },
  { provider: 'LINE', at: /^api\.line\.me\//, hasOwnIssuers: false },
  { provider: 'Slack', at: /^slack\.com\//, hasOwnIssuers: false },
  { provider: 'Yahoo', at: /^api\.login\.yahoo\.com\//, hasOwnIssuers: false },
  { provider: 'GitLab', at: /^gitlab\.com\//, hasOwnIssuers: false },
  { provider: 'Cognito Identity', at: /^cognito-identity\.([^/]+\.)?amazonaws\.com\//, hasOwnIssuers: false },
];

/** The one tenant of all Microsoft's personal accounts, and so the issuer for every application that takes those. */
const SHARED_ISSUER = /9188040d-6c67-4c5b-b112-36a304b66dad/i;

/** What users can write: Supabase's and Auth0's `user_metadata`, Clerk's `unsafe_metadata`, and OpenID Connect's profile. */
const USERS_METADATA = /(?<![a-z])(user|unsafe)_?meta_?data(?![a-z])/i;
const PROFILE =
  /^(((given|middle|family)_|nick|preferred_user)?name|profile|picture|website|gender|locale|address)(\.|$)/;

/** RFC 7518, section 3.2, asks for this much. A shorter secret can be guessed from any one token. */
const STRONG_SECRET_BYTES = 32;

function sharedKeysAt(jwksUrl: string): SharedKeys | undefined {
  const { hostname, pathname } = new URL(jwksUrl.toLowerCase());
  return SHARED_KEYS.find(({ at }) => at.test(hostname.replace(/\.$/, '') + pathname));
}

/** False with `guests` alone. */
export function takesTokens({ secrets, jwksUrl }: AuthOptions): boolean {
  return secrets !== undefined || jwksUrl !== undefined;
}

/** Throws `invalid-config`. */
export function checkAuth(auth: AuthOptions): void {
  const { jwksUrl, issuer, audience, claim, grants, guests } = auth;
  if (guests && isServer(parseGrants(guests, 'auth.guests', 'invalid-config')))
    throw invalid('auth.guests', 'anyone can be a guest, so guests cannot be granted admin or host', 'invalid-config');
  if (grants) parseGrants(grants, 'auth.grants', 'invalid-config');
  if (grants && !takesTokens(auth)) {
    const problem = 'they are for tokens, and none is valid without secrets or jwksUrl; guests get only auth.guests';
    throw invalid('auth.grants', problem, 'invalid-config');
  }
  if (claim !== undefined && (USERS_METADATA.test(claim) || PROFILE.test(claim))) {
    const problem =
      'users can write this claim, and so make themselves admin; use one that only you can, such as app_metadata';
    throw invalid('auth.claim', problem, 'invalid-config');
  }
  const shared = jwksUrl === undefined ? undefined : sharedKeysAt(jwksUrl);
  if (!shared || audience !== undefined) return;
  const hasOwnIssuer = shared.hasOwnIssuers && ![issuer ?? []].flat().some((name) => SHARED_ISSUER.test(name));
  if (hasOwnIssuer && issuer !== undefined) return;
  const remedy = hasOwnIssuer ? 'auth.issuer and auth.audience' : 'auth.audience';
  const problem = `${shared.provider} signs all its customers' tokens with these keys, so anyone's would pass; set ${remedy}`;
  throw invalid('auth.jwksUrl', problem, 'invalid-config');
}

export function warningsAbout({ secrets = [], jwksUrl, issuer, audience, claim, grants }: AuthOptions): string[] {
  const warnings: string[] = [];
  if (secrets.some((secret) => Buffer.byteLength(secret) < STRONG_SECRET_BYTES))
    warnings.push(`one of auth.secrets is shorter than ${STRONG_SECRET_BYTES} bytes, and so can be guessed`);
  if (jwksUrl !== undefined && issuer === undefined && audience === undefined) {
    warnings.push(
      'auth.jwksUrl has neither issuer nor audience, so if the provider signs for other customers with the same keys, their tokens pass too',
    );
  }
  if (jwksUrl !== undefined && grants && isServer(parseGrants(grants, 'auth.grants', 'invalid-config')))
    warnings.push('auth.grants has admin or host, so whoever can sign up with the provider gets that');
  if (claim?.startsWith('custom:'))
    warnings.push(
      "auth.claim is an attribute of Cognito's, so users can make themselves admin if an app client may write it",
    );
  return warnings;
}
