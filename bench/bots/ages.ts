// The age of an update, where nothing but the bots knows the paths. Each process logs the moves that its masters make, and
// some bots log the places at which they see others. A sighting is then matched to its move by object and place.
import { Durations } from '../loads/durations.js';

/** Milliseconds on the machine's monotonic clock, which all its processes share. */
export const machineMs = (): number => Number(process.hrtime.bigint()) / 1e6;

/** By object, runs of four numbers: the time, x, y, and how far from those the true place may be. */
export type Places = ReadonlyMap<string, readonly number[]>;

export interface Logged {
  readonly places: Places;
  /** When the log became full. Nothing later is in it. */
  readonly fullAtMs: number;
}

const STRIDE = 4;
/** 32 MB. */
const MAX_ENTRIES = 1_000_000;
/** How far back the move is looked for. */
const MAX_MOVES_BEHIND = 2000;

export class PlaceLog {
  readonly #places = new Map<string, number[]>();
  #entries = 0;
  #fullAtMs = Number.POSITIVE_INFINITY;

  add(id: string, x: number, y: number, tolerance: number, atMs = machineMs()): void {
    if (this.#entries === MAX_ENTRIES) return;
    const run = this.#places.get(id);
    if (run) run.push(atMs, x, y, tolerance);
    else this.#places.set(id, [atMs, x, y, tolerance]);
    if (++this.#entries === MAX_ENTRIES) this.#fullAtMs = atMs;
  }

  /** Of these objects, or of all. */
  read(ids?: ReadonlySet<string>): Logged {
    return { places: new Map([...this.#places].filter(([id]) => ids?.has(id) ?? true)), fullAtMs: this.#fullAtMs };
  }
}

type Entry = readonly [atMs: number, x: number, y: number, tolerance: number];

/** In order of time. An object that changed hands is in several logs. */
function entriesOf(logs: readonly Logged[], id: string): Entry[] {
  const entries: Entry[] = [];
  for (const run of logs.map(({ places }) => places.get(id) ?? [])) {
    for (let at = 0; at < run.length; at += STRIDE) entries.push([run[at], run[at + 1], run[at + 2], run[at + 3]]);
  }
  return entries.sort(([a], [b]) => a - b);
}

export function idsIn(logs: readonly Logged[]): Set<string> {
  return new Set(logs.flatMap(({ places }) => [...places.keys()]));
}

/** Each sighting's time since the move that last brought the object to that place. One with no such move is left out. */
export function agesOf(sightingLogs: readonly Logged[], moveLogs: readonly Logged[]): Durations {
  const ages = new Durations();
  const endMs = Math.min(...moveLogs.map(({ fullAtMs }) => fullAtMs));
  for (const id of idsIn(sightingLogs)) {
    const moves = entriesOf(moveLogs, id);
    let latest = -1;
    for (const [seenMs, x, y, tolerance] of entriesOf(sightingLogs, id)) {
      if (seenMs > endMs) break;
      while (latest + 1 < moves.length && moves[latest + 1][0] <= seenMs) latest++;
      const oldest = Math.max(0, latest - MAX_MOVES_BEHIND);
      const isThere = (at: number): boolean =>
        at >= oldest && Math.abs(moves[at][1] - x) <= tolerance && Math.abs(moves[at][2] - y) <= tolerance;
      let at = latest;
      while (at >= oldest && !isThere(at)) at--;
      while (isThere(at - 1)) at--;
      if (at >= oldest) ages.record(seenMs - moves[at][0]);
    }
  }
  return ages;
}
