import type { Journal, Violation } from './journal.js';

/** Holds one stream of numbered messages, such as a subscription's events, to the fourth promise. */
export class DeliveryChecker {
  readonly #name: string;
  readonly #journal: Journal;
  /** By sender, the numbers that it has sent here, and those that have come. */
  readonly #sent = new Map<string, number[]>();
  readonly #heard = new Map<string, number[]>();
  /** By sender, the number up to which a loss is no longer a fault. */
  readonly #forgiven = new Map<string, number>();

  constructor(name: string, journal: Journal) {
    this.#name = name;
    this.#journal = journal;
  }

  get heardCount(): number {
    return [...this.#heard.values()].flat().length;
  }

  expect(from: string, number: number): void {
    this.#sent.set(from, [...(this.#sent.get(from) ?? []), number]);
  }

  hear(from: string, number: number): void {
    const heard = this.#heard.get(from) ?? [];
    const last = heard.at(-1) ?? 0;
    if (last >= number) this.#journal.report(this.#violation(`${number} came after ${last}`));
    if (!this.#sent.get(from)?.includes(number))
      this.#journal.report(this.#violation(`${number} was not meant for it`));
    this.#heard.set(from, [...heard, number]);
  }

  /** The receiver has heard `gap`, which answers for all that was sent until now, and for nothing later. */
  forgive(): void {
    for (const [from, numbers] of this.#sent) this.#forgiven.set(from, Math.max(0, ...numbers));
  }

  /** The sender has died, so what it sent after the last that came may never have left it. */
  forgiveLastOf(from: string): void {
    const last = this.#heard.get(from)?.at(-1) ?? 0;
    this.#sent.set(
      from,
      (this.#sent.get(from) ?? []).filter((number) => number <= last),
    );
  }

  /** `isExcused` says that a sender died, perhaps with messages still unsent. */
  missing(isExcused: (from: string) => boolean): Violation[] {
    return [...this.#sent]
      .filter(([from]) => !isExcused(from))
      .flatMap(([from, numbers]) =>
        numbers.filter(
          (number) => number > (this.#forgiven.get(from) ?? 0) && !this.#heard.get(from)?.includes(number),
        ),
      )
      .map((number) => this.#violation(`${number} never came`));
  }

  #violation(what: string): Violation {
    return { promise: 4, what: `${this.#name}: ${what}` };
  }
}
