// Matches the Origin header of a browser against the `origins` option.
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
