import type { Scalar } from '../../protocol/codec/scalars.js';
import { stateIdOf } from '../../protocol/pubsub/events.js';
import { GENERATION, HISTORY, LINEAGE } from '../../protocol/world/object-attrs.js';

/** Where an object's master is, as far as a caller knows. Of two addresses of one lineage, the higher generation is newer. */
export interface CallAddress {
  /** The master's node, and the serial of its state there. */
  readonly owner: string;
  readonly serial: number;
  readonly lineage: string;
  readonly generation: number;
  /** Set if the object must survive. It changes where calls may have been lost with an owner, as at an adoption. */
  readonly history: string | undefined;
}

/** `attr` reads an attribute of the object's state. */
export function callAddressOf(owner: string, serial: number, attr: (name: string) => Scalar | undefined): CallAddress {
  const lineage = String(attr(LINEAGE) ?? stateIdOf({ from: { nodeId: owner }, serial }));
  return {
    owner,
    serial,
    lineage,
    generation: Number(attr(GENERATION) ?? 0),
    history: attr(HISTORY) as string | undefined,
  };
}

/** Whether an object of one lineage has ended in between and been made again, as from a store. It then knows of no earlier call. */
export function isReborn({ history: before }: CallAddress, { history: after }: CallAddress): boolean {
  // All the histories of one object begin alike, up to the first dot.
  return !!before && !!after && before.split('.')[0] !== after.split('.')[0];
}
