/** A map that cannot be used. The message names the file and the cause. */
export class MapError extends Error {
  override readonly name = 'MapError';
  readonly code = 'invalid-map';
}

/** Runs `work`, and puts `place` before the message of any MapError, so that readers need not know where they are. */
export function within<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof MapError) throw new MapError(`${place}: ${error.message}`, { cause: error.cause });
    throw error;
  }
}

/** A value from a map as a message shows it: quoted, on one line, and short. */
export function quote(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}...` : value);
  if (value === undefined) return 'missing';
  if (Array.isArray(value)) return `a list of ${value.length}`;
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}
