// A game server of the bank: it hosts characters and chests, trades for players and for itself, writes and saves.
import type { Master } from '../../client-sdk/index.js';
import type { MemoryRoute } from '../../store/index.js';
import type { SimConnectOptions } from '../../testing/index.js';
import { Actor } from '../everything/actor.js';
import type { Stage } from '../everything/stage.js';
import { firstItemOf, isAccount, type Ledger } from './ledger.js';
import { type BankSetup, ensuredIn, FIRST_GOLD } from './setup.js';
import { type Order, randomOrder, Trader } from './trader.js';

const OF_THE_STORE = ['store-unavailable', 'store-full'];
const OF_A_SAVE = [...OF_THE_STORE, 'outcome-unknown', 'superseded', 'closed', 'transferred', 'id-taken'];
const OF_A_TRANSFER = [
  'refused',
  'unreachable',
  'closed',
  'superseded',
  'transferred',
  'not-found',
  'id-taken',
  'outcome-unknown',
];
const OF_A_DRAIN = [...OF_THE_STORE, 'no-host', 'closed', 'refused', 'unreachable'];

export class Server extends Actor {
  isAccepting = false;
  trader: Trader;

  constructor(
    name: string,
    stage: Stage,
    readonly worldName: string,
    readonly route: MemoryRoute,
    private readonly ledger: Ledger,
  ) {
    super(name, stage);
  }

  get masters(): Master[] {
    return this.isGone ? [] : [...(this.world?.masters.values() ?? [])];
  }

  act(servers: readonly Server[]): void {
    const [{ stage, ledger }, { dice }] = [this, this.stage];
    const accounts = this.masters.filter(isAccount);
    for (const { id, hidden } of accounts) ledger.judgeMaster(id, hidden.trades as number[], this.name);
    const [master, account] = [dice.of(this.masters), dice.of(accounts)];
    const other = dice.of(
      servers.filter((each) => each !== this && each.isAccepting && each.worldName === this.worldName),
    );
    if (this.isAccepting && dice.chance(0.01)) this.#spawnSign();
    if (!master) return;
    if (dice.chance(0.25)) this.write(master, dice.chance(0.4));
    if (account && this.isAccepting && this.trader.pending < 3 && dice.chance(0.1))
      this.trader.trade(account.id, randomOrder(stage, ledger, account.id, this.worldName)).catch(() => {});
    if (['ore', 'boss', 'sign'].includes(master.type) && dice.chance(0.1)) {
      this.#note(master, 'destroys');
      ledger.destroying(master.hidden.making as number);
      master.destroy();
    } else if (other && dice.chance(0.05)) {
      this.#note(master, `sends to ${other.name}`);
      void stage.tolerate(master.transfer(other.id), `the transfer of ${master.id}`, OF_A_TRANSFER, {
        objectId: master.id,
      });
    }
  }

  /** A direct write, which keeps the object's own sum of gold. Returns its number. */
  write(master: Master, saves: boolean): number {
    const { stage, ledger } = this;
    const [{ id, hidden, private: purse }, number] = [master, ++stage.lastNumber];
    master.setHidden({ writes: [...(hidden.writes as number[]), number] });
    try {
      master.move({ x: stage.dice.below(20), y: stage.dice.below(20) });
      if (isAccount(master)) master.setPrivate({ gold: Number(purse.gold) - 1, savings: Number(purse.savings) + 1 });
    } catch (error) {
      if (error.code !== 'refused') throw error;
      stage.count('direct writes refused');
    }
    if (saves && master.type !== 'boss') {
      this.#note(master, `saves write ${number} to`);
      const saved = master.save().then(() => ledger.saved(id, hidden.making as number, number));
      void stage.tolerate(saved, `${this.name}'s save of ${number}`, OF_A_SAVE, { objectId: id });
    }
    return number;
  }

  /** As on SIGTERM. If it fails, the server goes on. */
  async drain(): Promise<void> {
    const { stage, name } = this;
    stage.journal.note(`${name} began to drain`);
    this.isAccepting = false;
    const drained = this.world.drain().then(() => true);
    const isDrained = await stage.tolerate(drained, `${name}'s drain`, OF_A_DRAIN);
    if (this.isGone) return;
    this.isAccepting = !isDrained;
    if (!isDrained) return;
    stage.count('hosts drained');
    this.close();
  }

  protected override readonly mayFailWith = OF_THE_STORE;

  protected login(): SimConnectOptions {
    return {};
  }

  protected async enter(): Promise<void> {
    const { stage, worldName } = this;
    const { saveEveryMs, lingerMs, secondLogin } = stage.setup as BankSetup;
    const world = await this.node.join(worldName, { player: false });
    this.world = world;
    this.trader = new Trader(this.name, world, stage, this.ledger);
    const trade = ({ id }: Master, order: Order): Promise<void> => this.trader.trade(id, order);
    world.handle('player', 'trade', trade);
    world.handle('player', 'trade with retry', trade, { retry: true });
    world.on('gain', (master) => {
      this.#note(master, `gains (${(master.hidden.trades as number[])?.slice(-2)})`);
      master.on('lost', (reason) => {
        this.#note(master, `loses (${reason})`);
        stage.count(`masters lost: ${reason}`);
      });
    });
    world.on('login', (master, { nodeId }) => this.#note(master, `logs in ${nodeId} as`, 'logins'));
    world.on('logout', (master, _peer, reason) => this.#note(master, `logs out (${reason})`, `logouts: ${reason}`));
    const [chest, ore, boss] = ensuredIn(worldName);
    world.ensure(chest, () => ({ ...this.#newAccount('chest', chest), persist: true }));
    world.ensure(ore, () => ({ ...this.#newObject('ore'), persist: true }), { respawnMs: 300 });
    world.ensure(boss, () => ({ ...this.#newObject('boss'), survive: stage.setup.avatarsSurvive }));
    const characters = { create: ({ user }) => this.#newAccount('player', user), lingerMs, secondLogin };
    await world.host({ store: this.route, saveEveryMs, characters, halo: 5 });
    this.isAccepting = !this.isGone;
  }

  protected override stopped(): void {
    this.isAccepting = false;
  }

  protected override expects({ code }: Error & { code?: string }): boolean {
    // What a transaction spawns has no listener of `lost`.
    return [...OF_THE_STORE, 'superseded', 'id-taken'].includes(code);
  }

  /** Hosts compete for its id, which is used again and again. */
  #spawnSign(): void {
    const id = `sign of ${this.worldName}`;
    if (this.world.masters.has(id)) return;
    const master = this.world.spawn({ ...this.#newObject('sign'), id, persist: true });
    this.#note(master, 'spawns');
    this.write(master, true);
  }

  #newObject(type: string) {
    const { stage } = this;
    const hidden = { making: ++stage.lastNumber, trades: [], writes: [] };
    return { type, x: stage.dice.below(20), y: stage.dice.below(20), hidden };
  }

  #newAccount(type: string, id: string) {
    this.stage.journal.note(`${this.name} makes ${id}`, { objectId: id });
    return { ...this.#newObject(type), private: { gold: FIRST_GOLD, savings: 0, items: [firstItemOf(id)] } };
  }

  #note({ id }: Master, verb: string, counted?: string): void {
    this.stage.journal.note(`${this.name} ${verb} ${id}`, { objectId: id });
    if (counted) this.stage.count(counted);
  }
}
