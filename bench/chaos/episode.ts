// One episode of `bench chaos`: it injects a fault while players walk, and measures what they lose and how soon they
// recover.
import type { Scope } from '../../tooling/scope.js';
import { rounded } from '../../tooling/table.js';
import type { ChaosCrowd, ChaosFindings } from './crowd.js';
import type { Deployment, RestartableServer } from './deployment.js';
import { FAULTS, type FaultName, type InjectedFault, pastGraceMs, strike } from './faults.js';
import type { Relay } from './relay.js';

export interface ChaosSetup {
  readonly scope: Scope;
  readonly deployment: Deployment;
  readonly crowd: ChaosCrowd;
  readonly graceMs: number;
}

/** Called while everyone walks, to take readings. */
export interface EpisodeObserver {
  /** Takes the baseline readings. The fault is injected once it resolves. */
  before(): Promise<void>;
  /** Called before the victim is brought back. */
  after(): Promise<void>;
}

interface Timing {
  /** Nodes that lost their connection, and nodes that were never live again. */
  cutOff: number;
  neverLive: number;
  /** From the signal until the process served again. */
  downMs: number | null;
  /** From the signal to a broker, over the nodes that were cut off; or from a backbone's return, over all. */
  liveP50Ms: number | null;
  liveMaxMs: number | null;
  /** From the end of a cut until the last late event came, after which all were on time. */
  onTimeMs: number | null;
}

export interface Episode extends Timing, ChaosFindings {
  fault: FaultName;
  ok: boolean;
}

const LEAD_MS = 500;
/** A signal takes a moment, in which an event could still slip through. */
const SIGNAL_MS = 10;
/** After a cut, this long must pass with no late event. */
const ON_TIME_MS = 2000;
const POLL_MS = 50;
const LIVE_PATIENCE_MS = 15_000;

async function busiestBroker({ brokers }: Deployment): Promise<RestartableServer> {
  const nodes = (await Promise.all(brokers.map(({ server }) => server.usage()))).map(({ stats }) => stats?.nodes ?? 0);
  return brokers[nodes.indexOf(Math.max(...nodes))];
}

async function suffer(
  { scope, deployment, crowd, graceMs }: ChaosSetup,
  fault: InjectedFault,
  victim?: RestartableServer,
  observer?: EpisodeObserver,
): Promise<Timing> {
  const isBroker = fault.target === 'broker';
  const { recovery } = crowd;
  const target = victim ?? (isBroker ? await busiestBroker(deployment) : deployment.backbone);
  await (observer?.before() ?? scope.sleep(LEAD_MS));
  const struckAtMs = performance.now();
  const sleepUntil = (afterMs: number): Promise<void> => scope.sleep(struckAtMs + afterMs - performance.now());
  const bringBack =
    fault.target === 'relay' ? (deployment.relay as Relay).cut(fault.cut) : await strike(scope, target, fault.signal);
  await sleepUntil(SIGNAL_MS);
  crowd.callTheRoll(isBroker);
  await sleepUntil(fault.downMs(graceMs));
  await observer?.after();
  await bringBack();
  const backAtMs = performance.now();
  for (let ms = 0; recovery.down > 0 && ms < LIVE_PATIENCE_MS; ms += POLL_MS) await scope.sleep(POLL_MS);
  const isCut = fault.target === 'relay';
  const isBehind = (): boolean => performance.now() - Math.max(backAtMs, recovery.lastLateAtMs) < ON_TIME_MS;
  for (let ms = 0; isCut && isBehind() && ms < LIVE_PATIENCE_MS; ms += POLL_MS) await scope.sleep(POLL_MS);
  if (isBroker) await sleepUntil(pastGraceMs(graceMs));
  await scope.sleep(LEAD_MS);
  const live = isBroker ? recovery.timesSince(struckAtMs, recovery.cutOff) : recovery.timesSince(backAtMs);
  return {
    cutOff: recovery.cutOff.size,
    neverLive: recovery.down,
    downMs: rounded(backAtMs - struckAtMs, 0),
    liveP50Ms: rounded(live.percentileMs(50), 0),
    liveMaxMs: rounded(live.percentileMs(100), 0),
    onTimeMs: isCut ? rounded(Math.max(0, recovery.lastLateAtMs - backAtMs), 0) : null,
  };
}

/** Whether the promises held, given what this fault may cost. A slow recovery is still a recovery. */
export function isSound(found: ChaosFindings & Pick<Timing, 'neverLive'>, mayLose: InjectedFault['mayLose']): boolean {
  const { neverLive, wrongPairs, disordered, repeatedEvents, lostSilently, falseLeaves, gaps } = found;
  const broken = [neverLive, wrongPairs, disordered, repeatedEvents, lostSilently];
  if (mayLose !== 'events-and-objects') broken.push(falseLeaves);
  if (mayLose === 'nothing') broken.push(gaps);
  return found.heardEvents > 0 && broken.every((count) => count === 0);
}

/** Injects one fault, and waits until the cluster has settled again. Unless a `victim` is named, it strikes the backbone, or the broker with the most nodes. */
export async function runEpisode(
  setup: ChaosSetup,
  name: FaultName,
  victim?: RestartableServer,
  observer?: EpisodeObserver,
): Promise<Episode> {
  const fault: InjectedFault = FAULTS[name];
  const timing = await setup.crowd.walkDuring(() => suffer(setup, fault, victim, observer));
  const found = { ...timing, ...(await setup.crowd.rest()) };
  return { fault: name, ok: isSound(found, fault.mayLose), ...found };
}
