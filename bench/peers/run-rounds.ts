import type { Progress } from '../../tooling/progress.js';
import type { Round } from './round.js';
import type { ServerName } from './server-adapter.js';
import type { Suite } from './suite.js';

/** The suite without what needs other servers than these. */
export function narrowed(suite: Suite, servers: readonly ServerName[]): Suite {
  const isWanted = ({ server }: { server: ServerName }): boolean => servers.includes(server);
  return {
    ...suite,
    entries: suite.entries.filter(isWanted),
    commonLoads: suite.commonLoads?.filter(({ entries }) => entries.every(isWanted)),
  };
}

/** Runs every suite `rounds` times. A load that was lowered after the first round then gets the rounds that it lacks. */
export async function runRounds(
  suites: ReadonlyMap<string, Suite>,
  rounds: number,
  newRound: () => Round,
  progress: Progress,
): Promise<void> {
  for (let number = 1; number <= rounds; number++) {
    const round = newRound();
    for (const [name, { entries, commonLoads = [], more }] of suites) {
      const steps = [
        ...entries.map((entry) => () => round.heat(entry)),
        ...commonLoads.map((load) => () => load.measure(round)),
        ...(more ? [() => more.run(round)] : []),
      ];
      for (const [done, step] of steps.entries()) {
        progress(`round ${number} of ${rounds}: ${name}`, done, steps.length);
        await step();
      }
    }
  }
  const commonLoads = [...suites.values()].flatMap((suite) => suite.commonLoads ?? []);
  const lacking = () => commonLoads.filter((load) => load.rounds < rounds);
  while (lacking().length > 0) {
    const round = newRound();
    for (const load of lacking()) {
      progress('more rounds at a lower load', load.rounds, rounds);
      await load.measure(round);
    }
  }
}
