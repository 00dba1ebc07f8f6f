import { invalid } from '../../base/arguments.js';
import { EarshotError, messageOf } from '../../base/errors.js';

/** A JWT, or a function that gets one: at the start, before the last one expires, and if a broker refuses that. */
export type Token = string | (() => string | Promise<string>);

export async function fetchToken(source: Token): Promise<string> {
  let token: unknown = source;
  try {
    if (typeof source === 'function') token = await source();
  } catch (cause) {
    throw new EarshotError('unauthorized', `the token function failed: ${messageOf(cause)}`, { cause });
  }
  // Only the type is shown, since a token may be inside.
  if (typeof token !== 'string') throw invalid('connect.token', `expected a string, got the type ${typeof token}`);
  return token;
}

/** A token, and which call of the token function gave it. */
export interface FetchedToken {
  readonly call: number;
  readonly text: string;
}

export const NO_TOKEN: FetchedToken = { call: 0, text: '' };
