// Assertions of what the code takes for granted. The simulation and the tests switch them on; production leaves them off.

/** A bug in Earshot itself, never in its caller. */
class InvariantError extends Error {
  override readonly name = 'InvariantError';
}

/** Guard every call with it, as in `if (isChecking) invariant(…)`, so that the condition costs nothing in production. */
export let isChecking = false;
let firstBroken: InvariantError | undefined;

/** Holds for the whole process. */
export function checkInvariants(isOn = true): void {
  isChecking = isOn;
}

/** `what` states what should hold. A breach is thrown, and is also kept, since much code catches errors and carries on. */
export function invariant(holds: boolean, what: string): void {
  if (holds || !isChecking) return;
  const error = new InvariantError(`broken invariant: ${what}`);
  firstBroken ??= error;
  throw error;
}

/** Throws the first breach since the last call, if there was one. */
export function throwIfInvariantBroke(): void {
  const error = firstBroken;
  firstBroken = undefined;
  if (error) throw error;
}
