// Runs every policy of `bench a3` on each population, and works out A3's savings.
import type { Scope } from '../../../tooling/scope.js';
import { rounded } from '../../../tooling/table.js';
import { Drawing, type ErrorBand } from '../drawing.js';
import { type ObserveOptions, type ObserverTraffic, observe } from './observe.js';
import {
  DRAWN_POLICIES,
  PAPER_POLICIES,
  RIVALS,
  type Rival,
  type SightParameters,
  type ThinningPolicy,
  VIEWS,
} from './policies.js';

export type Savings = Record<Rival, number | null>;

export interface PopulationResult {
  avatars: number;
  traffic: Partial<Record<ThinningPolicy, ObserverTraffic>>;
}

/** All the policies, with one set of parameters. */
export interface Study extends SightParameters {
  populations: PopulationResult[];
  /** A3's against each other policy: the mean over the populations, as in the paper. */
  savings: { updates: Savings; bytes: Savings };
  /** In the last population. */
  drawn: { name: ThinningPolicy; errors: ErrorBand[] }[];
}

function savingsIn(populations: readonly PopulationResult[], measure: keyof ObserverTraffic): Savings {
  const against = (rival: Rival): number | null => {
    const shares = populations
      .map(({ traffic }) => (traffic.A3 as ObserverTraffic)[measure] / (traffic[rival] as ObserverTraffic)[measure])
      .filter(Number.isFinite);
    return rounded(1 - shares.reduce((sum, share) => sum + share, 0) / shares.length, 4);
  };
  return Object.fromEntries(RIVALS.map((rival) => [rival, against(rival)])) as Savings;
}

export async function study(
  scope: Scope,
  sessions: readonly ObserveOptions[],
  sight: SightParameters,
  progress: (done: number, total: number) => void,
): Promise<Study> {
  const populations: PopulationResult[] = [];
  const drawn: Study['drawn'] = [];
  for (const session of sessions) {
    const drawnHere = session === sessions.at(-1) ? DRAWN_POLICIES : [];
    const traffic: PopulationResult['traffic'] = {};
    for (const name of new Set([...drawnHere, ...PAPER_POLICIES])) {
      const drawing = drawnHere.includes(name) ? new Drawing(sight.range) : undefined;
      traffic[name] = await observe(scope, session, VIEWS[name](sight, session.movement.side), drawing);
      if (drawing) drawn.push({ name, errors: drawing.bands() });
    }
    progress(populations.push({ avatars: session.movement.ids.length, traffic }), sessions.length);
  }
  const savings = { updates: savingsIn(populations, 'updates'), bytes: savingsIn(populations, 'bytes') };
  return { ...sight, populations, savings, drawn };
}
