// Keeps the data that a node is sent of each state within its `props` grants.
import type { Row } from './row.js';
import type { Projection } from './row-fields.js';

export function isSameProjection(a: Projection, b: Projection): boolean {
  return a === b || (!!a && !!b && a.size === b.size && [...a].every((name) => b.has(name)));
}

/** What a node's grants say of states' data. */
export interface StateCensor {
  /** Whether they limit the data on any topic, and on this one. */
  readonly isInUse: boolean;
  covers(topic: string): boolean;
  /** What may be sent of the row as it now stands, or `false` if not even the row may. */
  propsOf(row: Row): Projection | false;
}

export const NO_PROPS: Projection = new Set();

/**
 * The slots whose data is limited, or once was. What may be sent can change with a row's attributes and with a new token,
 * and the row must then be sent whole.
 */
export class CensoredSlots {
  /** What the grants allowed when each slot was last sent whole. */
  readonly #sent = new Map<number, Projection>();
  /** The slots that have since had a change under other grants, and so may lack a value that those hid. */
  readonly #mixed = new Set<number>();
  #censor: StateCensor;
  #isCensorNew = true;

  constructor(censor: StateCensor) {
    this.#censor = censor;
  }

  replace(censor: StateCensor): void {
    this.#censor = censor;
    this.#isCensorNew = true;
  }

  has(slot: number): boolean {
    return this.#sent.has(slot);
  }

  /** Takes in a slot, if its topic is covered. */
  add(slot: number, row: Row): void {
    if (!this.#sent.has(slot) && this.#censor.covers(row.topic)) this.#sent.set(slot, undefined);
  }

  delete(slot: number): void {
    this.#sent.delete(slot);
    this.#mixed.delete(slot);
  }

  clear(): void {
    this.#sent.clear();
    this.#mixed.clear();
  }

  /** Whether the receiver has the last value of all that it may now be sent of the slot. */
  mayPatch(slot: number, row: Row): boolean {
    if (!this.#sent.has(slot)) return true;
    const verdict = this.#censor.propsOf(row);
    if (verdict === false || !isSameProjection(verdict, this.#sent.get(slot))) this.#mixed.add(slot);
    return !this.#mixed.has(slot);
  }

  /** What may be sent at this moment of the data that is `wanted`. `isWhole` says that the row is being sent whole. */
  narrow(slot: number, row: Row, wanted: Projection, isWhole: boolean): Projection {
    if (!this.#sent.has(slot)) return wanted;
    const verdict = this.#censor.propsOf(row);
    const props = verdict === false ? NO_PROPS : verdict;
    if (isWhole) this.#sent.set(slot, props);
    if (isWhole) this.#mixed.delete(slot);
    return wanted && props ? new Set([...wanted].filter((name) => props.has(name))) : (wanted ?? props);
  }

  /** The slots that must be sent whole. A row that may no longer be sent is not among them: its watches will drop it. */
  outdated(slots: { isBehind(slot: number): boolean; rowAt(slot: number): Row }): number[] {
    const found: number[] = [];
    for (const [slot, sent] of this.#sent) {
      if (!this.#isCensorNew && !slots.isBehind(slot)) continue;
      const row = slots.rowAt(slot);
      const props = row.isVisible && this.#censor.propsOf(row);
      if (props !== false && !isSameProjection(props, sent)) found.push(slot);
    }
    this.#isCensorNew = false;
    return found;
  }
}
