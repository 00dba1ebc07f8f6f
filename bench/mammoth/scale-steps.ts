// How `bench mammoth-scale` chooses the next number of players, and tells what limited a run.

export const THRESHOLDS_MS = [50, 100, 200, 400];

/** CPU in use, in cores: by the nodes' process, the busiest broker, the embedded MQTT server, and all of them together. */
export interface Cores {
  clients: number;
  broker: number;
  mqtt: number;
  all: number;
}

interface Load {
  readonly players: number;
  readonly meanMs: number;
  readonly cores: Cores;
}

/** What kept a run from taking more players. */
export type Bound = 'max-players' | 'cores' | 'clients' | 'broker' | 'mqtt' | 'unknown';

/** A process, or the machine, is full at this share: a step's figure includes moments of rest at both ends. */
const FULL = 0.8;

/** Doubles while there is room, and takes smaller steps as the round trip begins to rise. */
export function nextPlayers({ players, meanMs }: Load): number {
  return Math.ceil(players * (meanMs > THRESHOLDS_MS[0] ? 1.5 : 2));
}

/** The most players at which the mean round trip had never passed `ms`; `null` if the first step did. */
export function playersWithin(steps: readonly Load[], ms: number): number | null {
  const over = steps.findIndex(({ meanMs }) => meanMs > ms);
  return steps[(over < 0 ? steps.length : over) - 1]?.players ?? null;
}

/** Judges a run's last step. */
export function boundOf({ meanMs, cores }: Load, machineCores: number): Bound {
  if (meanMs <= Math.max(...THRESHOLDS_MS)) return 'max-players';
  if (cores.all >= FULL * machineCores) return 'cores';
  const busiest = (['clients', 'broker', 'mqtt'] as const).reduce((a, b) => (cores[b] > cores[a] ? b : a));
  return cores[busiest] >= FULL ? busiest : 'unknown';
}
