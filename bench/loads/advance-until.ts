/** Lets virtual time pass, a `step` at a time, until the promise settles. A step that throws ends the wait. */
export async function advanceUntil<T>(promise: Promise<T>, step: () => Promise<void>): Promise<T> {
  let isPending = true;
  const end = (): void => {
    isPending = false;
  };
  promise.then(end, end);
  while (isPending) await step();
  return promise;
}
