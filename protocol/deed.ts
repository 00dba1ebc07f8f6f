import type { Reader, Writer } from './bytes.js';
import { malformed } from './errors.js';
import type { Limits } from './limits.js';
import { readList, readText } from './scalars.js';

/** On what terms a node claims a key, and lets it go to another. */
export interface Deed {
  /** Whoever presents one of these secrets may take the key. */
  readonly will?: readonly string[];
  /** The claimant presents this one, from the will of the present holder. */
  readonly token?: string;
  /** The key is to be taken from any holder of the same user. */
  readonly isTakeover?: boolean;
}

/** What a holder is told when its state has gone on at another node. Users hear a reason that says more. */
export const SUCCEEDED = 'succeeded';

const enum Flag {
  MadeUp = 1,
  Will = 2,
  Token = 4,
  Takeover = 8,
}
const MAX_HEIRS = 4;

export function writeWill(writer: Writer, will: readonly string[]): void {
  writer.uint(will.length);
  for (const token of will) writer.text(token);
}

export function readWill(reader: Reader, limits: Limits): string[] {
  const will = readList(reader, limits, 'maxListValues', () => readText(reader, limits));
  if (will.length > MAX_HEIRS) throw malformed(`a will names more than ${MAX_HEIRS} heirs`);
  return will;
}

export function writeDeed(writer: Writer, isMadeUp: boolean, { will, token, isTakeover }: Deed): void {
  const parts = (will ? Flag.Will : 0) | (token ? Flag.Token : 0);
  writer.byte(parts | (isMadeUp ? Flag.MadeUp : 0) | (isTakeover ? Flag.Takeover : 0));
  if (will) writeWill(writer, will);
  if (token) writer.text(token);
}

export function readDeed(reader: Reader, limits: Limits): Deed & { readonly isMadeUp: boolean } {
  const flags = reader.byte();
  if (flags >= 2 * Flag.Takeover) throw malformed('a state opens with unknown flags');
  return {
    isMadeUp: (flags & Flag.MadeUp) !== 0,
    will: flags & Flag.Will ? readWill(reader, limits) : undefined,
    token: flags & Flag.Token ? readText(reader, limits) : undefined,
    isTakeover: (flags & Flag.Takeover) !== 0,
  };
}
