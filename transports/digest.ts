import { createHash } from 'node:crypto';

/** 96 bits of SHA-256, as 16 characters that are safe in any subject or topic of a backbone. */
export function digest(input: string | Uint8Array): string {
  return createHash('sha256').update(input).digest('base64url').slice(0, 16);
}
