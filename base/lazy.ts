import { EarshotError, messageOf } from './errors.js';

/** Loads once. After that the answer takes no real time, which a simulation relies on. A load that fails is tried again. */
export function lazy<T>(load: () => Promise<T>): () => Promise<T> {
  let loaded: T | undefined;
  return async () => {
    try {
      loaded ??= await load();
    } catch (cause) {
      throw new EarshotError('not-supported', `a part of Earshot did not load: ${messageOf(cause)}`, { cause });
    }
    return loaded;
  };
}
