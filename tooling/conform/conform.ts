// Runs scenarios against a client's driver, a few at a time, and reports on each.
import { unknownName } from '../../base/arguments.js';
import { EarshotError, messageOf } from '../../base/errors.js';
import { hashText } from '../../base/hash.js';
import { diceFrom } from '../../testing/conformance/dice.js';
import type { Scope } from '../scope.js';
import { DriverProcess, type Greeting } from './driver-process.js';
import { Conversation } from './handle.js';
import { DriverFault, Failure } from './judging.js';
import { SCENARIOS } from './scenarios/index.js';
import { type Scenario, Stage } from './stage.js';

/** Scenarios mostly wait, so this many run at once, each with a copy of the driver. */
const COPIES = 4;
/** After so many deaths, hangs or lines of rubbish, the rest would only say the same. */
const MAX_DRIVER_FAULTS = 3;
/** No scenario takes longer than so many times the patience for one step. */
const STEPS_OF_PATIENCE = 6;

export interface ConformOptions {
  readonly only?: readonly string[];
  readonly seed: number;
  readonly patienceMs: number;
}

export interface Outcome {
  readonly name: string;
  readonly about: string;
  readonly result: 'passed' | 'failed' | 'skipped' | 'not run';
  readonly ms: number;
  readonly why?: string;
  /** After a failure, the end of the driver's standard error. */
  readonly log?: string;
}

export interface ConformReport {
  readonly ok: boolean;
  /** `null` if the driver never said. */
  readonly client: Greeting | null;
  readonly seed: number;
  readonly scenarios: readonly Outcome[];
}

export async function conform(
  scope: Scope,
  command: readonly string[],
  { only, seed, patienceMs }: ConformOptions,
  finished: (outcome: Outcome) => void = () => {},
): Promise<ConformReport> {
  const chosen = scenariosNamed(only);
  const [waiting, outcomes] = [[...chosen], new Map<Scenario, Outcome>()];
  let client: Greeting | null = null;
  let driverFaults = 0;

  const play = async (inner: Scope, driver: DriverProcess, scenario: Scenario): Promise<Partial<Outcome>> => {
    const limit = (delayMs: number, fault: Failure): NodeJS.Timeout => {
      const timer = setTimeout(() => inner.stop(fault), delayMs);
      inner.onClose(() => clearTimeout(timer));
      return timer;
    };
    driver.broken.catch((error) => inner.stop(error));
    const starting = limit(patienceMs, new DriverFault(`the driver printed no first line in ${patienceMs} ms`));
    const greeting = await inner.wait(driver.greeting);
    clearTimeout(starting);
    client = greeting;
    if (scenario.needs && greeting.without.includes(scenario.needs))
      return { result: 'skipped', why: `the client is without ${scenario.needs}` };
    limit(STEPS_OF_PATIENCE * patienceMs, new Failure(`it did not end in ${STEPS_OF_PATIENCE * patienceMs} ms`));
    const dice = diceFrom(seed ^ hashText(scenario.name));
    const stage = new Stage(new Conversation(driver, inner, patienceMs), greeting, dice);
    await inner.wait(scenario.play(stage));
    await stage.finish();
    return { result: 'passed' };
  };

  const work = async (): Promise<void> => {
    let driver: DriverProcess | undefined;
    scope.onClose(() => driver?.close());
    while (waiting.length > 0 && driverFaults < MAX_DRIVER_FAULTS) {
      const [scenario, startMs] = [waiting.shift() as Scenario, performance.now()];
      const running = driver ?? new DriverProcess(command);
      driver = running;
      const verdict = await scope
        .within((inner) => play(inner, running, scenario))
        .catch(async (error: unknown): Promise<Partial<Outcome>> => {
          await running.close();
          driver = undefined;
          // Rejects if the whole run has been stopped; and a command that cannot start is no verdict on a client.
          await scope.turn();
          await running.greeting.catch((cause) => cause instanceof Failure || Promise.reject(cause));
          if (error instanceof DriverFault) driverFaults++;
          return { result: 'failed', why: messageOf(error), log: running.log.trim() || undefined };
        });
      const outcome = { ...unplayed(scenario), ...verdict, ms: Math.round(performance.now() - startMs) };
      outcomes.set(scenario, outcome);
      finished(outcome);
    }
    await driver?.close();
    driver = undefined;
  };

  await Promise.all(Array.from({ length: COPIES }, work));
  const scenarios = chosen.map((scenario) => outcomes.get(scenario) ?? unplayed(scenario));
  return { ok: scenarios.every(({ result }) => result === 'passed' || result === 'skipped'), client, seed, scenarios };
}

const unplayed = ({ name, about }: Scenario): Outcome => ({ name, about, result: 'not run', ms: 0 });

function scenariosNamed(only: readonly string[] | undefined): readonly Scenario[] {
  const names = SCENARIOS.map(({ name }) => name);
  const unknown = only?.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new EarshotError('invalid-argument', `--only: ${unknownName(unknown, names)}`);
  return SCENARIOS.filter(({ name }) => only?.includes(name) ?? true);
}
