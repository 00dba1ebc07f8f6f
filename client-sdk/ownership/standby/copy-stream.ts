import { LOG_ATTRS } from '../../../protocol/ownership/standby.js';
import { attrField, type Field } from '../../../protocol/pubsub/fields.js';
import type { ObjectWriter } from '../../world/authority.js';
import type { CallLog } from './call-log.js';

/** The state that carries an object's copy to its standby. */
export interface CopyWriter extends ObjectWriter {
  readonly key: string;
  /** Writes fields of the state itself, not of the object. Absent for a standby that takes no call log, and confirms nothing. */
  setOwnFields?(fields: readonly Field[]): void;
}

/** What has been written while the stream is held. */
interface HeldWrites {
  pose?: Parameters<ObjectWriter['setPose']>;
  readonly fields: Map<string, Field>;
  readonly callers: Set<string>;
  readonly tasks: (() => void)[];
}

/**
 * An object's writes and its call log, on their way to whichever host is its standby. They go in one state, so every copy
 * has a log that says just which calls it includes.
 */
export class CopyStream implements ObjectWriter {
  readonly #log: CallLog;
  #writer: CopyWriter | undefined;
  /** Is sent the same, but is not waited for. */
  #former: CopyWriter | undefined;
  #held: HeldWrites | undefined;
  /** The number of the last checkpoint, and what waits for the standby to confirm each. */
  #checkpoint = 0;
  #waiting: { readonly checkpoint: number; readonly task: () => void }[] = [];

  constructor(log: CallLog) {
    this.#log = log;
  }

  get hasStandby(): boolean {
    return (this.#writer ?? this.#former) !== undefined;
  }

  /** The object has another standby, which has been given all its fields; or none. An earlier one may keep its copy. */
  connect(writer: CopyWriter | undefined, former: CopyWriter | undefined): void {
    const log = this.#log;
    this.#writer = writer;
    this.#former = former;
    if (!writer?.setOwnFields) this.#reached(this.#checkpoint);
    else {
      writer.setOwnFields([
        attrField(LOG_ATTRS.history, log.history),
        attrField(LOG_ATTRS.since, log.since),
        attrField(LOG_ATTRS.checkpoint, this.#checkpoint),
        ...log.fields(),
      ]);
    }
  }

  disconnectFormer(): void {
    this.#former = undefined;
  }

  setPose(x: number, y: number, heading: number, z: number): void {
    if (this.#held) this.#held.pose = [x, y, heading, z];
    else {
      this.#writer?.setPose(x, y, heading, z);
      this.#former?.setPose(x, y, heading, z);
    }
  }

  setFields(fields: readonly Field[]): void {
    if (this.#held) for (const field of fields) this.#held.fields.set(field.audience + field.name, field);
    else {
      this.#writer?.setFields(fields);
      this.#former?.setFields(fields);
    }
  }

  /** The log's record of that caller has changed. */
  logged(caller: string): void {
    if (this.#held) this.#held.callers.add(caller);
    else this.#writeLog([caller]);
  }

  /** The log covers fewer histories than it did. */
  logReplaced(): void {
    for (const writer of [this.#writer, this.#former])
      writer?.setOwnFields?.([attrField(LOG_ATTRS.since, this.#log.since)]);
  }

  /** Until `release`, the standby's copy stays as it is. */
  hold(): void {
    this.#held ??= { fields: new Map(), callers: new Set(), tasks: [] };
  }

  release(): void {
    const held = this.#held;
    if (!held) return;
    this.#held = undefined;
    if (held.pose) this.setPose(...held.pose);
    this.setFields([...held.fields.values()]);
    this.#writeLog(held.callers);
    for (const task of held.tasks) this.whenCopied(task);
  }

  /** Runs `task` once the standby has all that has been written, or once there is no standby to wait for. */
  whenCopied(task: () => void): void {
    if (!this.#writer?.setOwnFields) task();
    else if (this.#held) this.#held.tasks.push(task);
    else {
      this.#waiting.push({ checkpoint: ++this.#checkpoint, task });
      this.#writer.setOwnFields([attrField(LOG_ATTRS.checkpoint, this.#checkpoint)]);
    }
  }

  /** The standby that is sent the state of that key has the checkpoint. */
  confirmed(key: string, checkpoint: number): void {
    if (key === this.#writer?.key) this.#reached(checkpoint);
  }

  /** The object is no longer here. What was waiting is run if its writes went along, and else is dropped. */
  end(areWritesKept: boolean): void {
    this.#writer = this.#former = undefined;
    if (!areWritesKept) {
      this.#held = undefined;
      this.#waiting = [];
    }
    this.#reached(this.#checkpoint);
    this.release();
  }

  #writeLog(callers: Iterable<string>): void {
    for (const writer of [this.#writer, this.#former]) writer?.setOwnFields?.(this.#log.fields(callers));
  }

  #reached(checkpoint: number): void {
    const later = this.#waiting.findIndex((each) => each.checkpoint > checkpoint);
    for (const { task } of this.#waiting.splice(0, later < 0 ? this.#waiting.length : later)) task();
  }
}
