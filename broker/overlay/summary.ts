// This broker's summary: what it asks its peers to send it.

import type { Box } from '../../base/box.js';
import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { Cover, type Need, type Patch, type Tidying } from '../../base/cover.js';
import { invariant, isChecking } from '../../base/invariant.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { shortened } from '../digest.js';
import type { Routing } from './routing.js';
import { type SummaryChange, type SummaryEntry, Wants } from './summary-entries.js';

/** What one filter adds to a summary. */
export interface Share {
  release(): void;
}

export interface BoxShare extends Share {
  move(box: Box): void;
}

/** A box is padded on each side by a share of its size. */
interface Fit {
  readonly padding: number;
  readonly tidying?: Tidying;
}

const LOOSE: Fit = { padding: 0.5 };
/** A broker that steers keeps to a region, and what its peers send it depends on how closely the boxes follow that. */
const CLOSE: Fit = { padding: 0.1, tidying: { everyMs: 3000, share: 0.85 } };

/** The changes are by the id of the peer that is to be sent each. One under `undefined` is for all other peers. */
export type Announce = (changes: ReadonlyMap<string | undefined, SummaryChange>) => void;

const clamp = (value: number): number => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));

/**
 * The summary of what this broker's nodes subscribe to and watch, which tells its peers what to send it. Filters with a
 * bounded range are covered by a few padded boxes per topic, and their other conditions are ignored. Every other filter
 * is listed as it is, once however many nodes have it.
 */
export class Summary {
  /** Rises with each change that is sent. */
  version = 0;
  readonly #clock: Clock;
  readonly #fit: Fit;
  readonly #announce: Announce;
  readonly #flush: CoalescedTask;
  readonly #entries = new Map<number, SummaryEntry>();
  /** The ids of the entries that have changed, by the peer that they concern, or under `undefined` if they concern all. */
  readonly #changed = new Map<string | undefined, Set<number>>();
  readonly #exact = new Map<string, { id: number; users: number }>();
  readonly #covers = new Map<string, Cover<Need>>();
  readonly #divert: Routing['want'];
  /** For each entry that was passed to the routing, the function that withdraws it. */
  readonly #diverted = new Map<number, () => void>();
  #nextId = 1;

  /** If `divert` is given, the filters for events are passed to it, and peers are told only which states are wanted. */
  constructor(clock: Clock, announce: Announce, divert?: Routing['want'], isSteered = false) {
    this.#fit = isSteered ? CLOSE : LOOSE;
    this.#divert = divert;
    this.#clock = clock;
    this.#announce = announce;
    this.#flush = new CoalescedTask(clock, () => this.#send());
  }

  get size(): number {
    return this.#entries.size;
  }

  /** The version that will include every change so far. */
  get nextVersion(): number {
    return this.version + Number(this.#flush.isDue);
  }

  whole(peerId: string): SummaryChange {
    return { version: this.version, entries: [...this.#entries].filter(([, { to = peerId }]) => to === peerId) };
  }

  /**
   * Sends a peer, or all, a new version even if nothing has changed. A peer acknowledges it only after sending all the
   * changes that it had queued.
   */
  touch(to?: string): void {
    if (!this.#changed.has(to)) this.#changed.set(to, new Set());
    this.#flush.soon();
  }

  /** Sends pending changes now, so that they arrive before whatever is sent next. */
  flush(): void {
    if (this.#flush.isDue) this.#send();
  }

  /** With `to`, only that peer is told. */
  addExact(wants: number, spec: WatchSpec, to?: string): Share {
    const name = shortened(
      JSON.stringify([wants, spec, to], (_key, value) => (value instanceof Set ? [...value] : value)),
    );
    const shared = this.#exact.get(name) ?? { id: this.#nextId++, users: 0 };
    this.#exact.set(name, shared);
    if (shared.users++ === 0) this.#set(shared.id, { wants, spec, to });
    return {
      release: () => {
        if (isChecking) invariant(shared.users > 0, 'an entry of the summary is released only by one who shares it');
        if (--shared.users > 0) return;
        this.#exact.delete(name);
        this.#set(shared.id, undefined);
      },
    };
  }

  addBox(wants: number, topic: string, axes: readonly string[], box: Box): BoxShare {
    const name = JSON.stringify([wants, topic, axes]);
    const cover = this.#covers.get(name) ?? this.#newCover(wants, topic, axes);
    this.#covers.set(name, cover);
    const [padX, padY] = [clamp(this.#fit.padding * (box.x1 - box.x0)), clamp(this.#fit.padding * (box.y1 - box.y0))];
    const need: Need = { x0: 0.5, y0: 0.5, x1: 0.5, y1: 0.5, padX, padY, patch: undefined };
    const move = ({ x0, y0, x1, y1 }: Box): void => {
      need.x0 = x0;
      need.y0 = y0;
      need.x1 = x1;
      need.y1 = y1;
      cover.place(need);
    };
    move(box);
    return {
      move,
      release: () => {
        cover.remove(need);
        if (cover.isEmpty) this.#covers.delete(name);
      },
    };
  }

  close(): void {
    this.#flush.cancel();
  }

  #newCover(wants: number, topic: string, axes: readonly string[]): Cover<Need> {
    const ids = new Map<Patch<Need>, number>();
    return new Cover<Need>(
      this.#clock,
      {
        drawn: (patch) => {
          const id = ids.get(patch) ?? this.#nextId++;
          ids.set(patch, id);
          this.#set(id, { wants, spec: { topic, filter: boxFilter(patch.box, axes) } });
        },
        erased: (patch) => {
          this.#set(ids.get(patch) as number, undefined);
          ids.delete(patch);
        },
      },
      this.#fit.tidying,
    );
  }

  #set(id: number, entry: SummaryEntry | undefined): void {
    if (!this.#divert) {
      this.#share(id, entry);
      return;
    }
    const withdraw = this.#diverted.get(id);
    if (entry && entry.wants & Wants.Events) this.#diverted.set(id, this.#divert(entry.spec.topic, entry.spec.filter));
    else this.#diverted.delete(id);
    withdraw?.();
    if (entry ? entry.wants & Wants.States : this.#entries.has(id))
      this.#share(id, entry && { ...entry, wants: Wants.States });
  }

  #share(id: number, entry: SummaryEntry | undefined): void {
    const { to } = entry ?? this.#entries.get(id) ?? {};
    if (entry) this.#entries.set(id, entry);
    else this.#entries.delete(id);
    this.touch(to);
    this.#changed.get(to)?.add(id);
  }

  #send(): void {
    this.#flush.cancel();
    const version = ++this.version;
    const common = this.#changed.get(undefined) ?? [];
    const changes = new Map<string | undefined, SummaryChange>();
    for (const [to, own] of this.#changed) {
      const ids = to === undefined ? [...own] : [...common, ...own];
      changes.set(to, { version, entries: ids.map((id) => [id, this.#entries.get(id)] as const) });
    }
    this.#changed.clear();
    this.#announce(changes);
  }
}
