// One node's connection to a memory store. Each call travels there and back on the node's clock, and meets the faults.
import { invalid } from '../../base/arguments.js';
import type { Clock } from '../../base/clock.js';
import { show } from '../../base/errors.js';
import type { StoreConnection, StoredKey, StoredObject, StoreLease, StoreWrite } from '../../protocol/world/store.js';
import { closed, full, keyText, unavailable } from '../rules.js';
import type { MemoryFaults } from './faults.js';
import { copyOf, type MemoryRows } from './rows.js';

const NAME = 'The memory store';

type Groups = readonly (readonly StoreWrite[])[];
/** What goes back to the caller: a function that returns or throws, or nothing if the answer is lost. */
type Answer<T> = (() => T) | undefined;

const failure = (error: Error) => (): never => {
  throw error;
};

function checkKeysDiffer(groups: Groups): void {
  const keys = new Set<string>();
  for (const { head } of groups.flat()) {
    if (keys.has(keyText(head))) throw invalid('write', `${show(head.id)} is in one call twice`);
    keys.add(keyText(head));
  }
}

export class MemoryConnection implements StoreConnection {
  readonly #rows: MemoryRows;
  readonly #clock: Clock;
  readonly #faults: () => MemoryFaults;
  readonly #onWrite: (writes: readonly StoreWrite[]) => void;
  #isClosed = false;

  constructor(
    rows: MemoryRows,
    clock: Clock,
    faults: () => MemoryFaults,
    onWrite: (writes: readonly StoreWrite[]) => void,
  ) {
    this.#rows = rows;
    this.#clock = clock;
    this.#faults = faults;
    this.#onWrite = onWrite;
  }

  get id(): string {
    return this.#rows.id;
  }

  open(): Promise<void> {
    return this.#ask(() => this.#rows.connect(this.#clock));
  }

  read(keys: readonly StoredKey[], withFields: boolean): Promise<(StoredObject | undefined)[]> {
    const copies = keys.map(({ scope, id }) => ({ scope, id }));
    return this.#ask(() => copies.map((key) => this.#rows.read(key, withFields)));
  }

  holders(scope: string): Promise<string[]> {
    return this.#ask(() => this.#rows.holders(scope));
  }

  scan(scope: string, holder: string, after: string | undefined, limit: number): Promise<StoredObject[]> {
    return this.#ask(() => this.#rows.scan(scope, holder, after, limit));
  }

  async write(groups: Groups): Promise<boolean[]> {
    checkKeysDiffer(groups);
    const copies = groups.map((group) =>
      group.map((write) => ({
        ...copyOf(write),
        isWhole: write.isWhole,
        expected: write.expected && { ...write.expected },
      })),
    );
    return this.#call(({ isFull, lateRate, lateMs = [0, 10_000], loseAnswerRate }) => {
      if (isFull) return failure(full(NAME, 'faults.isFull is set'));
      if (this.#strikes(lateRate)) {
        this.#clock.after(this.#timeIn(lateMs), () => this.#commit(copies));
        return failure(new Error(`${NAME} has not answered (faults.lateRate)`));
      }
      const made = this.#commit(copies);
      if (!this.#strikes(loseAnswerRate)) return () => made;
      return this.#strikes(0.5) ? undefined : failure(new Error(`${NAME} has not answered (faults.loseAnswerRate)`));
    });
  }

  renew({ holder, note }: StoreLease, ttlMs: number): Promise<StoreLease[]> {
    const copy = { holder, note: new Uint8Array(note) };
    return this.#ask(() => this.#rows.renew(copy, ttlMs));
  }

  purge(nowMs: number): Promise<void> {
    return this.#ask(() => this.#rows.purge(nowMs));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
  }

  #commit(groups: Groups): boolean[] {
    const made = groups.map((group) => this.#rows.write(group));
    if (made.includes(true)) this.#onWrite(groups.filter((_, i) => made[i]).flat());
    return made;
  }

  #ask<T>(work: () => T): Promise<T> {
    return this.#call(() => {
      const result = work();
      return () => result;
    });
  }

  /** A node that crashes on the way there changes nothing, and one that crashes on the way back never learns what it did. */
  async #call<T>(serve: (faults: MemoryFaults) => Answer<T>): Promise<T> {
    if (this.#isClosed) throw closed(NAME);
    const oneWayMs = this.#timeIn(this.#faults().delayMs ?? 0) / 2;
    const answer = await new Promise<() => T>((resolve) =>
      this.#clock.after(oneWayMs, () => {
        const faults = this.#faults();
        const fault = faults.isDown ? 'isDown' : this.#strikes(faults.failRate) && 'failRate';
        const answer = fault ? failure(unavailable(NAME, `faults.${fault} is set`)) : serve(faults);
        if (answer) this.#clock.after(oneWayMs, () => resolve(answer));
      }),
    );
    return answer();
  }

  #strikes(rate = 0): boolean {
    return rate > 0 && this.#random() < rate;
  }

  #timeIn(range: number | readonly [number, number]): number {
    return typeof range === 'number' ? range : range[0] + this.#random() * (range[1] - range[0]);
  }

  #random(): number {
    return this.#clock.randomBytes(3).reduce((fraction, byte) => (fraction + byte) / 256, 0);
  }
}
