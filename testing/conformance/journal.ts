// What happened in a trial and what went wrong, from which a failure's story is told.

/** One of the five promises of `docs/architecture.md`. */
export type PromiseNumber = 1 | 2 | 3 | 4 | 5;

/** The object and the view that something concerns. With neither it concerns everyone, as a fault does. */
export interface Subject {
  readonly objectId?: string;
  readonly view?: string;
}

/** What was broken. It has neither member where an error was thrown or reported. */
export interface Breach {
  readonly promise?: PromiseNumber;
  /** A part of an engine's contract that no promise covers. */
  readonly rule?: string;
}

export interface Violation extends Subject, Breach {
  readonly what: string;
  readonly cause?: unknown;
}

interface Entry extends Subject {
  readonly atMs: number;
  readonly text: string;
  /** Of several routine entries in a row, such as moves, a story tells only the last. */
  readonly isRoutine: boolean;
}

const STORY_LINES = 8;

/** A value as a story shows it, with the filling of large props cut short. */
export function brief(value: unknown): string {
  return String(JSON.stringify(value)).replace(/[x-z]{100,}/g, (run) => `${run[0]}*${run.length}`);
}

export class Journal {
  /** The first violation that was caught in the act, with the story up to that moment. The rest tend to follow from it. */
  firstReport: { readonly violation: Violation; readonly story: readonly string[] } | undefined;
  readonly #entries: Entry[] = [];
  readonly #nowMs: () => number;
  readonly #storyLines: number;

  constructor(nowMs: () => number, storyLines = STORY_LINES) {
    this.#nowMs = nowMs;
    this.#storyLines = storyLines;
  }

  note(text: string, subject: Subject = {}, isRoutine = false): void {
    this.#entries.push({ ...subject, atMs: this.#nowMs(), text, isRoutine });
  }

  report(violation: Violation): void {
    this.firstReport ??= { violation, story: this.storyOf(violation) };
  }

  /** The last things that happened to the violation's object and view, and then the violation, a line each. */
  storyOf({ objectId, view, what }: Violation): string[] {
    const related = this.#entries.filter(
      (entry) => (entry.objectId ?? objectId) === objectId && (entry.view ?? view) === view,
    );
    const told = related
      .filter(({ isRoutine }, at) => !(isRoutine && related[at + 1]?.isRoutine))
      .slice(-this.#storyLines);
    return [...told, { atMs: this.#nowMs(), text: what }].map(
      ({ atMs, text }) => `${String(Math.round(atMs)).padStart(6)} ms  ${text}`,
    );
  }
}
