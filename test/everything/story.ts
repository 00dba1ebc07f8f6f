// The journal of a game, from which its failure is told.
import { Journal, type Subject, type Violation } from '../../testing/conformance/journal.js';
import type { History } from './history.js';

const STORY_LINES = Number(process.env.STORY ?? 30);
/** The first failure ends a game, so a frequent kind can hide the others. */
const IGNORED = process.env.IGNORE ? new RegExp(process.env.IGNORE) : undefined;

/** The promises' own checkers name no rule, so the kind is what they say, less its names and numbers. */
export function kindOf({ promise, rule, what }: Violation): string {
  const symptom = /halo|ghost|missing|stale|went back|wrongly|no change|never came|came after|\w+ left over|timers/g;
  return rule ?? `promise ${promise}: ${what.match(symptom)?.join(' ') ?? what.split(' ').slice(-3).join(' ')}`;
}

export class Story extends Journal {
  constructor(
    nowMs: () => number,
    private readonly history: History,
  ) {
    super(nowMs, STORY_LINES);
  }

  override note(text: string, subject: Subject = {}, isRoutine = false): void {
    super.note(text, this.#renamed(subject), isRoutine);
  }

  override report(violation: Violation): void {
    if (!IGNORED?.test(kindOf(violation))) super.report(this.#renamed(violation));
  }

  /** A story about an avatar is the story of its player, with every avatar that it has had. */
  #renamed<T extends Subject>(subject: T): T {
    const player = this.history.objects.find(({ id }) => id === subject.objectId)?.boundTo;
    return player ? { ...subject, objectId: player.name } : subject;
  }
}
