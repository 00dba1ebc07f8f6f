import { basename } from 'node:path';
import { setUpWorld } from '../../broker/config/world-setup.js';
import { type Point, Terrain } from '../../maps/terrain.js';
import { seededRandom } from '../../testing/random.js';
import { Roamer, spotsOn } from '../../tooling/bots/roamer.js';
import { roomsMap } from '../loads/rooms.js';
import type { Act, Script } from './script.js';

/** As in the paper's trace: five items to a player, and each object is interested in a fiftieth of the world. */
const [ITEMS_PER_PLAYER, INTEREST_SHARE] = [5, 0.02];
/** A bot crosses its halo's half-width in this many steps, and in a fight fires once in so many. */
const [STEPS_PER_HALO, STEPS_PER_SHOT] = [30, 20];
const HITS_TO_DIE = 8;
const HIT_CHANCE = 0.5;
const SAMPLES = 20_000;

/** Bots roam until they see a foe, then close in, circle it and shoot. One that dies starts again anywhere. */
export function fightScript(file: string | undefined, players: number, steps: number, seed: number): Script {
  const map = file ?? roomsMap();
  const terrain = new Terrain(
    (setUpWorld({ map }, 'world').map as { mesh: ConstructorParameters<typeof Terrain>[0] }).mesh,
  );
  const [random, spot] = [seededRandom(seed), spotsOn(terrain)];
  const halo = Math.sqrt(INTEREST_SHARE * floorArea(terrain, random)) / 2;
  const bots = Array.from({ length: players }, (_, i) => ({
    body: new Roamer(seed * players + i, terrain, spot),
    hits: 0,
    acts: [] as Act[],
  }));
  const distance = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);
  for (let step = 0; step < steps; step++) {
    for (const bot of bots) {
      const { body } = bot;
      const foe = bots
        .filter((other) => other !== bot && distance(body, other.body) < halo)
        .sort((a, b) => distance(body, a.body) - distance(body, b.body))
        .find((other) => terrain.canSee(body, other.body));
      const aim = foe && Math.atan2(foe.body.y - body.y, foe.body.x - body.x);
      if (foe && random() < 0.2)
        body.heading = (aim as number) + (distance(body, foe.body) < halo / 3 ? Math.PI / 2 : 0);
      const fires = foe !== undefined && random() < 1 / STEPS_PER_SHOT;
      if (fires && random() < HIT_CHANCE && ++foe.hits % HITS_TO_DIE === 0) Object.assign(foe.body, spot(random));
      const { x, y, heading } = body.step(halo / STEPS_PER_HALO);
      bot.acts.push({ x, y, heading: aim ?? heading, fires });
    }
  }
  return {
    ...{ name: `bots on ${file ? basename(file) : 'generated rooms'}`, map, halo, steps },
    actors: bots.map(({ acts }) => ({ firstStep: 0, acts })),
    items: Array.from({ length: ITEMS_PER_PLAYER * players }, () => spot(random)),
  };
}

function floorArea(terrain: Terrain, random: () => number): number {
  const { minX, minY, maxX, maxY } = terrain.bounds;
  const isOpen = (): boolean => terrain.walkable(minX + random() * (maxX - minX), minY + random() * (maxY - minY));
  return ((maxX - minX) * (maxY - minY) * Array.from({ length: SAMPLES }).filter(isOpen).length) / SAMPLES;
}
