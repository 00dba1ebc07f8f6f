import type { Node, Replica, World } from '../../client-sdk/index.js';
import { randomOffset, randomSpot, randomStep, randomViewOptions, type ViewFeatures } from './choices.js';
import { DeliveryChecker } from './delivery-checker.js';
import type { Dice } from './dice.js';
import type { Journal } from './journal.js';
import type { TrueWorld, ViewSettings } from './model.js';
import { OBJECT_TYPES, OwnedObjects, sharedId } from './owned-objects.js';
import type { ModelPoint } from './sight-model.js';
import { ViewChecker } from './view-checker.js';

/** What the players of a trial do, beyond objects, views, events and sends. */
export interface TrialFeatures extends ViewFeatures {
  readonly hasBroadcasts?: boolean;
  /** Every player is a host with a halo, and hands objects to the others. No fault may then crash a node. */
  readonly hasTransfers?: boolean;
}

interface Rules extends TrialFeatures {
  /** No fault may make an object leave a view as gone while it exists. */
  readonly isSeamless: boolean;
}

/** Events are published from -EVENT_SIDE to EVENT_SIDE on each axis. */
const EVENT_SIDE = 30;

/** One node that does everything that the API allows, at random, and tells the model. */
export class RandomPlayer {
  readonly name: string;
  readonly node: Node;
  readonly world: World;
  readonly objects: OwnedObjects;
  /** Of its open views. */
  readonly checkers: ViewChecker[] = [];
  /** Of every view that it has had. */
  readonly allCheckers: ViewChecker[] = [];
  readonly events: DeliveryChecker;
  readonly sends: DeliveryChecker;
  gaps = 0;
  isAlive = true;
  readonly #model: TrueWorld;
  readonly #journal: Journal;
  readonly #dice: Dice;
  readonly #rules: Rules;
  /** The stretch of the x axis from which it subscribes to events. */
  readonly #heardRange: [number, number];
  /** Numbers its events, sends and broadcasts. */
  #counter = 0;

  constructor(name: string, node: Node, world: World, model: TrueWorld, journal: Journal, dice: Dice, rules: Rules) {
    this.name = name;
    this.node = node;
    this.world = world;
    this.#model = model;
    this.#journal = journal;
    this.#dice = dice;
    this.#rules = rules;
    this.objects = new OwnedObjects({ name, nodeId: node.id }, world, model, journal, dice);
    this.events = new DeliveryChecker(`${name}'s events`, journal);
    this.sends = new DeliveryChecker(`the sends to ${name}'s objects`, journal);
    this.#heardRange = [-dice.below(EVENT_SIDE), dice.below(EVENT_SIDE)];
    node.on('gap', () => this.gaps++);
    node.on('error', (error) => journal.report({ what: `${name} reported: ${error.message}`, cause: error }));
    for (const type of OBJECT_TYPES) {
      world.handle(type, 'poke', (master, number: number, { nodeId }) =>
        this.sends.hear(this.#streamOf(nodeId, master), number),
      );
      world.handle(type, 'refill', (master) => this.objects.refill(master));
    }
  }

  async subscribe(): Promise<void> {
    const x = this.#heardRange;
    const filter: Record<string, number[]> = this.#dice.chance(0.5) ? { x } : { x, y: [-EVENT_SIDE, EVENT_SIDE] };
    await this.node.subscribe<number>('noise', filter, ({ from, data }) => this.events.hear(from.nodeId, data));
  }

  /** One step of the game. The order of the draws is part of what a seed means. */
  act(players: readonly RandomPlayer[]): void {
    const [dice, { objects, checkers }] = [this.#dice, this];
    for (const object of objects.all) if (dice.chance(0.6)) objects.write(object);
    if (objects.all.length > 0 && dice.chance(0.04)) objects.destroy(dice.of(objects.all));
    // An object that arrives while its new host is failing to spawn the same id is left out of `world.near`, under any engine.
    if (objects.all.length < 4 && dice.chance(0.15)) objects.spawn(!this.#rules.hasTransfers);
    if (checkers.length < 3 && dice.chance(checkers.length === 0 ? 0.5 : 0.05)) this.openView();
    if (checkers.length > 0 && dice.chance(0.12)) this.#changeView(dice.of(checkers));
    if (checkers.length > 1 && dice.chance(0.02)) this.closeView(checkers[dice.below(2)]);
    if (dice.chance(0.3)) this.#publish(players);
    if (dice.chance(0.2)) this.#poke(players);
    if (this.#rules.hasBroadcasts && dice.chance(0.2)) this.broadcast(randomSpot(dice, this.#model.arena));
    if (this.#rules.hasTransfers && objects.all.length > 0 && dice.chance(0.1)) {
      const { name, node } = dice.of(players.filter((player) => player !== this));
      objects.transfer(dice.of(objects.all), { name, nodeId: node.id });
    }
  }

  die(): void {
    this.isAlive = false;
    this.objects.abandon();
  }

  openView(): ViewChecker {
    const settings = { ...this.#randomCentre(), ...this.#randomOptions() };
    const name = `${this.name}'s view ${this.allCheckers.length + 1}`;
    const view = this.world.view(settings);
    const checker = new ViewChecker(name, view, settings, this.#model, this.#journal, this.#rules.isSeamless);
    this.checkers.push(checker);
    this.allCheckers.push(checker);
    this.#journal.note(`${name} opened`, { view: name });
    return checker;
  }

  closeView(checker: ViewChecker): void {
    this.checkers.splice(this.checkers.indexOf(checker), 1);
    void checker.view.close();
  }

  /** Returns the broadcast's number, which is its data. */
  broadcast(at: ModelPoint, options?: { range?: number; lineOfSight?: boolean }): number {
    this.world.broadcast('bang', at, ++this.#counter, options);
    return this.#counter;
  }

  /** One that a view of this player's holds, if the view that is drawn holds any. */
  randomReplica(): [ViewChecker | undefined, Replica | undefined] {
    const checker: ViewChecker | undefined = this.#dice.of(this.checkers);
    return [checker, this.#dice.of([...(checker?.view.objects.values() ?? [])])];
  }

  #randomCentre(): ModelPoint | { follow: string } {
    const [dice, model] = [this.#dice, this.#model];
    if (dice.chance(0.3)) return randomSpot(dice, model.arena);
    const candidates = dice.chance(0.6) ? this.objects.all : model.objects.filter(({ exists }) => exists);
    return { follow: dice.of(candidates)?.id ?? sharedId(dice) };
  }

  #randomOptions(): ViewSettings {
    return randomViewOptions(this.#dice, this.#rules);
  }

  /** Moves a view's centre, or changes one other option. */
  #changeView(checker: ViewChecker): void {
    const dice = this.#dice;
    const { follow, x = 0, y = 0, ...rest } = checker.settings;
    const option = dice.of(Object.entries(this.#randomOptions()));
    const nudge = follow === undefined && dice.chance(0.6) ? randomStep(dice, this.#model.arena, { x, y }) : undefined;
    const centre = nudge ?? (dice.chance(0.4) ? this.#randomCentre() : undefined);
    const changes = centre ?? Object.fromEntries([option]);
    checker.arePropsChanging ||= 'props' in changes;
    checker.settings = centre ? { ...rest, ...centre } : { ...checker.settings, ...changes };
    const shown = JSON.stringify(changes, (_name, value) => value ?? 'its default');
    this.#journal.note(`${checker.name} was given ${shown}`, { view: checker.name });
    void checker.view.update(changes);
  }

  #publish(players: readonly RandomPlayer[]): void {
    const [x, number] = [randomOffset(this.#dice, EVENT_SIDE), ++this.#counter];
    for (const player of players) {
      const [least, most] = player.#heardRange;
      if (x >= least && x <= most) player.events.expect(this.node.id, number);
    }
    this.node.publish('noise', { x, y: randomOffset(this.#dice, EVENT_SIDE) }, number);
  }

  #poke(players: readonly RandomPlayer[]): void {
    const [, replica] = this.randomReplica();
    const number = ++this.#counter;
    if (!replica) return;
    const receivers = players.filter(({ node }) => this.#rules.hasTransfers || node.id === replica.owner);
    for (const { sends } of receivers) sends.expect(this.#streamOf(this.node.id, replica), number);
    replica.send('poke', number);
  }

  /** Sends from one node to another keep their order; where objects change owner, only those to one object do. */
  #streamOf(senderId: string, { tags }: Pick<Replica, 'tags'>): string {
    return this.#rules.hasTransfers ? `${senderId} to ${tags.born}` : senderId;
  }
}
