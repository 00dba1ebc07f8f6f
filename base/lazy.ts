/** Loads once. After that the answer takes no real time, which a simulation relies on. A load that fails is tried again. */
export function lazy<T>(load: () => Promise<T>): () => Promise<T> {
  let loaded: T | undefined;
  return async () => {
    loaded ??= await load();
    return loaded;
  };
}
