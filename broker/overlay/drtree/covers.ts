// Covers: the rectangles by which each peer of a DR-tree tells its neighbours which events its subtree wants.

import type { Box } from '../../../base/box.js';
import type { Clock } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import type { CoverMessage, Place, SendControl } from './messages.js';
import { Outstanding } from './outstanding.js';
import { OwnFilters } from './own-filters.js';
import { bounding, isSameBox } from './rectangles.js';
import { brothersOf } from './strategies.js';

/**
 * The cover that a neighbour has sent. It is kept from one tree to the next, so that a new tree costs only the covers
 * that differ.
 */
interface Heard {
  treeId: number;
  serial: number;
  confirmed: number;
  readonly boxes: Map<string, Box>;
}

/**
 * One batch of cover messages that this peer has sent, and the serials of the children's changes that the batch passed
 * on.
 */
interface Round {
  readonly serial: number;
  readonly version: number;
  readonly children: readonly (readonly [id: string, heard: Heard, serial: number])[];
}

/** At most this many rounds are remembered. Beyond that, the newest round replaces the last in the list. */
const MAX_ROUNDS = 64;

/**
 * A cover is a subtree's filters, as one rectangle per topic. This class keeps the covers of a peer's children, and of
 * its brothers under a strategy that links them, and sends the peer's own cover to the neighbours that need it. A
 * change is confirmed to the child that made it once all the peers above have acted on it.
 */
export class Covers {
  readonly own: OwnFilters;
  /** The version of the peer's own filters that the present tree has acted on, or -1. */
  inForce = -1;
  readonly #linksBrothers: boolean;
  readonly #send: SendControl;
  readonly #progressed: () => void;
  readonly #flush: CoalescedTask;
  readonly #heard = new Map<string, Heard>();
  readonly #changed = new Set<string>();
  /** The cover that was last sent for each of this peer's tree nodes, by the node's level. */
  readonly #told = new Map<number, Map<string, Box>>();
  /**
   * The neighbours that are sent a cover, with the level of that cover. A neighbour that is not in `#informed` needs
   * the whole cover.
   */
  #listeners = new Map<string, number>();
  readonly #informed = new Set<string>();
  #place: Place | undefined;
  #isOpening = false;
  #isDue = false;
  #serial = 0;
  #outstanding = new Outstanding();
  #rounds: Round[] = [];

  constructor(clock: Clock, linksBrothers: boolean, send: SendControl, progressed: () => void) {
    this.#linksBrothers = linksBrothers;
    this.#send = send;
    this.#progressed = progressed;
    this.#flush = new CoalescedTask(clock, () => this.flush());
    this.own = new OwnFilters((topic) => {
      this.#changed.add(topic);
      this.#tellSoon();
    });
  }

  /**
   * This peer's place in the tree, by which events may be routed. It becomes `undefined` until the next tree once a
   * neighbour has moved on to another tree.
   */
  get place(): Place | undefined {
    return this.#place;
  }

  /** Every cover that routing needs has come. */
  get isComplete(): boolean {
    const place = this.#place;
    return place !== undefined && this.#haveTold([...place.levels.flat(), ...this.#brothers(place)], place);
  }

  /** How many of the neighbours' rectangles are stored. */
  get size(): number {
    return [...this.#heard.values()].reduce((sum, { boxes }) => sum + boxes.size, 0);
  }

  boxOf(neighbour: string, topic: string): Box | undefined {
    return this.#heard.get(neighbour)?.boxes.get(topic);
  }

  adopt(place: Place): void {
    const { levels, ancestors } = place;
    const listeners = new Map([...ancestors.slice(0, 1), ...this.#brothers(place)].map((id) => [id, levels.length]));
    if (this.#linksBrothers && ancestors.length === 0)
      for (const id of levels[levels.length - 1]) listeners.set(id, levels.length - 1);
    for (const [id, level] of this.#listeners) {
      if (listeners.get(id) !== level) this.#informed.delete(id);
      if (!listeners.has(id)) this.#send(id, { kind: 'uncover' });
    }
    const levelsTold = new Set(listeners.values());
    for (const level of this.#told.keys()) if (!levelsTold.has(level)) this.#told.delete(level);
    for (const level of levelsTold) this.#told.set(level, this.#told.get(level) ?? new Map());
    this.abandon();
    this.#place = place;
    this.#listeners = listeners;
    this.#isOpening = true;
    this.#tellSoon();
  }

  abandon(): void {
    this.#place = undefined;
    this.inForce = -1;
    this.#outstanding = new Outstanding();
    this.#rounds = [];
  }

  hear(from: string, { epoch, serial, isToFather, isWhole, changes }: CoverMessage): void {
    const heard = this.#heard.get(from) ?? { treeId: epoch, serial, confirmed: 0, boxes: new Map() };
    if (heard.treeId === this.#place?.epoch && epoch !== heard.treeId) this.abandon();
    this.#heard.set(from, Object.assign(heard, { treeId: epoch, serial }));
    if (isWhole) heard.boxes.clear();
    for (const [topic, box] of changes) {
      if (box) heard.boxes.set(topic, box);
      else heard.boxes.delete(topic);
    }
    if (!isToFather) this.#send(from, { kind: 'covered', serial });
    else if (epoch === this.#place?.epoch) {
      for (const [topic] of changes) this.#changed.add(topic);
      this.#tellSoon();
    }
  }

  uncover(from: string): void {
    if (this.#heard.get(from)?.treeId === this.#place?.epoch) this.abandon();
    this.#heard.delete(from);
  }

  covered(from: string, serial: number): void {
    this.#outstanding.acknowledged(from, serial);
    this.#confirm();
  }

  /** Forgets a neighbour whose link was reset, since neither end now remembers what it had from the other. */
  forget(id: string): void {
    this.#heard.delete(id);
    this.#listeners.delete(id);
    this.#informed.delete(id);
  }

  /** Tells of pending changes now, so that they arrive before whatever is sent next. */
  flush(): void {
    if (!this.#isDue) return;
    this.#flush.cancel();
    this.own.tighten();
    const place = this.#place;
    if (place && this.#haveTold(place.levels.flat(), place)) this.#tell(place);
    // Changes need not be kept while a child's cover is missing, since the first round in a tree looks at every topic.
    this.#changed.clear();
    this.#isDue = false;
    this.#confirm();
  }

  close(): void {
    this.#flush.cancel();
    this.abandon();
  }

  #brothers(place: Place): readonly string[] {
    return this.#linksBrothers ? brothersOf(place) : [];
  }

  #haveTold(neighbours: readonly string[], { epoch }: Place): boolean {
    return neighbours.every((id) => this.#heard.get(id)?.treeId === epoch);
  }

  #tellSoon(): void {
    this.#isDue = true;
    this.#flush.soon();
  }

  #tell({ epoch, levels, ancestors }: Place): void {
    const serial = ++this.#serial;
    const heardOf = (id: string): Heard => this.#heard.get(id) as Heard;
    for (const [level, told] of this.#told) {
      const below = levels.slice(0, level).flat();
      const parts = [this.own.boxes, ...below.map((id) => heardOf(id).boxes)];
      const topics = this.#isOpening ? new Set([told, ...parts].flatMap((part) => [...part.keys()])) : this.#changed;
      const news = redraw(told, parts, topics);
      for (const [id, wanted] of this.#listeners) {
        if (wanted !== level || (news.length === 0 && !this.#isOpening)) continue;
        const isWhole = !this.#informed.has(id);
        const changes = isWhole ? [...told] : news;
        this.#informed.add(id);
        this.#outstanding.sent(id, serial);
        this.#send(id, { kind: 'cover', epoch, serial, isToFather: id === ancestors[0], isWhole, changes });
      }
    }
    this.#isOpening = false;
    const children = levels.flat().map((id) => [id, heardOf(id), heardOf(id).serial] as const);
    this.#rounds[Math.min(this.#rounds.length, MAX_ROUNDS)] = { serial, version: this.own.version, children };
  }

  #confirm(): void {
    const { doneThrough } = this.#outstanding;
    const last = this.#rounds.findLastIndex(({ serial }) => serial <= doneThrough);
    const round = this.#rounds.splice(0, last + 1).pop();
    if (!round) return;
    for (const [id, heard, serial] of round.children) {
      if (serial > heard.confirmed) this.#send(id, { kind: 'covered', serial });
      heard.confirmed = serial;
    }
    this.inForce = round.version;
    this.#progressed();
  }
}

/** Brings these topics of a cover up to date with its parts, and returns what has changed. */
function redraw(
  cover: Map<string, Box>,
  parts: readonly ReadonlyMap<string, Box>[],
  topics: Iterable<string>,
): CoverMessage['changes'] {
  const changes: [string, Box | null][] = [];
  for (const topic of topics) {
    const box = bounding(parts.map((part) => part.get(topic)));
    if (isSameBox(box, cover.get(topic))) continue;
    if (box) cover.set(topic, box);
    else cover.delete(topic);
    changes.push([topic, box ?? null]);
  }
  return changes;
}
