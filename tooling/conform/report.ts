// The kit's outcomes, as text for people.
import type { ConformReport, Outcome } from './conform.js';

export function describeOutcome({ name, about, result, why, log }: Outcome): string {
  const details = [why, log && `Its standard error ends:\n${log}`].flatMap((text) => text?.split('\n') ?? []);
  const word = result === 'failed' ? 'FAILED' : result;
  return [`${word.padEnd(8)}${name.padEnd(14)}${about}`, ...details.map((line) => `        ${line}`)].join('\n');
}

export function describeReport({ ok, client, seed, scenarios }: ConformReport): string {
  const named = (result: Outcome['result']): string[] =>
    scenarios.filter((each) => each.result === result).map(({ name }) => name);
  const counts = (['passed', 'failed', 'skipped', 'not run'] as const)
    .filter((result) => named(result).length > 0)
    .map((result) => `${named(result).length} ${result}`);
  const summary = `\n${ok ? 'OK' : 'FAILED'}: ${client?.name ?? 'the client'}, seed ${seed}: ${counts.join(', ')}.`;
  return ok ? summary : `${summary}\nTo run those that failed again, add: --seed ${seed} --only ${named('failed')}`;
}
