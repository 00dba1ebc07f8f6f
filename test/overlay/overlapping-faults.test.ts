// Promise 4 while faults overlap. `SEEDS=500` plays more, and `SEED=7` one alone.
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../testing/random.js';
import { roamingSim } from './roaming.js';

const GRACE_MS = 2500;
const STEP_MS = 50;
const { SEED, SEEDS = 4 } = process.env;
const seeds = SEED ? [Number(SEED)] : Array.from({ length: Number(SEEDS) }, (_, n) => n + 1);

type Game = Awaited<ReturnType<typeof startGame>>;

/** Three nodes stay on their brokers, and two roam. All hear all. */
async function startGame(seed: number, kind: string) {
  const random = seededRandom(seed);
  const pick = <T>(items: readonly T[]): T => items[Math.floor(random() * items.length)];
  const network = {
    delayMs: pick([
      [1, 5],
      [5, 40],
    ]),
    loss: pick([0, 0, 0.05]),
  };
  const { sim, jams, connect } = roamingSim({ seed, brokers: 3, graceMs: GRACE_MS, routing: { kind }, ...network });
  const nodes = [];
  for (const broker of [0, 1, 2]) nodes.push(await sim.connect({ broker }));
  const roamers = [await connect(0), await connect(1)];
  nodes.push(...roamers.map(({ node }) => node));
  const heard = nodes.map(() => nodes.map((): number[] => []));
  const gapsAt = nodes.map((): number[] => []);
  for (const [to, node] of nodes.entries()) {
    node.on('gap', () => gapsAt[to].push(sim.now));
    await node.subscribe('news', {}, ({ data: [from, n] }) => heard[to][from].push(n));
  }
  const between = (least: number, most: number): number => least + random() * (most - least);
  const due: [atMs: number, task: () => unknown][] = [];
  const later = (ms: number, task: () => unknown): void => void due.push([sim.now + ms, task]);
  const story: string[] = [];
  const tell = (text: string): void => void story.push(`${Math.round(sim.now)}: ${text}`);
  return {
    sim,
    jams,
    nodes,
    roamers,
    heard,
    gapsAt,
    random,
    pick,
    between,
    due,
    later,
    story,
    tell,
    busy: new Set<unknown>(),
  };
}

/** Begins a fault of `what`, unless it has one already. After its end it is left alone for `restMs`. */
function during(game: Game, what: unknown, ms: number, restMs: number, text: string, set: (isOn: boolean) => unknown) {
  if (game.busy.has(what)) return;
  game.busy.add(what);
  game.tell(`${text} for ${Math.round(ms)} ms`);
  set(true);
  game.later(ms, () => set(false));
  game.later(ms + restMs, () => game.busy.delete(what));
}

const cut = (mostMs: number) => (game: Game) => {
  const { sim } = game;
  const at = game.pick([0, 1, 2]);
  const set = (isOn: boolean) => (isOn ? sim.partition(sim.brokers[at]) : sim.partition());
  during(game, 'backbone', game.between(100, mostMs), 350, `broker ${at} is cut off`, set);
};

const drop = (among: number[], mostMs: number, restMs: number) => (game: Game) => {
  const [at, ms] = [game.pick(among), game.pick([0, game.between(0, mostMs)])];
  during(game, game.nodes[at], ms, restMs, `node ${at} drops`, (isOn) => isOn && game.sim.drop(game.nodes[at], ms));
};

function jam(game: Game): void {
  const link = `${game.pick([0, 1, 2])} ${game.pick([0, 1, 2])}`;
  const set = (isOn: boolean) => game.jams[isOn ? 'add' : 'delete'](link);
  during(game, link, game.between(100, 2 * GRACE_MS), 0, `link ${link} is jammed`, set);
}

function roam(game: Game): void {
  const [who, to, ms] = [game.pick([0, 1]), game.pick([0, 1, 2]), game.pick([0, 0, 300, GRACE_MS + 100])];
  game.tell(`node ${3 + who} goes to broker ${to} in ${ms} ms`);
  game.roamers[who].moveTo(to, ms);
}

function strikeBroker(game: Game): void {
  const { sim } = game;
  const at = game.pick([0, 1, 2]);
  const [broker, how] = [sim.brokers[at], game.pick(['freezes', 'crashes', 'drains'])];
  let stopped: Promise<unknown> = Promise.resolve();
  during(game, broker, game.between(100, 2 * GRACE_MS), 4000, `broker ${at} ${how}`, (isOn) => {
    if (how === 'freezes') sim.freeze(broker, isOn);
    else if (!isOn) void stopped.then(() => sim.restart(broker));
    else if (how === 'crashes') sim.crash(broker);
    else stopped = sim.drain(broker);
  });
}

/** Returns when each number was published. */
async function play(game: Game, faults: ((game: Game) => void)[], steps = 100): Promise<number[]> {
  const { sim, nodes, due } = game;
  const sentAt: number[] = [];
  for (let n = 0; n < steps || due.length > 0; n++) {
    if (n < steps && game.random() < 0.15) game.pick(faults)(game);
    for (const [atMs, task] of due.splice(0)) atMs <= sim.now ? task() : due.push([atMs, task]);
    sentAt.push(sim.now);
    for (const [from, node] of nodes.entries()) node.publish('news', {}, [from, n]);
    await sim.advance(STEP_MS);
  }
  await sim.advance(4 * GRACE_MS + 5000);
  return sentAt;
}

function breaches({ heard, gapsAt }: Game, sentAt: number[]): string[] {
  return heard.flatMap((streams, to) =>
    streams.flatMap((numbers, from) => {
      const has = new Set(numbers);
      const late = numbers.find((n, i) => i > 0 && n <= numbers[i - 1]);
      const lost = sentAt.findIndex((atMs, n) => !has.has(n) && !gapsAt[to].some((gapMs) => gapMs >= atMs));
      if (late !== undefined) return `node ${to} heard ${late} of node ${from} twice or out of order`;
      return lost < 0 ? [] : `node ${to} lost what node ${from} sent at ${sentAt[lost]}, with no gap after it`;
    }),
  );
}

describe.each(['mesh', 'drtree'])('under %s', (kind) => {
  test.each(seeds)('no event comes twice or out of order, or is lost with no gap (seed %i)', async (seed) => {
    const game = await startGame(seed, kind);
    // A gap excuses all that was lost before it, so most games are spared the faults that bring one to every node.
    const grave = game.pick([[], [], [cut(2 * GRACE_MS), strikeBroker]]);
    const sentAt = await play(game, [cut(GRACE_MS - 500), jam, jam, roam, roam, roam, ...grave]);
    expect(breaches(game, sentAt), game.story.join('\n')).toEqual([]);
  });

  test.each(seeds)('short faults in a row lose nothing, and bring no gap (seed %i)', async (seed) => {
    const game = await startGame(seed, kind);
    const sentAt = await play(game, [cut(GRACE_MS - 200), drop([0, 1, 2], GRACE_MS - 1300, 1500), jam], 400);
    expect([game.gapsAt.flat(), breaches(game, sentAt)], game.story.join('\n')).toEqual([[], []]);
  });
});
