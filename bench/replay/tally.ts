import type { EventName, ViewEventListener } from './ledger.js';
import type { Comparison, Mismatch } from './model.js';

export interface Problem {
  readonly frame: number;
  readonly kind: Mismatch['kind'] | 'disordered';
  readonly viewer: string;
  readonly object: string;
}

const MAX_PROBLEMS = 10;
const COUNTERS = { missing: 'missing', ghost: 'ghosts', stale: 'stale', disordered: 'disordered' } as const;

/** The running score of a replay. */
export class ReplayTally {
  /** The frame being played. */
  frame = 0;
  readonly counts = {
    checkpoints: 0,
    checks: 0,
    inRange: 0,
    missing: 0,
    ghosts: 0,
    stale: 0,
    disordered: 0,
    maxSettleTicks: 0,
  };
  readonly events: Record<EventName, number> = { enter: 0, update: 0, leave: 0 };
  /** The first few, as a place to start looking. */
  readonly problems: Problem[] = [];

  /** A replay that compared nothing has shown nothing. */
  get isClean(): boolean {
    return this.counts.checks > 0 && this.problems.length === 0;
  }

  witnessFor(viewer: string): ViewEventListener {
    return (event, object, isInOrder) => {
      this.events[event]++;
      if (!isInOrder) this.#note({ kind: 'disordered', viewer, object });
    };
  }

  addCheckpoint({ checks, inRange, findings }: Comparison, settleTicks: number): void {
    const { counts } = this;
    counts.checkpoints++;
    counts.checks += checks;
    counts.inRange += inRange;
    counts.maxSettleTicks = Math.max(counts.maxSettleTicks, settleTicks);
    for (const finding of findings) this.#note(finding);
  }

  #note(problem: Omit<Problem, 'frame'>): void {
    this.counts[COUNTERS[problem.kind]]++;
    if (this.problems.length < MAX_PROBLEMS) this.problems.push({ frame: this.frame, ...problem });
  }
}
