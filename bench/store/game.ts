// The game server of `bench store`. The benchmark calls its methods from another process.
import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { connect, type Master, type Node, type World } from '../../client-sdk/index.js';
import type { Store, StoreWrite } from '../../store/index.js';
import { STEP_MS } from '../../tooling/bots/load.js';
import { storeAt } from '../processes/stores.js';
import { measureStalls, type Stalls, TICK_MS } from './stalls.js';

export interface StoredGameRole {
  readonly kind: 'stored-game';
  readonly url: string;
  /** The store's path or URL. */
  readonly place: string;
}

export interface Moving extends Stalls {
  /** Writes with a new position that the store has confirmed, for the object that had the fewest. */
  fewestSaves: number;
}

export const FIRST_GOLD = 1000;
const SPAWNS_AT_ONCE = 500;
const ROW = 1000;
/** Of the time that objects move, before it. */
const WARM_UP_SHARE = 1 / 6;

/** Tells of each write that the store has made. */
function observed(store: Store, onMade: (write: StoreWrite) => void): Store {
  return {
    async open(context) {
      const connection = await store.open(context);
      const write = connection.write.bind(connection);
      connection.write = async (groups) => {
        const made = await write(groups);
        for (let at = 0; at < groups.length; at++) if (made[at]) groups[at].forEach(onMade);
        return made;
      };
      return connection;
    },
  };
}

export class StoredGame {
  readonly url = '';
  readonly #node: Node;
  readonly #world: World;
  readonly #store: Store;
  #saves = new Map<string, { count: number; x: number }>();

  constructor(node: Node, world: World, store: Store) {
    this.#node = node;
    this.#world = world;
    this.#store = observed(store, ({ head: { id, x } }) => {
      const saves = this.#saves.get(id);
      if (!saves || saves.x === x) return;
      saves.count++;
      saves.x = x;
    });
    // Returns whether the other object had to be brought here.
    world.handle('chest', 'pay', async ({ id }, to: string) => {
      const isAcross = !world.masters.has(to);
      await world.transact([id, to], ([giver, taker]) => {
        giver.set({ gold: giver.props.gold - 1 });
        taker.set({ gold: taker.props.gold + 1 });
      });
      return isAcross;
    });
  }

  /** Resolves with how long it took, which includes loading all that is stored. */
  async host(): Promise<number> {
    const startMs = performance.now();
    await this.#world.host({ store: this.#store });
    return performance.now() - startMs;
  }

  /** Their ids are the prefix and a number from 0. Resolves once the brokers have them all, and the store if they `persist`. */
  async spawn(prefix: string, count: number, persist: boolean): Promise<void> {
    for (let first = 0; first < count; first += SPAWNS_AT_ONCE) {
      const masters = Array.from({ length: Math.min(SPAWNS_AT_ONCE, count - first) }, (_, offset) => {
        const at = first + offset;
        const props = { gold: FIRST_GOLD, name: `chest ${at}`, items: ['sword', 'shield'] };
        return this.#world.spawn({
          id: prefix + at,
          type: 'chest',
          x: 10 * (at % ROW),
          y: 10 * Math.floor(at / ROW),
          props,
          persist,
        });
      });
      await Promise.all(masters.map((master) => (persist ? master.save() : master.ready)));
      await turn();
    }
  }

  /** Moves every object ten times a second, an equal share in each tick. */
  async move(durationMs: number): Promise<Moving> {
    const masters: Master[] = [...this.#world.masters.values()];
    const shares = STEP_MS / TICK_MS;
    let ticks = 0;
    const tick = (): void => {
      for (let at = ticks++ % shares; at < masters.length; at += shares) masters[at].move({ x: masters[at].x + 1 });
    };
    await measureStalls(tick, WARM_UP_SHARE * durationMs);
    const saves = masters.map(({ id }) => [id, { count: 0, x: Number.NaN }] as const);
    this.#saves = new Map(saves);
    const stalls = await measureStalls(tick, durationMs);
    return { ...stalls, fewestSaves: saves.reduce((fewest, [, { count }]) => Math.min(fewest, count), Infinity) };
  }

  census(): { objects: number; gold: number } {
    const masters = [...this.#world.masters.values()];
    return { objects: masters.length, gold: masters.reduce((sum, { props }) => sum + props.gold, 0) };
  }

  /** Resolves once it knows of so many hosts, itself included. */
  async meet(hosts: number): Promise<void> {
    while (this.#world.hosts.size < hosts) await sleep(TICK_MS);
  }

  close(): Promise<void> {
    return this.#node.close();
  }
}

export async function startStoredGame({ url, place }: StoredGameRole): Promise<StoredGame> {
  const node = await connect(url);
  return new StoredGame(node, await node.join('main', { player: false }), storeAt(place));
}
