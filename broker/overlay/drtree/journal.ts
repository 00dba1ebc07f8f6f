// The journal of a peer's own events, from which they are sent again when the DR-tree changes.

import type { Clock } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import { SendWindow } from '../../../base/send-window.js';
import type { TreeEvent } from './messages.js';

export interface JournalEntry<P> {
  readonly payload: P;
  /** The version of the origin's own filters when the event was published. */
  readonly version: number;
  readonly atMs: number;
  /** The total bytes of all the events before this one. */
  readonly offset: number;
  /** The ids of the trees in which the event has reached every peer that wanted it. */
  doneIn: readonly number[];
}

export interface JournalLimits {
  readonly windowBytes: number;
  readonly keepMs: number;
}

const EXPIRY_CHECK_MS = 1000;
/** Losses within this time are announced together. */
const LOSS_GATHER_MS = 20;
/** The share of the window that may be in flight, so that many origins together do not overflow a link. */
const FLIGHT_SHARE = 1 / 32;
const NOWHERE: readonly number[] = [];

/**
 * The events that this peer has published, numbered, and kept until a tree with every peer in it has carried them.
 * Each new tree is sent all of them again, from the oldest.
 */
export class EventJournal<P extends TreeEvent> {
  /**
   * `sent` numbers the last event that was sent into the present tree, and `arrived` the last that has reached every
   * peer that wants it.
   */
  sent = 0;
  arrived = 0;
  readonly #clock: Clock;
  readonly #limits: JournalLimits;
  readonly #window = new SendWindow<JournalEntry<P>>();
  readonly #expire: CoalescedTask;
  readonly #announce: CoalescedTask;
  readonly #lostIn = new Set<number>();
  #bytes = 0;

  /**
   * `lost` is called when events are given up, with the id of the last tree that carried each of them, or 0 if none
   * did.
   */
  constructor(clock: Clock, limits: JournalLimits, lost: (treeIds: number[]) => void) {
    this.#clock = clock;
    this.#limits = limits;
    this.#expire = new CoalescedTask(clock, () => this.#trim());
    this.#announce = new CoalescedTask(clock, () => {
      const treeIds = [...this.#lostIn];
      this.#lostIn.clear();
      lost(treeIds);
    });
  }

  get size(): number {
    return this.#window.size;
  }

  get bytes(): number {
    return this.#window.bytes;
  }

  get last(): number {
    return this.#window.next - 1;
  }

  /** The number of the last event that has left the journal. It and earlier events are never sent again. */
  get released(): number {
    return this.#window.first - 1;
  }

  /** The next event to send, unless too many bytes are in flight. */
  get unsent(): JournalEntry<P> | undefined {
    if (this.sent === this.last) return undefined;
    const next = this.#window.at(this.sent + 1);
    const flightBytes = next.offset - this.#window.at(this.arrived + 1).offset;
    return flightBytes <= FLIGHT_SHARE * this.#limits.windowBytes ? next : undefined;
  }

  push(payload: P, version: number): void {
    const entry = { payload, version, atMs: this.#clock.now(), offset: this.#bytes, doneIn: NOWHERE };
    this.#window.push(entry, payload.bytes.length);
    this.#bytes += payload.bytes.length;
    this.#trim();
  }

  rewind(): void {
    this.sent = this.arrived = this.released;
  }

  noteArrival(number: number, treeId: number): void {
    while (this.arrived < number) {
      const entry = this.#window.at(++this.arrived);
      entry.doneIn = [...entry.doneIn, treeId];
    }
  }

  releaseArrived(): void {
    this.#window.release(this.arrived);
  }

  /** Gives up every event, and returns at once the tree ids that `lost` would have been given. */
  abandon(): number[] {
    while (this.size > 0) this.#giveUpOldest();
    this.close();
    return [...this.#lostIn];
  }

  close(): void {
    this.#expire.cancel();
    this.#announce.cancel();
  }

  #trim(): void {
    const [window, { windowBytes, keepMs }] = [this.#window, this.#limits];
    const isTooOld = (): boolean => this.#clock.now() - window.at(window.first).atMs > keepMs;
    while (window.size > 0 && ((window.bytes > windowBytes && window.size > 1) || isTooOld())) this.#giveUpOldest();
    if (window.size > 0) this.#expire.after(EXPIRY_CHECK_MS);
  }

  #giveUpOldest(): void {
    const { first } = this.#window;
    this.#lostIn.add(this.#window.at(first).doneIn.at(-1) ?? 0);
    this.#window.release(first);
    this.sent = Math.max(this.sent, first);
    this.arrived = Math.max(this.arrived, first);
    this.#announce.after(LOSS_GATHER_MS);
  }
}
