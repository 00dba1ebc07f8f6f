// The game server of the bank test: characters trade by `transact`, and take notes by `save`.
import { connect, type Master } from '../../client-sdk/index.js';
import { type EngineChoice, enginesFor } from '../../tooling/engine-choice.js';
import { storeAt } from '../processes/stores.js';
import { type Account, newAccount, withRequest } from './accounts.js';

export interface BankRole {
  readonly kind: 'bank';
  readonly urls: string[];
  /** The store's path or URL. */
  readonly place: string;
  readonly engine?: EngineChoice;
}

export interface Offer {
  readonly number: number;
  readonly to: string;
  readonly gold: number;
}

export interface BankGame {
  readonly url: string;
  /** The ids of its masters. */
  held(): string[];
  close(): Promise<void>;
}

/** Each trade brings a character over, so all would end up on one server unless some were sent away again. */
const SCATTER_MS = 100;

const accountOf = (character: Master): Account => character.private as Account;
const anyOf = <Item>(items: readonly Item[]): Item | undefined => items[Math.floor(Math.random() * items.length)];

export async function startBankGame({ urls, place, engine }: BankRole): Promise<BankGame> {
  const node = await connect(urls, { engines: enginesFor(engine) });
  // Faults are meant to cause errors. What they cost is judged from outside.
  node.on('error', () => {});
  const world = await node.join('main', { player: false });

  // The offered gold and the oldest item go one way, and half the time an item comes back. Returns whether it crossed servers.
  world.handle('player', 'trade', async ({ id }, { number, to, gold }: Offer) => {
    const isAcross = !world.masters.has(to);
    await world.transact([id, to], ([giver, taker]) => {
      const [from, into] = [accountOf(giver), accountOf(taker)];
      const [paid, back] = [Math.min(gold, from.gold), number % 2];
      const [kept, taken] = [from.items.slice(1), from.items.slice(0, 1)];
      giver.setPrivate({
        ...withRequest(from, number),
        gold: from.gold - paid,
        items: [...kept, ...into.items.slice(0, back)],
      });
      taker.setPrivate({ gold: into.gold + paid, items: [...into.items.slice(back), ...taken] });
    });
    return isAcross;
  });
  world.handle('player', 'note', (character, number: number) => {
    character.setPrivate(withRequest(accountOf(character), number));
    return character.save();
  });
  world.handle('player', 'walk', (character, x: number) => character.move({ x }));
  world.every(SCATTER_MS, () => {
    const [character, host] = [anyOf([...world.masters.values()]), anyOf([...world.hosts.keys()])];
    if (host && host !== node.id) character?.transfer(host).catch(() => {});
  });

  await world.host({
    store: storeAt(place),
    characters: { create: ({ user }) => ({ type: 'player', x: 0, y: 0, private: { ...newAccount(user as string) } }) },
  });
  return { url: '', held: () => [...world.masters.keys()], close: () => node.close() };
}
