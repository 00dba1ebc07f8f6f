// Matches the Origin header of a browser against the `origins` option.
import { isIP } from 'node:net';
import { EarshotError, show } from '../../base/errors.js';

/** A scheme, a host whose first label may be `*`, and perhaps a port. */
const ORIGIN = /^([a-z][a-z\d+.-]*:\/\/)(\*\.)?([\w.-]+|\[[\da-f:]+\])(:\d+)?\/?$/i;

/** Pages with no site, such as files and sandboxed frames, say `null`. */
export function isOriginPattern(text: string): boolean {
  return text === 'null' || ORIGIN.test(text);
}

/** Normalises an origin to the form in which a browser writes it. */
function plain(origin: string): string {
  return origin
    .toLowerCase()
    .replace(/\/$/, '')
    .replace(/^(https:.*):443$|^(http:.*):80$/, '$1$2');
}

export function isAllowedOrigin(origin: string, patterns: readonly string[]): boolean {
  const given = plain(origin);
  return patterns.some((pattern) => {
    const [scheme, domain] = plain(pattern).split('*');
    if (domain === undefined) return given === scheme;
    return ORIGIN.test(given) && given.startsWith(scheme) && given.endsWith(domain);
  });
}

/** A program that is no browser sends no origin, and is not refused. */
export function refusalOfOrigin(
  origin: string | undefined,
  patterns: readonly string[] | undefined,
): EarshotError | undefined {
  if (origin === undefined || !patterns || isAllowedOrigin(origin, patterns)) return undefined;
  return new EarshotError('forbidden', `the origin ${show(origin)} is not among the broker's origins`);
}

/**
 * A page's GET of its own site has no Origin, and a hostile page can make its own name resolve to the broker (DNS rebinding).
 * But then that name is its Host. Nobody can do so with an address or a name with no dot, and `auth` makes it useless.
 */
export function refusalOfHost(
  host: string | undefined,
  { origins, auth, publicUrl = '' }: { origins?: readonly string[]; auth?: unknown; publicUrl?: string },
): EarshotError | undefined {
  if (host === undefined || !origins || auth) return undefined;
  const name = hostnameOf(`http://${host}`);
  if (!name.includes('.') || isIP(name) !== 0 || name === hostnameOf(publicUrl)) return undefined;
  const anyPort = origins.map((pattern) => pattern.replace(/^.*\/\//, 'http://').replace(/:\d+$/, ''));
  if (isAllowedOrigin(`http://${name}`, anyPort)) return undefined;
  return new EarshotError(
    'forbidden',
    `the host ${show(name)} is not that of publicUrl or of any of the broker's origins`,
  );
}

/** A browser takes some names that are no URL to Node, so such text stands as it is. */
const hostnameOf = (url: string): string => (URL.canParse(url) ? new URL(url).hostname : url);
