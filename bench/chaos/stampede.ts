import type { EngineChoice } from '../../tooling/engine-choice.js';
import { rounded } from '../../tooling/table.js';
import { ServerProcess } from '../processes/server-process.js';
import { type ChaosSetup, type Episode, runEpisode } from './episode.js';
import { pastGraceMs } from './faults.js';

/** The worst readings in one span of time. */
export interface Strain {
  /** How late the surviving broker's event loop came round, and the cores that it used on average. */
  loopDelayMs: number | null;
  cores: number | null;
  /** The longest wait of one of its resident nodes for an update; one tick is the least. */
  pauseMs: number | null;
}

export interface Stampede {
  /** Before the fault; from it until `graceMs` is well past; and then, with the nodes that it has taken. */
  quiet: Strain;
  failover: Strain;
  loaded: Strain;
}

const WARM_UP_MS = 2000;

/** Kills the first of two brokers, which has all the players, and watches how the second bears their arrival. */
export async function runStampede(
  setup: ChaosSetup,
  engine: EngineChoice,
  lifetimeMs: number,
): Promise<{ episode: Episode; stampede: Stampede }> {
  const { scope, deployment, graceMs } = setup;
  const [victim, { server: survivor }] = deployment.brokers;
  const residents = await ServerProcess.start(scope, { kind: 'residents', url: survivor.url, engine }, lifetimeMs);
  const strains: Strain[] = [];
  let last = { atMs: 0, cpuSeconds: 0 };
  async function read(afterMs: number): Promise<void> {
    await scope.sleep(afterMs);
    const [broker, { pauseMs }, { cpuSeconds }] = await Promise.all([
      survivor.worst(),
      residents.worst(),
      survivor.usage(),
    ]);
    const atMs = performance.now();
    const cores = rounded((1000 * (cpuSeconds - last.cpuSeconds)) / (atMs - last.atMs), 2);
    strains.push({ loopDelayMs: rounded(broker.loopDelayMs, 0), cores, pauseMs: rounded(pauseMs ?? Number.NaN, 0) });
    last = { atMs, cpuSeconds };
  }
  // A longer span would show a higher maximum, so all three are equally long.
  const spanMs = pastGraceMs(graceMs);
  const episode = await runEpisode(setup, 'kill-broker', victim, {
    before: () => read(WARM_UP_MS).then(() => read(spanMs)),
    after: () => read(0).then(() => read(spanMs)),
  });
  const [, quiet, failover, loaded] = strains;
  return { episode, stampede: { quiet, failover, loaded } };
}
