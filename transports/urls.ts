/** A URL as logs and errors may show it: with no login, and no query, which may hold a token. */
export function withoutCredentials(url: string): string {
  return url.replace(/^([^/]*\/\/)?.*@/s, '$1').replace(/\?.*/s, '');
}
