// The bank's auditor: reads the whole store after every write, and holds it to what the game has been told.
// An account is a character or a chest. Its `private` has gold, savings and items, and its `hidden` has the number of its
// making and those of every trade and direct write that it has had. An item on the ground is an object of its own.
import type { DecodedObject, MemoryStore } from '../../store/index.js';
import type { Stage } from '../everything/stage.js';
import { FIRST_GOLD } from './setup.js';

export interface Trade {
  readonly number: number;
  /** The accounts that it changes. */
  readonly accounts: readonly string[];
  /** The player's call that it answers. */
  readonly call: number | undefined;
  /** The code with which it was rejected. */
  code?: string;
  isStored?: boolean;
}

export const isAccount = ({ type }: { type: string }): boolean => type === 'player' || type === 'chest';
/** These trades also set their accounts' `z` to their number. */
export const isMove = (trade: number): boolean => trade % 2 === 0;
export const firstItemOf = (id: string): string => `${id}'s ring`;

export class Ledger {
  /** What the store has now, by id. */
  stored = new Map<string, DecodedObject>();
  readonly #trades = new Map<number, Trade>();
  readonly #storedCalls = new Set<number>();
  /** The makings of the objects that the game has destroyed, or tried to; and of those that the store has deleted. */
  readonly #destroyed = new Set<number>();
  readonly #deleted = new Set<number>();

  constructor(
    private readonly stage: Stage,
    store: MemoryStore,
  ) {
    store.onWrite = (writes) => {
      const before = this.stored;
      this.stored = new Map(store.objects().map((object) => [object.id, object]));
      stage.count('store writes judged');
      for (const { head } of writes) {
        const { id, generation, revision, holder, deletedMs, writer } = head;
        const what = deletedMs ? 'deleted' : `held by ${holder || 'nobody'}`;
        const last = (this.stored.get(id)?.hidden.trades as number[])?.slice(-2);
        stage.journal.note(
          `stored ${id} ${generation}.${revision} of ${writer}, ${what}: ${last}`,
          { objectId: id },
          true,
        );
        this.#judgeChange(id, before.get(id), this.stored.get(id));
      }
      this.#judgeSums(writes[0].head.id);
    };
  }

  begin(accounts: readonly string[], call?: number): Trade {
    const trade = { number: ++this.stage.lastNumber, accounts, call };
    this.#trades.set(trade.number, trade);
    return trade;
  }

  confirmed({ number, isStored, accounts }: Trade): void {
    this.stage.count('trades confirmed');
    if (!isStored) this.#fail('what is confirmed is stored', `trade ${number} is not in the store`, accounts[0]);
  }

  rejected(trade: Trade, code: string): void {
    trade.code = code;
    this.stage.count(`trades rejected: ${code}`);
    if (trade.isStored) this.#judgeTrace(trade, trade.accounts[0]);
  }

  /** A player's call has resolved. */
  answered(call: number, user: string): void {
    this.stage.count('calls answered');
    if (!this.#storedCalls.has(call)) this.#fail('what is confirmed is stored', `call ${call} has made no trade`, user);
  }

  destroying(making: number): void {
    this.#destroyed.add(making);
  }

  /** `save()` has resolved after that direct write. The object may have been destroyed since. */
  saved(id: string, making: number, write: number): void {
    const hidden = this.stored.get(id)?.hidden;
    this.stage.count('saves confirmed');
    if (hidden?.making === making ? !(hidden.writes as number[]).includes(write) : !this.#destroyed.has(making))
      this.#fail('what is confirmed is stored', `write ${write} to ${id} is not in the store`, id);
  }

  /** A master shows only trades that the store has. */
  judgeMaster(id: string, trades: readonly number[], host: string): void {
    const last = this.#trades.get(trades.at(-1));
    if (last && !last.isStored)
      this.#fail('nobody sees a trade before it is stored', `${host}'s ${id} has trade ${last.number}`, id);
  }

  #judgeChange(id: string, before: DecodedObject | undefined, after: DecodedObject | undefined): void {
    const making = after?.hidden.making as number;
    if (before && making !== before.hidden.making) {
      this.#deleted.add(before.hidden.making as number);
      if (after || !this.#destroyed.has(before.hidden.making as number))
        this.#fail('a stored object is never replaced', `${id} was ${after ? 'made anew' : 'deleted'}`, id);
    }
    if (!after) return;
    if (this.#deleted.has(making)) this.#fail('a deleted object never comes back', `${id} is back`, id);
    const move = (after.hidden.trades as number[])?.findLast(isMove);
    if (after.z !== move) this.#fail('what is stored is never undone', `${id} has lost the move of trade ${move}`, id);
    for (const list of ['trades', 'writes']) {
      const [old, now] = [before, after].map((object) => (object?.hidden[list] ?? []) as number[]);
      const lost = old.find((number, at) => now[at] !== number);
      if (lost) this.#fail('what is stored is never undone', `${id} has lost ${lost} of its ${list}`, id);
      if (list === 'trades') for (const number of now.slice(old.length)) this.#judgeNewTrade(number, id);
    }
  }

  #judgeNewTrade(number: number, id: string): void {
    const trade = this.#trades.get(number);
    if (trade.isStored) return;
    trade.isStored = true;
    this.stage.count('trades stored');
    if (trade.code === 'outcome-unknown') this.stage.count('trades stored after outcome-unknown');
    this.#judgeTrace(trade, id);
    const lacking = trade.accounts.find(
      (each) => !(this.stored.get(each)?.hidden.trades as number[])?.includes(number),
    );
    if (lacking) this.#fail('a trade is stored whole', `${id} has trade ${number}, and ${lacking} has not`, lacking);
    if (this.#storedCalls.has(trade.call))
      this.#fail('a call trades once', `trade ${number} is the second of call ${trade.call}`, trade.accounts[0]);
    if (trade.call) this.#storedCalls.add(trade.call);
  }

  #judgeTrace({ number, code }: Trade, id: string): void {
    if (code !== undefined && code !== 'outcome-unknown')
      this.#fail('a rejected trade leaves no trace', `trade ${number} gave ${code}, and is in the store`, id);
  }

  #judgeSums(written: string): void {
    const objects = [...this.stored.values()];
    const accounts = objects.filter(isAccount);
    const gold = accounts.reduce((sum, each) => sum + Number(each.private.gold) + Number(each.private.savings), 0);
    if (gold !== FIRST_GOLD * accounts.length)
      this.#fail('the sum of gold never changes', `${accounts.length} accounts have ${gold}`, written);
    const items = objects.flatMap((each) => (each.private.items ?? []) as string[]).sort();
    if (String(items) !== String(accounts.map(({ id }) => firstItemOf(id)).sort()))
      this.#fail('each item exists once', `${accounts.length} accounts have made ${items}`, written);
  }

  #fail(rule: string, what: string, objectId: string): void {
    this.stage.fail(rule, what, { objectId });
  }
}
