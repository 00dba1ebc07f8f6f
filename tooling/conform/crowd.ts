// A game server's objects, which change at random. Each write goes to the master, and to the model's own copy.
import type { Master, World } from '../../client-sdk/index.js';
import type { Dice } from '../../testing/conformance/dice.js';
import { type Due, dueInView, type Sight, type Thing } from './model.js';

/** The first few are never destroyed, so views can follow them. */
export const LEADERS = ['o0', 'o1', 'o2'];
const TEAMS = ['red', 'blue', 'green'];
const HALF_WIDTH = 60;

interface Member {
  readonly thing: Thing;
  readonly master: Master;
  /** Mostly kept, so that moves are predicted. */
  step: [x: number, y: number];
}

export class Crowd {
  readonly #world: World;
  readonly #dice: Dice;
  readonly #members = new Set<Member>();
  #count = 0;

  constructor(world: World, dice: Dice, size: number) {
    this.#world = world;
    this.#dice = dice;
    while (this.#count < size) this.#spawn();
  }

  /** Resolves once every id is the server's. */
  async ready(): Promise<void> {
    await Promise.all(Array.from(this.#members, ({ master }) => master.ready));
  }

  due(sight: Sight): Due {
    const things = Array.from(this.#members, ({ thing }) => thing);
    return dueInView(things, sight, this.#world.precision);
  }

  /** One frame of the game. */
  stir(): void {
    const dice = this.#dice;
    for (const member of [...this.#members]) {
      const { thing, master } = member;
      if (dice.chance(0.01) && !LEADERS.includes(thing.id)) {
        master.destroy();
        this.#members.delete(member);
        this.#spawn();
        continue;
      }
      if (dice.chance(0.7)) this.#move(member);
      if (dice.chance(0.1)) {
        const props = {
          version: Number(thing.props.version) + 1,
          hp: dice.below(100),
          mood: dice.of(['ok', undefined]),
        };
        master.set(props);
        thing.props = JSON.parse(JSON.stringify({ ...thing.props, ...props }));
      }
      if (dice.chance(0.02)) {
        const tags = { team: dice.of(TEAMS) };
        master.setTags(tags);
        thing.tags = { ...thing.tags, ...tags };
      }
    }
  }

  /** In quarters, which are exact as floats and as quanta. */
  #within(reach: number): number {
    return (this.#dice.below(8 * reach + 1) - 4 * reach) / 4;
  }

  #move(member: Member): void {
    const [{ thing, master }, dice] = [member, this.#dice];
    if (dice.chance(0.2)) member.step = [this.#within(2), this.#within(2)];
    const teleport = dice.chance(0.02);
    thing.x = teleport ? this.#within(HALF_WIDTH) : thing.x + member.step[0];
    thing.y = teleport ? this.#within(HALF_WIDTH) : thing.y + member.step[1];
    if (dice.chance(0.3)) thing.heading += this.#within(1);
    if (thing.z !== undefined && dice.chance(0.3)) thing.z += this.#within(1);
    master.move({ x: thing.x, y: thing.y, z: thing.z, heading: thing.heading, teleport });
  }

  #spawn(): void {
    const dice = this.#dice;
    const thing: Thing = {
      id: `o${this.#count++}`,
      type: dice.of(['rat', 'rat', 'bat']),
      x: this.#within(HALF_WIDTH),
      y: this.#within(HALF_WIDTH),
      z: dice.chance(0.5) ? this.#within(10) : undefined,
      heading: 0,
      props: { version: 1, hp: 100, name: `Zoë ${this.#count}` },
      tags: { team: dice.of(TEAMS), level: dice.below(5) },
    };
    this.#members.add({ thing, master: this.#world.spawn(structuredClone(thing) as never), step: [0, 0] });
  }
}
