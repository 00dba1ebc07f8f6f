import { EarshotError } from '../../base/errors.js';

/** The error for bytes that do not follow the protocol. It closes the connection that they came on. */
export function malformed(what: string): EarshotError {
  return new EarshotError('malformed-frame', `malformed frame: ${what}`);
}
