// The faults that a trial may suffer, and how each is brought about.
import type { Dice } from './dice.js';
import type { Journal } from './journal.js';
import type { RandomPlayer } from './player.js';
import type { TrialTestbed } from './testbed.js';

type FaultKind = 'drop' | 'stall' | 'partition' | 'crash' | 'restart' | 'kill' | 'freeze' | 'drain' | 'join';

interface FaultMix {
  /** Drawn evenly, so one that is listed twice comes twice as often. */
  readonly kinds: readonly FaultKind[];
  /** A fault may outlast `graceMs`. */
  readonly mayLast: boolean;
  /** No node may hear `gap`. */
  readonly isLossless: boolean;
  /** No object may leave a view as gone while it exists. */
  readonly isSeamless: boolean;
}

const OF_NODES = ['drop', 'drop', 'stall', 'partition', 'crash'] as const;

export const FAULT_MIXES = {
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
} satisfies Record<string, FaultMix>;

export type FaultMixName = keyof typeof FAULT_MIXES;

const MOST_BROKERS = 20;
const FEWEST_PLAYERS = 3;

/** Breaks something while the players play on, and returns for how many milliseconds its effects may last. */
export async function injectFault(
  testbed: TrialTestbed,
  players: readonly RandomPlayer[],
  dice: Dice,
  journal: Journal,
  { faults, graceMs }: { readonly faults: FaultMixName; readonly graceMs: number },
): Promise<number> {
  const { sim } = testbed;
  const { kinds, mayLast }: FaultMix = FAULT_MIXES[faults];
  const living = players.filter(({ isAlive }) => isAlive);
  const player = dice.of(living);
  const lastsMs = mayLast && dice.chance(0.5) ? 2 * graceMs : dice.below(graceMs / 8);
  const drop = (): void => {
    journal.note(`${player.name} was cut off for ${lastsMs} ms`);
    testbed.drop(player.node, lastsMs);
  };
  if (!sim) {
    drop();
    return lastsMs;
  }
  const broker = dice.of(sim.brokers);
  const noteOfBroker = (text: string): void => journal.note(`broker ${sim.brokers.indexOf(broker)} ${text}`);
  const play = async (forMs: number, stepMs = graceMs / 16): Promise<void> => {
    for (let ms = 0; ms < forMs; ms += stepMs) {
      for (const each of living) each.act(players);
      await testbed.wait(stepMs);
    }
  };
  const during = async (set: (isOn: boolean) => void, forMs: number): Promise<void> => {
    set(true);
    await play(forMs);
    set(false);
  };
  // A node that changes broker again in the middle of a handover is owed a gap. `everything` lets that happen.
  while (faults === 'drains' && testbed.stats().some(({ tables }) => tables.handovers > 0)) await testbed.wait(20);
  const injectors: Record<FaultKind, () => unknown> = {
    drop,
    stall() {
      journal.note(`${player.name} stopped reading for ${lastsMs} ms`);
      return during((isOn) => sim.stall(player.node, isOn), lastsMs);
    },
    partition() {
      noteOfBroker(`was cut off from the others for ${lastsMs} ms`);
      return during((isOn) => sim.partition(...(isOn ? [broker] : [])), lastsMs);
    },
    restart() {
      noteOfBroker('crashed, and restarted at once');
      return sim.restart(broker);
    },
    async join() {
      if (sim.brokers.length >= MOST_BROKERS) return;
      journal.note('a broker joined');
      await sim.addBroker();
    },
    crash() {
      if (living.length <= FEWEST_PLAYERS) return;
      journal.note(`${player.name} crashed`);
      sim.crash(player.node);
      player.die();
    },
    async kill() {
      const forMs = dice.of([600, graceMs / 2]);
      noteOfBroker(`crashed, to restart after ${forMs} ms`);
      sim.crash(broker);
      await play(forMs, 100);
      await sim.restart(broker);
    },
    async freeze() {
      const forMs = dice.of([graceMs / 8, graceMs, 2 * graceMs]);
      noteOfBroker(`froze for ${forMs} ms`);
      await during((isOn) => sim.stall(broker, isOn), forMs);
      await play(graceMs / 4);
    },
    async drain() {
      noteOfBroker('began to drain');
      const drained = sim.drain(broker);
      await play(300, 20);
      await drained;
      await sim.restart(broker);
    },
  };
  await injectors[dice.of(kinds)]();
  return 4 * graceMs;
}
