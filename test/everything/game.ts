// One seeded game of everything. It is played in rounds: nodes come, act and go while faults overlap; then the faults end, all
// stands still, and the world is compared with the model.
import type { Violation } from '../../testing/conformance/journal.js';
import { haloDifferences } from '../../testing/conformance/probes.js';
import { CallChecker } from './call-checker.js';
import { Faults } from './faults.js';
import { Flood } from './flood.js';
import { GameServer, HALO } from './game-server.js';
import { GreedyPlayer } from './greedy-player.js';
import { ObjectChecker } from './object-checker.js';
import type { Participant } from './participant.js';
import { Player } from './player.js';
import { PlayerChecker } from './player-checker.js';
import { setupOf, TICK_MS } from './setup.js';
import { type Outcome, Stage } from './stage.js';

const STEP_MS = 100;
const STORMS = 2;
/** Comings and goings, in each second of play. */
const [PLAYER_CHANGES, HOST_CHANGES] = [0.4, 0.25];

class Game {
  readonly #players: Player[] = [];
  readonly #servers: GameServer[] = [];
  readonly #faults: Faults;
  readonly #flood: Flood;
  readonly #calls: CallChecker;
  readonly #playerChecker: PlayerChecker;
  readonly #objectChecker: ObjectChecker;

  constructor(readonly stage: Stage) {
    this.#faults = new Faults(stage);
    this.#flood = new Flood(stage);
    this.#calls = new CallChecker(stage);
    this.#playerChecker = new PlayerChecker(stage, this.#players);
    this.#objectChecker = new ObjectChecker(stage, this.#servers, this.#playerChecker);
  }

  async run(): Promise<void> {
    const { setup } = this.stage;
    if (setup.flood) await this.#flood.start();
    for (let i = 0; i < setup.hosts; i++) this.#addServer();
    for (let i = 0; i < setup.players; i++) this.#addPlayer();
    await this.#play(1500, false);
    await this.#rest();
    for (let storm = 0; storm < STORMS; storm++) {
      this.stage.faults.roundFromMs = this.stage.sim.now;
      this.#faults.revive();
      await this.#play(2.5 * setup.graceMs, setup.faultsPerSecond > 0);
      this.#faults.heal(Number.POSITIVE_INFINITY);
      // A drain that has a stuck node goes on for 15 s, and the broker's restart after that is a fault too.
      for (let i = 0; i < 40 && this.stage.faults.within(0).length > 0; i++) await this.stage.wait(500);
      await this.stage.wait(this.#healMs / 2);
      if (!this.#servers.some(({ isAccepting }) => isAccepting)) this.#addServer();
      await this.stage.wait(this.#healMs / 2);
      await this.#rest();
    }
    await this.#leave();
  }

  get #everyone(): Participant[] {
    return [...this.#servers, ...this.#players];
  }

  /** Ten ticks, and what the network and thinning add to them. */
  get #settleMs(): number {
    const { loss, mostDelayMs, thinning, asyncJoin } = this.stage.setup;
    return (
      10 * TICK_MS + 10 * mostDelayMs + 1000 + (loss > 0 || asyncJoin ? 1500 : 0) + (thinning === 'none' ? 0 : 2500)
    );
  }

  /** After the last fault, whatever waits for `graceMs` may start something else that does. */
  get #healMs(): number {
    const { faults, setup } = this.stage;
    // A broker that has gone without a goodbye, or whose goodbye was lost, is believed to be alive for longer.
    const isDoubted = faults.ofRound.some(({ kind }) => /^(crash|drain) of a broker/.test(kind));
    return 2 * setup.graceMs + 4000 + (isDoubted ? setup.partitionGraceMs : 0);
  }

  #addServer(): void {
    const server = new GameServer(`host ${this.#servers.length}`, this.stage, this.#playerChecker, this.#calls);
    this.#servers.push(server);
    void server.start();
  }

  #addPlayer(): void {
    const needsGreed =
      this.stage.setup.greed && !this.#players.some((each) => each instanceof GreedyPlayer && !each.isGone);
    const player = new (needsGreed ? GreedyPlayer : Player)(`player ${this.#players.length}`, this.stage, this.#calls);
    this.#players.push(player);
    void player.start();
  }

  async #play(forMs: number, isStormy: boolean): Promise<void> {
    const { sim, dice, setup } = this.stage;
    const happens = (perSecond: number): boolean => isStormy && dice.chance((perSecond * STEP_MS) / 1000);
    // Early in a storm the standbys are known to be in place, so the objects of a host that dies then must survive.
    let crashAtMs = isStormy && dice.chance(0.4) ? sim.now + dice.below(setup.graceMs) : Number.POSITIVE_INFINITY;
    if (isStormy && dice.chance(0.1)) await this.#replaceServers();
    for (const endMs = sim.now + forMs; sim.now < endMs; ) {
      const everyone = this.#everyone.filter(({ isGone }) => !isGone);
      this.#objectChecker.noteStandbys();
      this.#faults.heal();
      for (const each of everyone) if (each.canAct) each.act(everyone);
      this.#flood.act(this.#servers);
      // A fault may find what was just sent anywhere on its way.
      const stepMs = 1 + dice.below(2 * STEP_MS);
      const beforeMs = dice.below(Math.min(stepMs, 60));
      await this.stage.wait(beforeMs);
      if (happens(setup.faultsPerSecond)) this.#faults.strike(everyone);
      if (sim.now >= crashAtMs) {
        crashAtMs = Number.POSITIVE_INFINITY;
        dice.of(this.#servers.filter(({ isAccepting }) => isAccepting))?.crash();
      }
      if (happens(PLAYER_CHANGES)) this.#changePlayers();
      if (happens(HOST_CHANGES)) this.#changeServers();
      await this.stage.wait(stepMs - beforeMs);
    }
  }

  /** A new host gives every player a second avatar, and the first ones come back when the storm ends. */
  async #replaceServers(): Promise<void> {
    this.#faults.cutOff(this.#servers.filter(({ isAccepting }) => isAccepting));
    this.#addServer();
    await this.stage.wait(this.stage.setup.graceMs);
  }

  #changePlayers(): void {
    const { dice, setup } = this.stage;
    const present = this.#players.filter(({ isGone }) => !isGone);
    const player = dice.of(present.filter(({ node }) => node));
    if (!player || dice.chance(present.length < setup.players ? 0.8 : 0.3)) this.#addPlayer();
    else if (!player.canAct || dice.chance(0.4)) player.crash();
    else if (player.isPlaying && dice.chance(0.3)) player.spectate();
    else player.close();
  }

  #changeServers(): void {
    const { dice, setup } = this.stage;
    const present = this.#servers.filter(({ isGone }) => !isGone);
    const server = dice.of(present.filter(({ node }) => node));
    if (!server || dice.chance(present.length < setup.hosts ? 0.8 : 0.25)) this.#addServer();
    else if (!server.canAct || dice.chance(0.45)) server.crash();
    else if (server.isAccepting && dice.chance(0.7)) void server.drain();
    else server.close();
  }

  async #rest(): Promise<void> {
    const { stage } = this;
    const pin = (isPinned: boolean): void => {
      for (const { objects } of this.#servers) objects?.pin(isPinned);
    };
    pin(true);
    await this.#waitForSlowed();
    await this.stage.wait(this.#settleMs);
    await this.#waitForSteered();
    stage.journal.note('all is at rest');
    const present = this.#everyone.filter(({ isGone }) => !isGone);
    for (const { name, state, node } of present) {
      if (state !== 'running' || node.status !== 'connected')
        stage.fail('every node comes back', `${name} is ${state}, and ${node?.status}`);
    }
    for (const { kind } of stage.faults.within(0)) stage.fail('every broker comes back', `the ${kind} has not ended`);
    this.stage.stopAtFailure();
    this.#objectChecker.judgeAtRest();
    this.#playerChecker.judgeAtRest();
    this.stage.stopAtFailure();
    for (const each of present) this.#judgeViews(each);
    if (stage.sim.brokers.some((broker) => broker.stats().nodesSentAway > 0)) stage.count('rests after steering');
    for (const { chatter } of present) chatter.judgeAtRest(this.#everyone.filter(({ isGone }) => isGone));
    const zooms = present.map(({ zoom }) => zoom);
    for (const zoom of zooms) zoom.judgeAtRest(zooms);
    const cards = this.#players.flatMap((player) => (player.isGone ? [] : player.cards));
    for (const each of cards) each.judgeAtRest(cards);
    this.#calls.judgeAtRest();
    this.#flood.judgeAtRest();
    pin(false);
    this.stage.stopAtFailure();
  }

  /** A slowed node's calls may still be waiting to be read, and its views to fill. */
  async #waitForSlowed(): Promise<void> {
    const { sim, setup } = this.stage;
    const isSlowing = (): boolean => sim.brokers.some((broker) => broker.stats().slowedNodes > 0);
    for (let i = 0; setup.greed && i < 120 && isSlowing(); i++) await this.stage.wait(500);
  }

  /** Steering goes on at rest, and a move over a poor link takes a while. */
  async #waitForSteered(): Promise<void> {
    const isMoving = (): boolean =>
      this.#everyone.some(({ isGone, node }) => !isGone && node?.status === 'reconnecting');
    for (let i = 0; this.stage.setup.steering !== 'off' && i < 3 && isMoving(); i++)
      await this.stage.wait(this.#settleMs);
  }

  #judgeViews(participant: Participant): void {
    const { history, journal } = this.stage;
    const wrong: Violation[] = [];
    for (const checker of participant.views.checkers) {
      wrong.push(...checker.differences());
      checker.arePropsChanging = false;
      this.stage.count('replicas judged', checker.view.objects.size);
    }
    if (participant instanceof GameServer) {
      const owned = participant.objects.all.map(({ object }) => object);
      wrong.push(...haloDifferences(participant, owned, HALO, history));
    }
    for (const violation of wrong) journal.report(violation);
  }

  async #leave(): Promise<void> {
    this.#faults.revive();
    for (const each of this.#everyone) if (!each.isGone) each.close();
    this.#flood.close();
    await this.stage.judgeLeaks();
  }
}

export function play(seed: number): Promise<Outcome> {
  const stage = new Stage(setupOf(seed));
  return stage.outcomeOf(new Game(stage).run(), 'test/everything/quick');
}
