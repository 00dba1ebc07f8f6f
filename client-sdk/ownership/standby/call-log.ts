import type { Clock } from '../../../base/clock.js';
import { hashText } from '../../../base/hash.js';
import { pack } from '../../../protocol/codec/values.js';
import { newHistory, startOf } from '../../../protocol/ownership/history.js';
import type { CallerRecord, CallLogSnapshot, LoggedAnswer } from '../../../protocol/ownership/snapshot.js';
import { LOG_PREFIX } from '../../../protocol/ownership/standby.js';
import { dataField, type Field } from '../../../protocol/pubsub/fields.js';
import { callKeptMs } from '../../../protocol/world/kept-calls.js';

interface Caller {
  seq: number;
  answers: LoggedAnswer[];
  answerBytes: number;
  atMs: number;
}

/** The log goes to the standby in this many fields, so that a call rewrites only a small part of it. */
const PARTS = 16;
/** The answers that are logged for one object take at most this. One that is not logged may be lost with the owner. */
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
  since: number;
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
    const [{ answers = [], answerBytes = 0 } = {}, atMs] = [part.get(caller), this.#clock.now()];
    this.#parts.set(partOf(caller), part.set(caller, { seq, answers, answerBytes, atMs }));
    for (const [other, record] of part) {
      if (atMs - record.atMs <= this.#keptMs) continue;
      this.answersFrom(other, Number.POSITIVE_INFINITY);
      part.delete(other);
    }
  }

  /**
   * A full log makes room at the cost of the callers who have more in it than this one would. Returns those, since their
   * records have changed too.
   */
  noteAnswer(caller: string, answer: LoggedAnswer): Set<string> {
    const [record, bytes, others] = [this.#find(caller), bytesOf(answer), new Set<string>()];
    if (!record) return others;
    while (this.#answerBytes + bytes > MAX_ANSWER_BYTES) {
      const [other, largest] = this.#largest();
      if (largest.answerBytes <= record.answerBytes + bytes) return others;
      const freedBytes = bytesOf(largest.answers[0]);
      largest.answers = largest.answers.slice(1);
      largest.answerBytes -= freedBytes;
      this.#answerBytes -= freedBytes;
      others.add(other);
    }
    record.answers = [...record.answers, answer];
    record.answerBytes += bytes;
    this.#answerBytes += bytes;
    return others;
  }

  /** The caller awaits no answer to a call before `seq`, so those are forgotten. Returns the rest. */
  answersFrom(caller: string, seq: number): readonly LoggedAnswer[] {
    const record = this.#find(caller);
    if (!record) return [];
    const freedBytes = record.answers.reduce((sum, answer) => sum + (answer[0] < seq ? bytesOf(answer) : 0), 0);
    record.answerBytes -= freedBytes;
    this.#answerBytes -= freedBytes;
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

  #largest(): [caller: string, record: Caller] {
    const all = [...this.#parts.values()].flatMap((part) => [...part]);
    return all.reduce((largest, each) => (each[1].answerBytes > largest[1].answerBytes ? each : largest));
  }

  #records(part: number): CallerRecord[] {
    return Array.from(this.#parts.get(part) ?? [], ([caller, { seq, answers }]) => [caller, seq, answers]);
  }
}
