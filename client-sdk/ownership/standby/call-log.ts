import type { Clock } from '../../../base/clock.js';
import { hashText } from '../../../base/hash.js';
import { pack } from '../../../protocol/codec/values.js';
import { newHistory, startOf } from '../../../protocol/ownership/history.js';
import type { CallerRecord, CallLogSnapshot, LoggedAnswer } from '../../../protocol/ownership/snapshot.js';
import { LOG_PREFIX } from '../../../protocol/ownership/standby.js';
import { dataField, type Field } from '../../../protocol/pubsub/fields.js';
import { callKeptMs } from '../../../protocol/world/calls.js';

interface Caller {
  seq: number;
  answers: LoggedAnswer[];
  atMs: number;
}

/** The log goes to the standby in this many fields, so that a call rewrites only a small part of it. */
const PARTS = 16;
/** An answer that would take those of one object past this size is not logged, and so may be lost with the owner. */
const MAX_ANSWER_BYTES = 1 << 18;

const partOf = (caller: string): number => (hashText(caller) >>> 0) % PARTS;
const bytesOf = (answer: LoggedAnswer): number =>
  answer.reduce<number>((sum, item) => sum + ((item as ArrayLike<unknown> | null)?.length ?? 0) + 9, 0);

/**
 * Which calls an object that must survive includes: the last of each caller, and the answers that it may not have had.
 * The log goes wherever the object does. A caller is forgotten once it can have kept none of those calls.
 */
export class CallLog {
  history: string;
  readonly since: number;
  readonly #clock: Clock;
  readonly #keptMs: number;
  readonly #parts = new Map<number, Map<string, Caller>>();
  #answerBytes = 0;

  /** Without an `inherited` log, nothing is known of the calls that ran before `generation`. */
  constructor(node: { clock: Clock; graceMs: number }, generation: number, inherited?: CallLogSnapshot) {
    this.#clock = node.clock;
    this.#keptMs = 2 * callKeptMs(node);
    this.history = inherited?.history ?? newHistory(node.clock, generation);
    this.since = inherited?.since ?? generation;
    for (const [caller, seq, answers] of inherited?.callers ?? []) {
      this.noteCall(caller, seq);
      for (const answer of answers) this.noteAnswer(caller, answer);
    }
  }

  /** Whether the log can tell if the object includes a call that was made for that history. */
  covers(history: string): boolean {
    return startOf(history) >= this.since;
  }

  lastSeq(caller: string): number {
    return this.#find(caller)?.seq ?? 0;
  }

  noteCall(caller: string, seq: number): void {
    const part = this.#parts.get(partOf(caller)) ?? new Map<string, Caller>();
    const [answers, atMs] = [part.get(caller)?.answers ?? [], this.#clock.now()];
    this.#parts.set(partOf(caller), part.set(caller, { seq, answers, atMs }));
    for (const [other, record] of part) {
      if (atMs - record.atMs <= this.#keptMs) continue;
      this.answersFrom(other, Number.POSITIVE_INFINITY);
      part.delete(other);
    }
  }

  noteAnswer(caller: string, answer: LoggedAnswer): void {
    const [record, bytes] = [this.#find(caller), this.#answerBytes + bytesOf(answer)];
    if (!record || bytes > MAX_ANSWER_BYTES) return;
    record.answers = [...record.answers, answer];
    this.#answerBytes = bytes;
  }

  /** The caller awaits no answer to a call before `seq`, so those are forgotten. Returns the rest. */
  answersFrom(caller: string, seq: number): readonly LoggedAnswer[] {
    const record = this.#find(caller);
    if (!record) return [];
    for (const answer of record.answers) if (answer[0] < seq) this.#answerBytes -= bytesOf(answer);
    record.answers = record.answers.filter((answer) => answer[0] >= seq);
    return record.answers;
  }

  snapshot(): CallLogSnapshot {
    const callers = [...this.#parts.keys()].flatMap((part) => this.#records(part));
    return { history: this.history, since: this.since, callers };
  }

  /** The fields of a standby's copy that hold the records of these callers, or of all. */
  fields(callers?: Iterable<string>): Field[] {
    const parts = callers ? new Set(Array.from(callers, partOf)) : this.#parts.keys();
    return Array.from(parts, (part) => dataField(LOG_PREFIX + part, pack(this.#records(part))));
  }

  #find(caller: string): Caller | undefined {
    return this.#parts.get(partOf(caller))?.get(caller);
  }

  #records(part: number): CallerRecord[] {
    return Array.from(this.#parts.get(part) ?? [], ([caller, { seq, answers }]) => [caller, seq, answers]);
  }
}
