/** A URL as logs and errors may show it. */
export function withoutCredentials(url: string): string {
  return url.replace(/^([^/]*\/\/)?.*@/s, '$1');
}
