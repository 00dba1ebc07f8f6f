// How a node asks where objects are, by id, and what it is told.
import type { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { readList, readText } from '../codec/scalars.js';
import { unpack } from '../codec/values.js';
import type { Limits } from '../limits.js';

export interface LocateRequest {
  readonly world: string;
  /** The node will go on using the addresses, so it wants to hear if one goes stale within `addressKeptMs`. */
  readonly isCaching: boolean;
  readonly ids: readonly string[];
}

export type Located = readonly [
  type: string,
  owner: string,
  serial: number,
  lineage: string,
  generation: number,
  history: string | null,
];

/** The id is held, or may be, but no owner can be named just now. The node asks again. */
export const UNSETTLED = false;

/** The reply has one for each id. `null` says that there is no such object, or none that the node may call. */
export type LocateAnswer = Located | null | typeof UNSETTLED;

export const MAX_LOCATED_IDS = 256;

/** Shorter than a crashed broker's objects take to be adopted, since that broker cannot say that they have gone. */
export function addressKeptMs({ graceMs }: { readonly graceMs: number }): number {
  return Math.min(2000, graceMs / 2);
}

export function writeLocateRequest(writer: Writer, { world, isCaching, ids }: LocateRequest): void {
  writer.text(world).byte(Number(isCaching)).uint(ids.length);
  for (const id of ids) writer.text(id);
}

export function readLocateRequest(reader: Reader, limits: Limits): LocateRequest {
  const [world, isCaching] = [readText(reader, limits), reader.byte() > 0];
  const ids = readList(reader, limits, 'maxFrameBytes', () => readText(reader, limits));
  if (ids.length > MAX_LOCATED_IDS) throw malformed(`more than ${MAX_LOCATED_IDS} ids to locate`);
  return { world, isCaching, ids };
}

export function readLocateAnswers(reply: Uint8Array, count: number): LocateAnswer[] {
  const answers = unpack(reply);
  const isAnswer = (each: unknown): boolean =>
    each === null || each === UNSETTLED || (Array.isArray(each) && typeof (each[5] ?? '') === 'string');
  if (Array.isArray(answers) && answers.length === count && answers.every(isAnswer)) return answers;
  throw malformed('not the answer to a lookup');
}
