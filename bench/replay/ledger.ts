import type { Replica, View } from '../../client-sdk/index.js';
import type { Point, SeenObjects } from './model.js';

export type EventName = 'enter' | 'update' | 'leave';

/** Told of every event of a view, and whether it kept to the order `(enter update* leave)*`. */
export type ViewEventListener = (event: EventName, object: string, isInOrder: boolean) => void;

/** The view as a game that only listens would know it: built from the events, with positions copied as they fire. */
export function keepLedger(view: View, witness: ViewEventListener): SeenObjects {
  const held = new Map<string, Point>();
  view.on('enter', ({ id, x, y }: Replica) => {
    witness('enter', id, !held.has(id));
    held.set(id, { x, y });
  });
  view.on('update', ({ id, x, y }: Replica) => {
    witness('update', id, held.has(id));
    if (held.has(id)) held.set(id, { x, y });
  });
  view.on('leave', ({ id }: Replica) => witness('leave', id, held.delete(id)));
  return held;
}
