// One seeded game of the bank. Players trade while faults overlap, and the ledger judges every write to the store. After
// the storm the world must come to rest, and work again.
import { type MemoryStore, memoryStore } from '../../store/index.js';
import { Faults } from '../everything/faults.js';
import { type Outcome, Stage } from '../everything/stage.js';
import { Ledger } from './ledger.js';
import { wrongAtRest } from './rest.js';
import { Server } from './server.js';
import { type BankSetup, bankOptionsOf, bankSetupOf, ensuredIn, USERS, WORLDS } from './setup.js';
import { StoreFaults } from './store-faults.js';
import { Tab } from './tab.js';

/** Trading goes on for a moment after the storm, when hosts come back with old copies. */
const [STEP_MS, STORM_MS, AFTERMATH_MS] = [100, 5000, 700];
/** In each second of a storm. */
const [TAB_CHANGES, RESTARTS, REPLACEMENTS] = [1, 0.03, 0.04];
/** The world has so long to come to rest, and must then stay so for a while. */
const [MOST_HEALING_MS, STILL_MS] = [40_000, 750];
/** How far apart two nodes' readings of the brokers' clock may be. */
const SAME_MOMENT_MS = 100;

class Bank {
  readonly #store: MemoryStore;
  readonly #ledger: Ledger;
  readonly #faults: Faults;
  readonly #storeFaults: StoreFaults;
  readonly #allServers: Server[] = [];
  readonly #allTabs: Tab[] = [];

  constructor(
    readonly stage: Stage,
    readonly setup: BankSetup,
  ) {
    this.#store = memoryStore({ faults: { delayMs: [0, setup.storeDelayMs] } });
    this.#ledger = new Ledger(stage, this.#store);
    this.#faults = new Faults(stage);
    this.#storeFaults = new StoreFaults(stage, this.#faults, this.#store);
  }

  async run(): Promise<void> {
    const { stage } = this;
    this.#addMissingServers();
    // The last user's character is made in a storm, if ever.
    for (const user of USERS.slice(0, -1)) this.#openTab(user, 'main');
    await stage.wait(stage.dice.of([0, 1000, 1000]));
    await this.#play(STORM_MS, true);
    this.#faults.heal(Number.POSITIVE_INFINITY);
    this.#faults.revive();
    await this.#play(AFTERMATH_MS, false);
    await this.#rest();
    this.#judgeReplacements();
    await this.#logInAgain();
    await this.#tradeInCalm();
    await this.#shutDown();
  }

  get #servers(): Server[] {
    return this.#allServers.filter(({ isGone }) => !isGone);
  }

  get #tabs(): Tab[] {
    return this.#allTabs.filter(({ isGone }) => !isGone);
  }

  #addMissingServers(): void {
    for (const [world, count] of Object.entries(WORLDS))
      while (this.#servers.filter(({ worldName }) => worldName === world).length < count) this.#addServer(world);
  }

  #addServer(world: string): void {
    const server = new Server(`host ${this.#allServers.length}`, this.stage, world, this.#store.via(), this.#ledger);
    this.#allServers.push(server);
    void server.start();
  }

  #openTab(user: string, world = this.stage.dice.chance(0.25) ? 'second' : 'main'): Tab {
    const tab = new Tab(`${user}'s tab ${this.#allTabs.length}`, this.stage, user, world, this.#ledger);
    this.#allTabs.push(tab);
    void tab.start();
    return tab;
  }

  async #play(forMs: number, isStormy: boolean): Promise<void> {
    const [{ stage, setup }, { sim, dice }] = [this, this.stage];
    const happens = (perSecond: number): boolean => isStormy && dice.chance((perSecond * STEP_MS) / 1000);
    for (const endMs = sim.now + forMs; sim.now < endMs; ) {
      this.#faults.heal();
      for (const server of this.#servers) if (server.canAct) server.act(this.#servers);
      for (const tab of this.#tabs) if (tab.canAct) tab.act();
      // A fault may find what was just sent anywhere on its way.
      const stepMs = 1 + dice.below(2 * STEP_MS);
      const beforeMs = dice.below(Math.min(stepMs, 60));
      await stage.wait(beforeMs);
      if (happens(setup.faultsPerSecond)) this.#faults.strike([...this.#servers, ...this.#servers, ...this.#tabs]);
      if (happens(setup.storeFaultsPerSecond)) this.#storeFaults.strike(this.#servers);
      if (happens(TAB_CHANGES)) this.#changeTabs();
      if (happens(setup.serverChangesPerSecond)) this.#changeServers();
      if (happens(RESTARTS)) this.#restartEverything();
      if (happens(REPLACEMENTS)) this.#replaceServers();
      await stage.wait(stepMs - beforeMs);
    }
  }

  /** A user leaves, refreshes the page, or opens another. */
  #changeTabs(): void {
    const { dice } = this.stage;
    const user = dice.of(USERS);
    const tab = dice.of(this.#tabs.filter((each) => each.user === user && each.node));
    if (tab && dice.chance(0.6)) {
      if (tab.canAct && dice.chance(0.7)) tab.close();
      else tab.crash();
      if (dice.chance(0.4)) return;
    }
    this.#openTab(user);
  }

  #changeServers(): void {
    const { dice } = this.stage;
    const server = dice.of(this.#servers.filter(({ node }) => node));
    if (server) this.#stop(server, dice.of(['crash', 'crash', 'drain', 'close']));
    if (dice.chance(0.6)) this.#addMissingServers();
  }

  #stop(server: Server, how: string): void {
    if (how === 'crash' || !server.canAct) {
      this.stage.count('faults: crash of a host');
      server.crash();
    } else if (how === 'drain' && server.isAccepting) void server.drain();
    else server.close();
  }

  /** A new host has to load what the others have, and they come back when the storm ends. */
  #replaceServers(): void {
    const old = this.#servers.filter(({ isAccepting, worldName }) => isAccepting && worldName === 'main');
    this.#faults.cutOff(old, this.stage.dice.of(['drop', 'freeze of a node', 'freeze of a node']));
    this.#addServer('main');
  }

  #restartEverything(): void {
    const { stage } = this;
    const how = stage.dice.of(['crash', 'crash', 'close']);
    stage.count('faults: restart of everything');
    stage.journal.note('everything restarts');
    for (const server of this.#servers) if (server.node) this.#stop(server, how);
    this.#faults.restartBrokers();
    this.#addMissingServers();
  }

  async #rest(): Promise<void> {
    const [{ stage }, { sim }] = [this, this.stage];
    const startMs = sim.now;
    for (let rightSinceMs = startMs; sim.now - rightSinceMs < STILL_MS; ) {
      this.#addMissingServers();
      await stage.wait(250);
      const wrong = wrongAtRest(this.#servers, this.#tabs, this.#ledger);
      const isBusy = stage.faults.within(0).length > 0 || this.#servers.some(({ isAccepting }) => !isAccepting);
      if (wrong || isBusy) rightSinceMs = sim.now;
      if (rightSinceMs - startMs > MOST_HEALING_MS)
        stage.journal.report(wrong ?? { rule: 'every drain and start ends', what: 'one has not' });
    }
    stage.journal.note('all is at rest');
    stage.count('masters judged', this.#servers.flatMap(({ masters }) => masters).length);
    stage.count('players judged', this.#tabs.filter(({ isPlaying }) => isPlaying).length);
  }

  /** A tab is replaced only by a newer one. Brokers' clocks tell which that is, so no order holds while they step. */
  #judgeReplacements(): void {
    const { stage, setup } = this;
    if (setup.secondLogin === 'refuse' || stage.counts['faults: clock step']) return;
    for (const tab of this.#allTabs.filter(({ isDismissed }) => isDismissed)) {
      const rivals = this.#allTabs.filter((each) => each.user === tab.user && each !== tab && each.node);
      stage.count('replacements judged');
      if (rivals.every(({ joinedMs }) => joinedMs + SAME_MOMENT_MS < tab.joiningMs))
        stage.fail('the right tab plays', `${tab.name} was the newest, and is replaced`, { objectId: tab.user });
    }
  }

  async #logInAgain(): Promise<void> {
    const { stage, setup } = this;
    const user = stage.dice.of(USERS);
    const old = this.#tabs.find((each) => each.user === user && each.isPlaying);
    const tab = this.#openTab(user);
    await this.#rest();
    const due = old && setup.secondLogin === 'refuse' ? old : tab;
    if (!due.isPlaying) stage.fail('the right tab plays', `${due.name} does not`, { objectId: user });
  }

  async #tradeInCalm(): Promise<void> {
    const { stage } = this;
    const trades = this.#tabs
      .filter(({ isPlaying }) => isPlaying)
      .map((tab) => {
        const order = tab.order({ kind: 'pay', others: [ensuredIn(tab.worldName)[0]] });
        return order.catch((error) =>
          stage.fail('trading works again', `${tab.name}: ${error.message}`, { objectId: tab.user }),
        );
      });
    let isOver = false;
    void Promise.all(trades).then(() => (isOver = true));
    while (!isOver) await stage.wait(STEP_MS);
    stage.count('trades judged in calm', trades.length);
  }

  /** The servers go one by one, and the store must have all that was written to them. */
  async #shutDown(): Promise<void> {
    const { stage } = this;
    const masters = this.#servers.flatMap((server) => server.masters.map((master) => ({ server, master })));
    const writes = masters
      .filter(({ master }) => master.type !== 'boss')
      .map(
        ({ server, master }) =>
          [master.id, master.hidden.making, server.write(master, false)] as [string, number, number],
      );
    for (const server of this.#servers) {
      if (stage.dice.chance(0.5)) await server.drain();
      if (!server.isGone) server.close();
      await stage.wait(200);
    }
    for (const tab of this.#tabs) tab.close();
    await stage.judgeLeaks();
    for (const write of writes) this.#ledger.saved(...write);
  }
}

export function play(seed: number): Promise<Outcome> {
  const setup = bankSetupOf(seed);
  const stage = new Stage(setup, bankOptionsOf(setup));
  return stage.outcomeOf(new Bank(stage, setup).run(), 'test/bank/quick');
}
