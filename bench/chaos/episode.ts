import type { Scope } from '../../tooling/scope.js';
import { rounded } from '../../tooling/table.js';
import type { Crowd, Findings } from './crowd.js';
import { FAULTS, type Fault, type FaultName, pastGraceMs, strike } from './faults.js';
import type { Post, Site } from './site.js';

export interface Stage {
  readonly scope: Scope;
  readonly site: Site;
  readonly crowd: Crowd;
  readonly graceMs: number;
}

/** Called while everyone walks, to take readings. */
export interface Observer {
  /** Has its readings of the quiet before the fault when it resolves. */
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
}

export interface Episode extends Timing, Findings {
  fault: FaultName;
  ok: boolean;
}

const LEAD_MS = 500;
/** A signal takes a moment, in which an event could still slip through. */
const SIGNAL_MS = 10;
const POLL_MS = 50;
const LIVE_PATIENCE_MS = 15_000;

async function busiestBroker({ brokers }: Site): Promise<Post> {
  const nodes = (await Promise.all(brokers.map(({ server }) => server.usage()))).map(({ stats }) => stats?.nodes ?? 0);
  return brokers[nodes.indexOf(Math.max(...nodes))];
}

async function suffer(
  { scope, site, crowd, graceMs }: Stage,
  fault: Fault,
  victim?: Post,
  observer?: Observer,
): Promise<Timing> {
  const isBroker = fault.target === 'broker';
  const { recovery } = crowd;
  const post = victim ?? (isBroker ? await busiestBroker(site) : site.backbone);
  await (observer?.before() ?? scope.sleep(LEAD_MS));
  const struckAtMs = performance.now();
  const sleepUntil = (afterMs: number): Promise<void> => scope.sleep(struckAtMs + afterMs - performance.now());
  const bringBack = await strike(scope, post, fault.signal);
  await sleepUntil(SIGNAL_MS);
  crowd.callTheRoll(isBroker);
  await sleepUntil(fault.downMs(graceMs));
  await observer?.after();
  await bringBack();
  const backAtMs = performance.now();
  for (let ms = 0; recovery.down > 0 && ms < LIVE_PATIENCE_MS; ms += POLL_MS) await scope.sleep(POLL_MS);
  if (isBroker) await sleepUntil(pastGraceMs(graceMs));
  await scope.sleep(LEAD_MS);
  const live = isBroker ? recovery.timesSince(struckAtMs, recovery.cutOff) : recovery.timesSince(backAtMs);
  return {
    cutOff: recovery.cutOff.size,
    neverLive: recovery.down,
    downMs: rounded(backAtMs - struckAtMs, 0),
    liveP50Ms: rounded(live.percentileMs(50), 0),
    liveMaxMs: rounded(live.percentileMs(100), 0),
  };
}

/** Whether the promises held, given what this fault may cost. A slow recovery is still a recovery. */
export function isSound(found: Findings & Pick<Timing, 'neverLive'>, mayLose: Fault['mayLose']): boolean {
  const { neverLive, wrongPairs, disordered, repeatedEvents, lostSilently, falseLeaves, gaps } = found;
  const broken = [neverLive, wrongPairs, disordered, repeatedEvents, lostSilently];
  if (mayLose !== 'events-and-objects') broken.push(falseLeaves);
  if (mayLose === 'nothing') broken.push(gaps);
  return found.heardEvents > 0 && broken.every((count) => count === 0);
}

/** One fault from rest to rest. Unless a `victim` is named, it strikes the backbone, or the broker with the most nodes. */
export async function runEpisode(stage: Stage, name: FaultName, victim?: Post, observer?: Observer): Promise<Episode> {
  const fault: Fault = FAULTS[name];
  const timing = await stage.crowd.walkDuring(() => suffer(stage, fault, victim, observer));
  const found = { ...timing, ...(await stage.crowd.rest()) };
  return { fault: name, ok: isSound(found, fault.mayLose), ...found };
}
