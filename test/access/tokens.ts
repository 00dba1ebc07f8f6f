import { type Grants, signToken, type TokenClaims } from '../../broker/index.js';
import type { Node } from '../../client-sdk/index.js';
import { described } from '../support/failures.js';

export const SECRET = 'a secret that is long enough for HS256';
export const AUTH = { secrets: [SECRET] };
export const ADMIN: Grants = { admin: true };

/** It lasts for an hour of real time, and so for any simulation. */
export function tokenFor(sub: string, earshot: Grants, claims: Partial<TokenClaims> = {}, secret = SECRET): string {
  return signToken({ sub, exp: Math.floor(Date.now() / 1000) + 3600, earshot, ...claims }, secret);
}

export function errorsOf(node: Node): string[] {
  const errors: string[] = [];
  node.on('error', (error) => errors.push(described(error)));
  return errors;
}
