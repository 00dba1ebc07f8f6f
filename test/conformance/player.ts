import type { Node } from '../../client-sdk/index.js';
import { GRAIN, Ledger, type Looking, latest, type Model, type TrueObject, TURN, Witness } from './model.js';

export interface Dice {
  chance(share: number): boolean;
  below(count: number): number;
  of<T>(choices: readonly T[]): T;
}

/** Events are published from -SIDE to SIDE. */
const SIDE = 30;
const TEAMS = ['red', 'blue'];
const SHARED_IDS = 24;

/** One node that does everything that the API allows, at random, and tells the model. */
export class Player {
  readonly masters = new Map<TrueObject, ReturnType<typeof this.world.spawn>>();
  readonly witnesses: Witness[] = [];
  readonly events: Ledger;
  readonly calls: Ledger;
  /** The part of the world from which it subscribes to events. */
  readonly heardRange: [number, number];
  gaps = 0;
  isAlive = true;
  #counter = 0;

  constructor(
    readonly name: string,
    readonly node: Node,
    readonly world,
    readonly model: Model,
    readonly dice: Dice,
  ) {
    this.events = new Ledger(`${name}'s events`, model);
    this.calls = new Ledger(`${name}'s calls`, model);
    this.heardRange = [-dice.below(SIDE), dice.below(SIDE)];
    node.on('gap', () => this.gaps++).on('error', (error) => model.faults.push(`${name}: ${error.stack}`));
    for (const type of ['player', 'item']) {
      world.handle(type, 'poke', (_master, number, caller) => this.calls.hear(caller.nodeId, number));
    }
  }

  async subscribe() {
    const filter = this.dice.chance(0.5) ? { x: this.heardRange } : { x: this.heardRange, y: [-SIDE, SIDE] };
    await this.node.subscribe<number>('noise', filter, ({ from, data }) => this.events.hear(from.nodeId, data));
  }

  act(players: readonly Player[]) {
    const { dice } = this;
    for (const object of this.masters.keys()) if (dice.chance(0.6)) this.#write(object);
    if (this.masters.size > 0 && dice.chance(0.04)) this.#destroy(dice.of([...this.masters.keys()]));
    if (this.masters.size < 4 && dice.chance(0.15)) this.#spawn();
    if (this.witnesses.length < 3 && dice.chance(this.witnesses.length === 0 ? 0.5 : 0.05)) this.#open();
    if (this.witnesses.length > 0 && dice.chance(0.12)) this.#change(dice.of(this.witnesses));
    if (this.witnesses.length > 1 && dice.chance(0.02)) void this.witnesses.splice(dice.below(2), 1)[0].view.close();
    if (dice.chance(0.3)) this.#publish(players);
    if (dice.chance(0.2)) this.#poke(players);
  }

  die() {
    this.isAlive = false;
    for (const object of this.masters.keys()) object.exists = false;
    this.masters.clear();
  }

  #position() {
    return (this.dice.below((2 * SIDE) / GRAIN) - SIDE / GRAIN) * GRAIN;
  }

  #isOpen({ x, y }) {
    const { arena } = this.model;
    return (
      Math.max(Math.abs(x - arena.x), Math.abs(y - arena.y)) <= arena.side && (arena.sight?.walkable(x, y) ?? true)
    );
  }

  #somewhere() {
    const { x, y, side } = this.model.arena;
    const offset = () => this.dice.below((2 * side) / GRAIN) * GRAIN - side;
    const point = { x: x + offset(), y: y + offset() };
    return this.#isOpen(point) ? point : this.#somewhere();
  }

  /** A step may pass through a thin wall, but never ends in one. */
  #stepFrom({ x, y }) {
    const point = { x: x + (this.dice.below(13) - 6) * GRAIN, y: y + (this.dice.below(13) - 6) * GRAIN };
    return this.#isOpen(point) ? point : { x, y };
  }

  #spawn() {
    const { dice, model } = this;
    const life = model.objects.length;
    const type = dice.of(['player', 'item']);
    const first = {
      ...this.#somewhere(),
      props: { hp: 100 },
      tags: { life, team: dice.of(TEAMS) },
    };
    const master = this.world.spawn({
      id: dice.chance(0.7) ? `o${dice.below(SHARED_IDS)}` : undefined,
      type,
      ...first,
    });
    const object = { id: master.id, type, owner: this.node.id, life, history: [first], exists: true };
    model.objects.push(object);
    this.masters.set(object, master);
    master.on('lost', () => {
      object.exists = false;
      this.masters.delete(object);
    });
  }

  #destroy(object: TrueObject) {
    this.masters.get(object).destroy();
    this.masters.delete(object);
    object.exists = false;
  }

  #write(object: TrueObject) {
    const { dice } = this;
    const master = this.masters.get(object);
    const next = structuredClone(latest(object));
    const teleport = dice.chance(0.04);
    Object.assign(next, teleport ? this.#somewhere() : this.#stepFrom(next));
    if (dice.chance(0.15)) {
      const bag = dice.of([undefined, null, 'x'.repeat(400 + dice.below(9)), { keys: [dice.below(9)] }]);
      const changes = dice.of([{ hp: dice.below(100) }, { bag }, { hp: dice.below(100), bag }]);
      master.set(changes);
      next.props = JSON.parse(JSON.stringify({ ...next.props, ...changes }));
    }
    if (dice.chance(0.05)) {
      next.tags.team = dice.of(TEAMS);
      master.setTags({ team: next.tags.team });
    }
    master.move({ x: next.x, y: next.y, heading: object.history.length * TURN }, { teleport });
    object.history.push(next);
  }

  #centre() {
    const { dice } = this;
    if (dice.chance(0.3)) return this.#somewhere();
    const candidates = dice.chance(0.6) ? [...this.masters.keys()] : this.model.objects.filter(({ exists }) => exists);
    return { follow: dice.of(candidates)?.id ?? `o${dice.below(SHARED_IDS)}` };
  }

  #options() {
    const { dice } = this;
    return {
      range: dice.of([0, 4, 9.5, 15, 15, 25, 70]),
      shape: dice.of(['square', 'square', 'circle']),
      margin: dice.of([0, 0, 2]),
      where: dice.of([{}, {}, {}, { team: 'red' }, { type: 'item', team: 'blue' }]),
      props: dice.of([undefined, undefined, [], ['hp'], ['bag']]),
      ...(this.model.isThinned && {
        maxItems: dice.of([undefined, undefined, 3]),
        intervalMs: dice.of([undefined, 120, 300]),
        attenuate: dice.chance(0.4),
        fovDegrees: dice.of([undefined, 120]),
        maxBytesPerSecond: dice.of([undefined, undefined, 3000]),
      }),
    };
  }

  #open() {
    const looking = { ...this.#centre(), ...this.#options() } as Looking;
    this.witnesses.push(new Witness(`${this.name}'s view`, this.world.view(looking), looking, this.model));
  }

  #change(witness: Witness) {
    const { follow, x, y, ...rest } = witness.looking;
    const option = this.dice.of(Object.entries(this.#options()));
    const nudge = follow === undefined && this.dice.chance(0.6) ? this.#stepFrom({ x, y }) : undefined;
    const centre = nudge ?? (this.dice.chance(0.4) ? this.#centre() : undefined);
    const changes = centre ?? Object.fromEntries([option]);
    witness.arePropsChanging ||= 'props' in changes;
    witness.looking = centre ? { ...rest, ...centre } : { ...witness.looking, ...changes };
    void witness.view.update(changes);
  }

  #publish(players: readonly Player[]) {
    const [x, number] = [this.#position(), ++this.#counter];
    for (const { heardRange, events } of players)
      if (x >= heardRange[0] && x <= heardRange[1]) events.expect(this.node.id, number);
    this.node.publish('noise', { x, y: this.#position() }, number);
  }

  #poke(players: readonly Player[]) {
    const replica = this.dice.of([...(this.dice.of(this.witnesses)?.view.objects.values() ?? [])]);
    const number = ++this.#counter;
    players.find(({ node }) => node.id === replica?.owner)?.calls.expect(this.node.id, number);
    replica?.send('poke', number);
  }
}
