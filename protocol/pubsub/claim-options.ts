import type { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { readList, readText } from '../codec/scalars.js';
import type { Limits } from '../limits.js';

/** How a node claims a key, and who may take it from that node. */
export interface ClaimOptions {
  /** Whoever presents one of these secrets may take the key. */
  readonly transferTokens?: readonly string[];
  /** The claimant presents this one, which is among the present holder's. */
  readonly token?: string;
  /** The key is to be taken from any holder of the same user. */
  readonly isTakeover?: boolean;
  /** The token has won the key already, at an earlier broker. It need not be valid still. */
  readonly isTokenSpent?: boolean;
}

/** The error code by which a holder is told that another node has taken its key with a transfer token. Users never see it. */
export const HAS_SUCCESSOR = 'succeeded';

const enum Flag {
  MadeUp = 1,
  TransferTokens = 2,
  Token = 4,
  Takeover = 8,
  TokenSpent = 16,
}
const MAX_TRANSFER_TOKENS = 4;
/** Tokens are not weighed, so they must be short. */
const MAX_TOKEN_LENGTH = 64;

function readToken(reader: Reader, limits: Limits): string {
  const token = readText(reader, limits);
  if (token.length > MAX_TOKEN_LENGTH) throw malformed(`a transfer token is longer than ${MAX_TOKEN_LENGTH}`);
  return token;
}

export function writeTransferTokens(writer: Writer, transferTokens: readonly string[]): void {
  writer.uint(transferTokens.length);
  for (const token of transferTokens) writer.text(token);
}

export function readTransferTokens(reader: Reader, limits: Limits): string[] {
  const transferTokens = readList(reader, limits, 'maxFrameBytes', () => readToken(reader, limits));
  if (transferTokens.length > MAX_TRANSFER_TOKENS)
    throw malformed(`a state has more than ${MAX_TRANSFER_TOKENS} transfer tokens`);
  return transferTokens;
}

export function writeClaimOptions(
  writer: Writer,
  isMadeUp: boolean,
  { transferTokens, token, isTakeover, isTokenSpent }: ClaimOptions,
): void {
  const parts =
    (transferTokens ? Flag.TransferTokens : 0) | (token ? Flag.Token : 0) | (isTokenSpent ? Flag.TokenSpent : 0);
  writer.byte(parts | (isMadeUp ? Flag.MadeUp : 0) | (isTakeover ? Flag.Takeover : 0));
  if (transferTokens) writeTransferTokens(writer, transferTokens);
  if (token) writer.text(token);
}

export function readClaimOptions(reader: Reader, limits: Limits): ClaimOptions & { readonly isMadeUp: boolean } {
  const flags = reader.byte();
  if (flags >= 2 * Flag.TokenSpent) throw malformed('a state opens with unknown flags');
  return {
    isMadeUp: (flags & Flag.MadeUp) !== 0,
    transferTokens: flags & Flag.TransferTokens ? readTransferTokens(reader, limits) : undefined,
    token: flags & Flag.Token ? readToken(reader, limits) : undefined,
    isTakeover: (flags & Flag.Takeover) !== 0,
    ...(flags & Flag.TokenSpent && { isTokenSpent: true }),
  };
}
