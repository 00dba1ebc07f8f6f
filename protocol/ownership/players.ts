// What hosts ask brokers about players, and what they record of a player's stay. `docs/players.md` has the protocol.
import type { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { readList, readText } from '../codec/scalars.js';
import { pack } from '../codec/values.js';
import { type Limits, wireDataBytes } from '../limits.js';
import { Audience, dataField, dataOf, type Field } from '../pubsub/fields.js';

export const enum Question {
  /** May `join` fire for this player? */
  Join = 0,
  /** Has this node gone? The asker has lost sight of it, or has heard only later that it closed. */
  Missing = 1,
  /** Has this node gone? The asker saw it close while it answered for it, so no host out of reach did. */
  Closed = 2,
  /** As `Closed`, and as `Missing`, for a player that has taken another role, and so may still be present. */
  Stopped = 3,
  StoppedEarlier = 4,
  /** No question: the sender has fired `leave`, and brokers may have no record of that. */
  Fired = 5,
  /** Does this stay go on? The asker has adopted its avatar, perhaps from a host that had been told to fire `leave`. */
  Adopted = 6,
}

export interface PlayerQuestion {
  readonly kind: Question;
  readonly nodeId: string;
  /** For how long the asker has been told to wait. */
  readonly waitedMs: number;
  /** The join number of the stay for which the asker would fire `leave`, or has adopted the avatar; or 0. */
  readonly join: number;
  /** The id of an avatar that has lost its claim, if that is why `join` would fire; or empty. */
  readonly lostId: string;
}

export const enum Verdict {
  /** Ask again. */
  Wait = 0,
  /** Fire `join`; or the node has gone, and no other host has fired `leave`; or the stay goes on. */
  Yes = 1,
  /** The stay is over, and it is not for the asker to fire `leave`. */
  No = 2,
}

/** With a `Yes` to `Join` comes the join number, and otherwise 0. */
export type PlayerAnswer = readonly [verdict: Verdict, join: number];

export const MAX_QUESTIONS = 256;

export function writeQuestions(writer: Writer, questions: readonly PlayerQuestion[]): void {
  writer.uint(questions.length);
  for (const { kind, nodeId, waitedMs, join, lostId } of questions)
    writer.byte(kind).text(nodeId).uint(waitedMs).uint(join).text(lostId);
}

/** More than a request takes for its own numbers, or a question for its. */
const NUMBERS_BYTES = 32;

/** Splits questions into as many requests as the limits call for. */
export function inRequests<Q extends PlayerQuestion>(questions: readonly Q[], world: string, limits: Limits): Q[][] {
  const mostBytes = (text: string): number => NUMBERS_BYTES + 3 * text.length;
  const requests: Q[][] = [];
  let roomBytes = 0;
  for (const question of questions) {
    const bytes = mostBytes(question.nodeId + question.lostId);
    if (bytes > roomBytes || requests[requests.length - 1].length === MAX_QUESTIONS) {
      requests.push([]);
      roomBytes = wireDataBytes(limits) - mostBytes(world);
    }
    requests[requests.length - 1].push(question);
    roomBytes -= bytes;
  }
  return requests;
}

export function readQuestions(reader: Reader, limits: Limits): PlayerQuestion[] {
  const questions = readList(reader, limits, 'maxFrameBytes', () => ({
    kind: reader.byte(),
    nodeId: readText(reader, limits),
    waitedMs: reader.uint(),
    join: reader.uint(),
    lostId: readText(reader, limits),
  }));
  if (questions.length > MAX_QUESTIONS) throw malformed(`more than ${MAX_QUESTIONS} questions about players`);
  if (questions.some(({ kind }) => kind > Question.Adopted)) throw malformed('an unknown question about a player');
  return questions;
}

const JOIN = 'join';

/**
 * Marks an object as the avatar of one `join`. Brokers rank rival avatars by it, and of all nodes only the player is
 * sent it.
 */
export function joinField(join: number): Field {
  return dataField(JOIN, pack(join), Audience.Bound);
}

/** An avatar's join number, or 0 if it has none. */
export function joinOf(fields: readonly Field[]): number {
  const field = fields.find(({ audience, name }) => audience === Audience.Bound && name === JOIN);
  const join = field && dataOf(field);
  return typeof join === 'number' && join > 0 ? join : 0;
}
