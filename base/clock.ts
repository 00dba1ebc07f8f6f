// Time, as the logic sees it.

export interface Timer {
  cancel(): void;
}

/** All that brokers and nodes know of time and chance, so that a simulation can supply both. */
export interface Clock {
  /** Milliseconds on a clock that never steps. Every duration is measured on it, and it means nothing on another machine. */
  now(): number;
  /** Milliseconds since 1970, as this machine believes. It may be wrong, and may step either way. */
  wallMs(): number;
  after(delayMs: number, task: () => void): Timer;
  /** Runs `task` once the present turn of the event loop is over. */
  defer(task: () => void): void;
  randomBytes(count: number): Uint8Array;
  /** Marks a promise that is handed to a user. A simulation lets time pass while one is pending. */
  awaited<T>(promise: Promise<T>): Promise<T>;
  /** Marks work that takes real time, such as cryptography. A simulation stands still until it is done. */
  outside?<T>(work: Promise<T>): Promise<T>;
}

/** Runs `task` every `periodMs` until it is cancelled, which the task itself may do. */
export function every(clock: Clock, periodMs: number, task: () => void): Timer {
  const run = (): void => {
    timer = clock.after(periodMs, run);
    task();
  };
  let timer = clock.after(periodMs, run);
  return { cancel: () => timer.cancel() };
}
