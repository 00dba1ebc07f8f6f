// The bank's transactions: gold and items go from account to account, to the ground, and back.
import type { Master, World } from '../../client-sdk/index.js';
import type { Stage } from '../everything/stage.js';
import { isAccount, isMove, type Ledger } from './ledger.js';

export interface Order {
  /** `regret` pays, and then throws. */
  readonly kind: 'pay' | 'drop' | 'pick up' | 'regret';
  /** Accounts to pay, or an item to pick up. */
  readonly others: readonly string[];
  /** The number of the player's call. */
  readonly call?: number;
}

const CODES = [
  ...['store-unavailable', 'store-full', 'outcome-unknown', 'superseded', 'not-found', 'unreachable', 'refused'],
  ...['closed', 'id-taken', 'regretted'],
];

/** Mostly with what the store says is in that world, so that most trades can be made. */
export function randomOrder({ dice }: Stage, ledger: Ledger, id: string, world: string): Order {
  const all = [...ledger.stored.values()].filter((each) => each.id !== id);
  const near = dice.chance(0.05) ? all : all.filter((each) => each.world === world && each.holder !== '');
  const item = dice.of(near.filter(({ type }) => type === 'item'));
  if (item && dice.chance(0.3)) return { kind: 'pick up', others: [item.id] };
  const accounts = near.filter(isAccount).map((each) => each.id);
  if (accounts.length === 0 || dice.chance(0.2)) return { kind: 'drop', others: [] };
  const others = new Set([dice.of(accounts), ...(dice.chance(0.15) ? [dice.of(accounts)] : [])]);
  return { kind: dice.chance(0.05) ? 'regret' : 'pay', others: [...others] };
}

const itemsOf = (draft: Master): string[] => draft.private.items as string[];

export class Trader {
  pending = 0;

  constructor(
    private readonly name: string,
    private readonly world: World,
    private readonly stage: Stage,
    private readonly ledger: Ledger,
  ) {}

  /** Settles as the transaction does. */
  async trade(id: string, order: Order): Promise<void> {
    const { stage, ledger, world } = this;
    const ids = [id, ...order.others];
    const trade = ledger.begin(order.kind === 'pick up' ? [id] : ids, order.call);
    const isAcross = ids.some((each) => !world.masters.has(each));
    const note = (text: string): void => {
      for (const objectId of ids) stage.journal.note(`${this.name}'s trade ${trade.number} ${text}`, { objectId });
    };
    note(`begins: ${order.kind} ${ids}${order.call ? `, for call ${order.call}` : ''}`);
    this.pending++;
    try {
      await world.transact(ids, (drafts) => {
        for (const draft of drafts.filter(isAccount)) {
          draft.setHidden({ trades: [...(draft.hidden.trades as number[]), trade.number] });
          if (isMove(trade.number)) draft.move({ z: trade.number });
        }
        this.#change(order, drafts);
      });
      note('is confirmed');
      ledger.confirmed(trade);
      if (isAcross) stage.count('trades confirmed across servers');
    } catch (error) {
      note(`gives ${error.code}`);
      if (!CODES.includes(error.code))
        stage.fail(`no unexpected error: ${error.code}`, error.message, { objectId: id }, error);
      ledger.rejected(trade, error.code);
      throw error;
    } finally {
      this.pending--;
    }
  }

  #change({ kind }: Order, [own, ...others]: Master[]): void {
    const { stage } = this;
    const [item, ...rest] = itemsOf(own);
    if (kind === 'pick up') {
      own.setPrivate({ items: [...itemsOf(own), ...itemsOf(others[0])] });
      this.ledger.destroying(others[0].hidden.making as number);
      others[0].destroy();
      stage.count('items picked up');
    } else if (kind !== 'drop') {
      for (const other of others) this.#pay(own, other);
      if (kind === 'regret') throw Object.assign(new Error('the trade is called off'), { code: 'regretted' });
    } else if (item) {
      // A named one takes the place of its own tombstone. The world is in the name, so that no two have one id.
      const id = stage.dice.chance(0.5) ? `${item} in ${this.world.name}` : undefined;
      const hidden = { making: ++stage.lastNumber, writes: [] };
      own.setPrivate({ items: rest });
      this.world.spawn({ id, type: 'item', x: own.x, y: own.y, persist: true, private: { items: [item] }, hidden });
      stage.count('items dropped');
    }
  }

  #pay(from: Master, to: Master): void {
    const [gold, [item, ...rest]] = [1 + this.stage.dice.below(9), itemsOf(from)];
    from.setPrivate({ gold: Number(from.private.gold) - gold, items: rest });
    to.setPrivate({ gold: Number(to.private.gold) + gold, items: itemsOf(to).concat(item ?? []) });
  }
}
