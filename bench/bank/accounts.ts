// What a character of the bank test keeps, and the rules that hold of all characters together at every moment.
export const FIRST_GOLD = 100;
const FIRST_ITEMS = ['sword', 'shield', 'ring'];

/** A character's private props. Its player numbers its requests from 1, and the account knows just which it has had. */
export interface Account {
  readonly gold: number;
  readonly items: readonly string[];
  readonly last: number;
  /** The ranges of numbers before `last` that it has not had. */
  readonly missed: readonly (readonly [first: number, last: number])[];
}

/** Each is a breach. */
export interface Breaches {
  /** Readings in which the sum of gold was not what it was at first. */
  wrongSums: number;
  /** Readings in which an item was missing, or there twice. */
  wrongItems: number;
  /** Requests that were confirmed, and that a later reading lacked. */
  undone: number;
}

export function newAccount(user: string): Account {
  return { gold: FIRST_GOLD, items: FIRST_ITEMS.map((item) => `${user}'s ${item}`), last: 0, missed: [] };
}

/** The change by which an account has had a request. One that comes again, or after a later one, is refused. */
export function withRequest({ last, missed }: Account, number: number): Pick<Account, 'last' | 'missed'> {
  if (number <= last) throw Object.assign(new Error(`request ${number} has come after ${last}`), { code: 'stale' });
  return { last: number, missed: number > last + 1 ? [...missed, [last + 1, number - 1]] : missed };
}

function hasRequest({ last, missed }: Account, number: number): boolean {
  return number <= last && !missed.some(([first, end]) => first <= number && number <= end);
}

/** Judges readings of the store against what players have been told. */
export class Ledger {
  readings = 0;
  readonly breaches: Breaches = { wrongSums: 0, wrongItems: 0, undone: 0 };
  readonly #confirmed: Map<string, number[]>;
  readonly #items: string;
  readonly #undone = new Set<string>();

  constructor(users: readonly string[]) {
    this.#confirmed = new Map(users.map((user) => [user, []]));
    this.#items = itemsOf(users.map(newAccount));
  }

  confirm(user: string, number: number): void {
    this.#confirmed.get(user)?.push(number);
  }

  /** `read` gives all accounts as of one moment. It must have what was confirmed before it began. */
  async check(read: () => Promise<ReadonlyMap<string, Account>>): Promise<ReadonlyMap<string, Account>> {
    const owed = [...this.#confirmed].map(([user, numbers]) => [user, [...numbers]] as const);
    const accounts = await read();
    const [all, { breaches }] = [[...accounts.values()], this];
    this.readings++;
    if (all.reduce((sum, { gold }) => sum + gold, 0) !== FIRST_GOLD * owed.length) breaches.wrongSums++;
    if (itemsOf(all) !== this.#items) breaches.wrongItems++;
    for (const [user, numbers] of owed) {
      const account = accounts.get(user);
      for (const number of numbers) if (!account || !hasRequest(account, number)) this.#undone.add(`${user} ${number}`);
    }
    breaches.undone = this.#undone.size;
    return accounts;
  }
}

function itemsOf(accounts: readonly Account[]): string {
  return JSON.stringify(accounts.flatMap(({ items }) => items).sort());
}
