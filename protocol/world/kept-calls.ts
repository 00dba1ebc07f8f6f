// What the callers and the owners of objects that must survive agree on. `calls.ts` has the messages.

/** The attribute that sets a poll apart from calls, so that only owners of objects that must survive listen for it. */
export const POLL = 'poll';

/** How long a caller keeps a call to an object that must survive: time enough for several adoptions. */
export function callKeptMs({ graceMs }: { readonly graceMs: number }): number {
  return Math.max(4 * graceMs, 30_000);
}
