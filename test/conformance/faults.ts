import type { Stage } from '../support/stage.js';
import type { Dice, Player } from './player.js';

const OF_NODES = ['drop', 'drop', 'stall', 'partition', 'crash'];

/** What may go wrong in a run. If it `isLossless` there may be no gap, and if it `isSeamless` no object may vanish. */
export const FAULTS = {
  none: { kinds: [], mayLast: false, isLossless: true, isSeamless: false },
  short: { kinds: OF_NODES, mayLast: false, isLossless: true, isSeamless: false },
  all: { kinds: [...OF_NODES, 'restart'], mayLast: true, isLossless: false, isSeamless: false },
  // These three need a simulation with `failover`.
  drains: { kinds: ['drop', 'drain'], mayLast: false, isLossless: true, isSeamless: true },
  brokers: { kinds: ['kill', 'freeze', 'join'], mayLast: false, isLossless: false, isSeamless: true },
  everything: {
    kinds: [...OF_NODES, 'restart', 'kill', 'freeze', 'drain', 'join'],
    mayLast: true,
    isLossless: false,
    isSeamless: false,
  },
};

const MOST_BROKERS = 20;

/** Breaks something, and returns how long its effects may last. */
export async function injure(
  stage: Stage,
  players: Player[],
  dice: Dice,
  faults: keyof typeof FAULTS,
  graceMs: number,
) {
  const { sim } = stage;
  const { kinds, mayLast } = FAULTS[faults];
  const living = players.filter(({ isAlive }) => isAlive);
  const player = dice.of(living);
  const lastsMs = mayLast && dice.chance(0.5) ? 2 * graceMs : dice.below(graceMs / 8);
  if (!sim) {
    stage.drop(player.node, lastsMs);
    return lastsMs;
  }
  const broker = dice.of(sim.brokers);
  const play = async (forMs: number, stepMs = graceMs / 16) => {
    for (let ms = 0; ms < forMs; ms += stepMs) {
      for (const each of living) each.act(players);
      await stage.wait(stepMs);
    }
  };
  const during = async (set: (isOn: boolean) => void, forMs: number) => {
    set(true);
    await play(forMs);
    set(false);
  };
  // A node that changes broker again in the middle of a handover is owed a gap. `everything` lets that happen.
  while (faults === 'drains' && stage.stats().some(({ tables }) => tables.handovers > 0)) await stage.wait(20);
  const injuries = {
    drop: () => stage.drop(player.node, lastsMs),
    stall: () => during((isOn) => sim.stall(player.node, isOn), lastsMs),
    partition: () => during((isOn) => sim.partition(...(isOn ? [broker] : [])), lastsMs),
    restart: () => sim.restart(broker),
    join: () => sim.brokers.length < MOST_BROKERS && sim.addBroker(),
    crash() {
      if (living.length <= 3) return;
      sim.crash(player.node);
      player.die();
    },
    async kill() {
      sim.crash(broker);
      await play(dice.of([600, graceMs / 2]), 100);
      await sim.restart(broker);
    },
    async freeze() {
      await during((isOn) => sim.stall(broker, isOn), dice.of([graceMs / 8, graceMs, 2 * graceMs]));
      await play(graceMs / 4);
    },
    async drain() {
      const drained = sim.drain(broker);
      await play(300, 20);
      await drained;
      await sim.restart(broker);
    },
  };
  await injuries[dice.of(kinds)]();
  return 4 * graceMs;
}
