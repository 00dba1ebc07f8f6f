// Reads what a backbone's TLS and credentials need. No error shows a file's content.
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { isBytes } from '../base/kinds.js';
import { isPemText } from './backbone-options.js';

/** Makes the error for one key of the options. */
export type Complain = (key: string, problem: string) => Error;

/** As PEM text. */
export interface TlsFiles {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

const MAX_BYTES = 4 << 20;
/** Matches a key or a seed that was pasted in place of its path, which an error must not show. */
const LOOKS_SECRET = /[A-Za-z0-9+=]{32}|\n/;
const CREDS = /^-{3,}.*JWT-{3,}\s+(\S+)\s+-{3,}.*?-{3,}\s*$.*?^-{3,}[^\n]*SEED-{3,}\s+(SU[A-Z2-7]{56})\s/ms;
const SEED = /^\s*(SU[A-Z2-7]{56})\s*$/m;

function readText(key: string, path: string, complain: Complain): string {
  let problem = 'this is not a file of credentials; check the path';
  try {
    const file = statSync(path);
    if (file.isFile() && file.size <= MAX_BYTES) return readFileSync(path, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    problem = code === 'ENOENT' ? 'there is no such file; check the path' : `the file cannot be read (${code})`;
  }
  throw complain(key, LOOKS_SECRET.test(path) ? problem : `${path}: ${problem}`);
}

function readPem(key: string, given: unknown, complain: Complain): string | undefined {
  if (given === undefined) return undefined;
  if (isBytes(given)) return new TextDecoder().decode(given);
  if (typeof given !== 'string' || given === '') throw complain(key, 'expected the path of a PEM file, or its content');
  return isPemText(given) ? given : readText(key, given, complain);
}

function certificateIn(key: string, pem: string, complain: Complain): X509Certificate {
  try {
    return new X509Certificate(pem);
  } catch {
    throw complain(key, 'it holds no certificate in PEM form, which starts with -----BEGIN CERTIFICATE-----');
  }
}

function privateKeyIn(pem: string, complain: Complain): KeyObject {
  // OpenSSL would ask for the passphrase on the terminal.
  if (pem.includes('ENCRYPTED')) throw complain('key', 'it is encrypted; give one that needs no passphrase');
  try {
    return createPrivateKey(pem);
  } catch {
    throw complain('key', 'it holds no private key in PEM form');
  }
}

/**
 * Reads the TLS files and checks them, since Node's TLS ignores a `ca` that it cannot read, and says little about a bad
 * `cert` or `key`.
 */
export function readTlsFiles(given: Readonly<Record<string, unknown>>, complain: Complain): TlsFiles {
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => readPem(name, given[name], complain));
  if (ca !== undefined) certificateIn('ca', ca, complain);
  if (cert === undefined && key === undefined) return { ca };
  if (cert === undefined || key === undefined) throw complain('', 'cert and key go together; give both');
  if (!certificateIn('cert', cert, complain).checkPrivateKey(privateKeyIn(key, complain))) {
    throw complain('key', 'it is not the key of the certificate in cert');
  }
  return { ca, cert, key };
}

/** A NATS user's seed, and its JWT unless the server knows the user by its nkey alone. */
export interface Creds {
  readonly jwt?: string;
  readonly seed: string;
}

export function readSeed(text: string, complain: Complain): Creds {
  const [, seed] = SEED.exec(text) ?? [];
  if (seed === undefined)
    throw complain(
      'nkey',
      "expected a user's seed, which is 58 characters that start with SU; give a file as credsFile",
    );
  return { seed };
}

export function readCreds(path: unknown, complain: Complain): Creds {
  if (typeof path !== 'string' || path === '' || isPemText(path)) throw complain('credsFile', 'expected a path');
  const text = readText('credsFile', path, complain);
  if (!text.includes('JWT---') && SEED.test(text)) return readSeed(text, complain);
  const [, jwt, seed] = CREDS.exec(text) ?? [];
  if (jwt === undefined)
    throw complain('credsFile', "it does not hold a user's JWT and seed, as nsc writes them, or a seed alone");
  return { jwt, seed };
}
