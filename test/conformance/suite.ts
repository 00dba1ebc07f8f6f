import { expect } from 'vitest';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import type { Stage } from '../support/stage.js';
import { FAULTS, injure } from './faults.js';
import { type Arena, Model } from './model.js';
import { type Dice, Player } from './player.js';

export interface Trial {
  seed: number;
  arena?: Arena;
  isThinned?: boolean;
  brokers: number;
  players: number;
  rounds: number;
  steps: number;
  stepMs: number;
  graceMs: number;
  /** The time after movement stops within which every view must be right, if nothing failed in that round. */
  settleMs: number;
  faults: keyof typeof FAULTS;
}

function diceFrom(seed: number): Dice {
  const random = seededRandom(seed);
  const below = (count: number) => Math.floor(random() * count);
  return { chance: (share) => random() < share, below, of: (choices) => choices[below(choices.length)] };
}

/** Plays a seeded game on a stage, and holds it to the five promises of docs/architecture.md. */
export async function runTrial(stage: Stage, trial: Trial) {
  const dice = diceFrom(trial.seed);
  const model = new Model(trial.arena);
  model.isThinned = trial.isThinned ?? false;
  model.isSeamless = FAULTS[trial.faults].isSeamless;
  const players: Player[] = [];
  const label = `seed ${trial.seed} (SEED=${trial.seed} replays it)`;
  for (let i = 0; i < trial.players; i++) {
    const node = await stage.connect(i % trial.brokers);
    players.push(new Player(`player ${i}`, node, await node.join(), model, dice));
  }
  const subscribedAt = stage.sim?.now;
  await Promise.all(players.map((player) => player.subscribe()));
  // A subscription that gave up waiting for a peer is owed a gap, which must not excuse what happens in the game.
  if (stage.sim?.now - subscribedAt >= 1000) {
    await stage.sim.settle();
    for (const player of players) player.gaps = 0;
  }
  const living = () => players.filter(({ isAlive }) => isAlive);
  const isExcused = (from: string) => !living().some(({ node }) => node.id === from);
  const wrongs = () => [
    ...living().flatMap(({ witnesses }) => witnesses.flatMap((witness) => witness.differences())),
    ...living().flatMap(({ events, gaps }) => (gaps > 0 ? [] : events.missing(isExcused))),
  ];
  /** Real time cannot be held to a deadline on a busy machine, so there the check is repeated. */
  const eventually = async (check: () => string[]) => {
    for (let tries = 0; !stage.sim && tries < 200 && check().length > 0; tries++) await stage.wait(50);
    expect(check(), `${label}: ${check()[0]}`).toEqual([]);
  };

  for (let round = 0; round < trial.rounds; round++) {
    let healMs = 0;
    for (let step = 0; step < trial.steps; step++) {
      for (const player of living()) player.act(players);
      await stage.wait(1 + dice.below(2 * trial.stepMs));
      if (trial.faults !== 'none' && round > 0 && dice.chance(0.08))
        healMs = Math.max(healMs, await injure(stage, players, dice, trial.faults, trial.graceMs));
    }
    await stage.wait(healMs + trial.settleMs);
    await eventually(wrongs);
    expect(model.faults, `${label}: ${model.faults[0]}`).toEqual([]);
    if (stage.sim)
      for (const { witnesses } of players) for (const witness of witnesses) witness.arePropsChanging = false;
  }
  if (FAULTS[trial.faults].isLossless)
    expect(
      living().map(({ gaps }) => gaps),
      label,
    ).toEqual(living().map(() => 0));

  await Promise.all(living().map(({ node }) => node.close()));
  await stage.wait(trial.settleMs);
  await eventually(() =>
    stage.stats().flatMap(({ nodes, states, subscriptions, watches, tables }) =>
      Object.entries({ nodes, states, subscriptions, watches, ...tables })
        .filter(([, size]) => size !== 0)
        .map(([name, size]) => `${size} ${name} left over`),
    ),
  );
  await stage.close();
  // Deliveries that were under way may still land; no timer may be left.
  await stage.sim?.advance(100);
  if (stage.sim) expect(stage.sim.pendingTasks, label).toBe(0);
  const heard = (ledger) => [...ledger.heard.values()].flat().length;
  const total = (count) => players.reduce((sum, player) => sum + count(player), 0);
  return {
    pairsInView: model.pairsInView,
    ...(trial.arena?.sight && { pairsHidden: model.pairsHidden }),
    events: total((p) => heard(p.events)),
    calls: total((p) => heard(p.calls)),
  };
}

/** SEEDS=500 runs more of them, SEEDS=501-600 a stretch, and SEED=17 or SEED=17,40 replays those. */
export function seedsToRun(count: number): number[] {
  const { SEED, SEEDS = String(count) } = process.env;
  const given = SEED ?? SEEDS;
  if (!(SEED === undefined ? /^(\d+-)?\d+$/ : /^\d+(,\d+)*$/).test(given))
    throw new Error(`expected SEEDS=500, SEEDS=501-600 or SEED=17,40, got "${given}"`);
  if (SEED) return SEED.split(',').map(Number);
  const [last, first = 1] = SEEDS.split('-').map(Number).reverse();
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}

/** Unless more are asked for, each engine has a seed of its own. */
export function seedsFor(engine: EngineName): number[] {
  return (process.env.SEED ?? process.env.SEEDS) ? seedsToRun(1) : [1 + ENGINE_NAMES.indexOf(engine)];
}
