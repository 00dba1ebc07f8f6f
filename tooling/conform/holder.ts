// A client's view or watch, held to the first three promises of `docs/architecture.md`.
import { type Conversation, Handle } from './handle.js';
import { brief, check, differenceIn, Failure, type Json } from './judging.js';
import type { Due } from './model.js';

const keyOf = (held: Json): string => held?.id ?? held?.key;
/** Scenarios count an object's writes in this prop. */
const versionOf = (held: Json): number => (held.props ?? held.data)?.version;

export class Holder extends Handle {
  /** What its events say that it holds. */
  readonly held = new Map<string, Json>();
  /** For messages. */
  #title: string;

  constructor(conversation: Conversation, kind: 'view' | 'watch', fields: object) {
    super(conversation, conversation.driver.newHandle(kind));
    this.#title = `${kind} ${brief(fields)}`;
    this.judge = (event) => event.event === 'broadcast' || this.#follow(event);
  }

  update(fields: object): Promise<void> {
    this.#title = `${this.#title.split(' ')[0]} updated to ${brief(fields)}`;
    return this.do('update', fields);
  }

  /** The enters, updates and leaves of one key. */
  about(key: string): Json[] {
    return this.events.filter(({ object, item }) => keyOf(object ?? item) === key);
  }

  /** The reason of each leave of one key. */
  leavesOf(key: string): string[] {
    return this.about(key).flatMap(({ event, reason }) => (event === 'leave' ? reason : []));
  }

  /** Waits until its events have led to what is due, and then holds the SDK's own list to the same. */
  async settles(due: Due): Promise<void> {
    await this.conversation.until(`promise 2, ${this.#title}`, () => problemOf(this.held, due));
    await this.conversation.until(`promise 2, the list of ${this.#title}`, async () => {
      const list = await this.do('list');
      if (!Array.isArray(list)) return `expected a list, got ${brief(list)}`;
      return problemOf(new Map(list.map((each) => [keyOf(each), each])), due);
    });
  }

  /** As `settles`, for exactly these keys, each with at least these fields. */
  holds(due: Record<string, Record<string, unknown>>): Promise<void> {
    return this.settles({ must: new Map(Object.entries(due)) });
  }

  /** All that is due must have entered before the answer that said that it was ready. */
  checkWasReady({ must }: Due): void {
    const entered = this.events.slice(0, this.firedByAnswer).map(({ object, item }) => keyOf(object ?? item));
    const late = [...must.keys()].find((key) => !entered.includes(key));
    check(this.#title, late && `it was ready before ${brief(late)} had entered`);
  }

  #follow(event: Json): void {
    const now = event.object ?? event.item;
    const key = keyOf(now);
    if (typeof key !== 'string' || !['enter', 'update', 'leave'].includes(event.event))
      throw new Failure(`${this.#title}: not an event of the contract: ${brief(event)}`);
    const before = this.held.get(key);
    if ((event.event === 'enter') === (before !== undefined)) {
      const when = before ? 'again, with no leave between' : 'while it was not held';
      throw new Failure(`promise 1, ${this.#title}: ${event.event} of ${brief(key)} fired ${when}`);
    }
    if (before && versionOf(now) < versionOf(before))
      throw new Failure(`promise 3, ${this.#title}: ${brief(key)} went back to version ${versionOf(now)}`);
    if (event.event === 'leave') this.held.delete(key);
    else this.held.set(key, now);
  }
}

function problemOf(held: ReadonlyMap<string, Json>, { must, may }: Due): string | undefined {
  for (const key of must.keys()) if (!held.has(key)) return `${brief(key)} has not entered`;
  for (const [key, actual] of held) {
    const expected = must.get(key) ?? may?.get(key);
    const problem = expected ? differenceIn(actual, expected, key) : `${brief(key)} is held, and should have left`;
    if (problem) return problem;
  }
  return undefined;
}
