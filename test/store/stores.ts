import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { systemClock } from '../../transports/system-clock.js';
import { scratchFolder } from '../cli/earshot.js';

export const newFile = (name = 'game.db') => join(scratchFolder({}), name);

/** A connection that is closed when the test ends. */
export async function open(store) {
  const connection = await store.open({ clock: systemClock });
  onTestFinished(() => connection.close());
  return connection;
}

export const asWrites = (objects) => objects.map((object) => ({ ...object, expected: undefined, isWhole: true }));

export const unheld = (objects) => objects.map(({ head, fields }) => ({ head: { ...head, holder: '' }, fields }));

export const failureOf = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );
