import { createHmac } from 'node:crypto';
import { invalid, isPlainObject } from '../../base/arguments.js';
import type { TokenClaims } from './claims.js';

const encoded = (value: unknown): string => Buffer.from(JSON.stringify(value)).toString('base64url');

/**
 * Makes a JWT of exactly these claims, by HS256 over the secret's UTF-8 bytes. It is synchronous, which `jose` is not.
 */
export function signToken(claims: TokenClaims, secret: string): string {
  // Neither value is shown: with the arguments swapped, the first is the secret.
  if (!isPlainObject(claims)) throw invalid('claims', 'expected an object with sub, exp and earshot');
  if (typeof secret !== 'string' || secret === '') throw invalid('secret', 'expected a non-empty string');
  const content = `${encoded({ alg: 'HS256', typ: 'JWT' })}.${encoded(claims)}`;
  return `${content}.${createHmac('sha256', secret).update(content).digest('base64url')}`;
}
