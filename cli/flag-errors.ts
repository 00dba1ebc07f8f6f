// The SDK's errors name its own arguments. These are the same errors with the flags that gave them.
import { EarshotError } from '../base/errors.js';
import { flagFor } from './flags.js';

const ARGUMENT =
  /^(?:(?:connect|watch)\.)?(url|cluster|token|user|guest|key|data|near|follow|radiusMetres|bbox|within|maxItems|axes)\b(?=[.:[])/;

const REMEDIES: readonly (readonly [said: string | RegExp, inFlags: string])[] = [
  ['pass one, or a guest secret, to connect', 'give --token, set EARSHOT_TOKEN, or give --guest'],
  ['pass one to connect', 'give --token, or set EARSHOT_TOKEN'],
  ['pass a guest secret to connect', 'give --guest'],
  ['pass a token', 'give --token'],
  ['pass token or guest', 'give --token or --guest in place of --user'],
  [/both (user|token) and guest; pass one/, 'both --$1 and --guest; give one'],
  ['its guest secret', 'the secret of --guest'],
  ['give near: { lat, lon }, or follow', 'give --near or --follow'],
  ['give a range, and follow or x and y', 'give --near or --follow, with --radius-metres'],
  ['give near or follow', 'give --near or --follow'],
  [/^watch: give either (near|follow|bbox) or (follow|bbox|within),/, 'give either --$1 or --$2,'],
  [/^watch(?=[.:])/, '--options'],
];

function inFlagTerms(error: unknown): unknown {
  if (!(error instanceof EarshotError)) return error;
  const named = error.message.replace(ARGUMENT, (_, name) => flagFor(name));
  const message = REMEDIES.reduce((text, [said, inFlags]) => text.replace(said, inFlags), named);
  return new EarshotError(error.code, message, { cause: error });
}

/** For a command's action. */
export function namingFlags(work: Promise<void>): Promise<void> {
  return work.catch((error) => Promise.reject(inFlagTerms(error)));
}
