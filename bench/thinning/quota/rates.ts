import type { View } from '../../../client-sdk/index.js';
import type { Pose } from '../../../tooling/bots/walker.js';
import { rounded } from '../../../tooling/table.js';
import { CELL_SIZE } from './games.js';

export interface ChannelRates {
  updates: number;
  meanHz: number | null;
  /** Of one object at one player, over ten updates in a row. */
  lowestHz: number | null;
  longestGapMs: number | null;
}

const RUN_LENGTH = 10;
/** The broker learns this many steps late, at most, that two players share a cell. */
const LAG_STEPS = 2;

class Channel {
  gaps = 0;
  totalMs = 0;
  longestGapMs = Number.NaN;
  longestRunMs = Number.NaN;
  #lap = { gaps: 0, totalMs: 0 };

  /** The mean rate since the last call. */
  lapHz(): number | null {
    const before = this.#lap;
    this.#lap = { gaps: this.gaps, totalMs: this.totalMs };
    return rounded((1000 * (this.gaps - before.gaps)) / (this.totalMs - before.totalMs), 2);
  }

  figures(): ChannelRates {
    return {
      updates: this.gaps,
      meanHz: rounded((1000 * this.gaps) / this.totalMs, 2),
      lowestHz: rounded((1000 * RUN_LENGTH) / this.longestRunMs, 2),
      longestGapMs: rounded(this.longestGapMs, 0),
    };
  }
}

/** One object, as one player hears of it. */
interface Pair {
  heardAt: number;
  /** Since when the two have truly been in one cell; infinity while they are not. */
  togetherSince: number;
  channel: Channel | undefined;
  /** When the latest updates on that channel came. */
  run: number[];
}

const cellOf = (position: number): number => Math.floor(position / CELL_SIZE);

/** The rates at which updates arrive, timed at the players and so independent of the brokers' own figures. */
export class UpdateRates {
  readonly own = new Channel();
  readonly others = new Channel();
  /** Gaps are not counted until this is set. */
  isCounting = false;
  readonly #stepMs: number;
  readonly #now: () => number;
  readonly #pairs = new WeakMap<object, Pair>();

  constructor(stepMs: number, now: () => number) {
    this.#stepMs = stepMs;
    this.#now = now;
  }

  watch(view: View, ownId: string): void {
    view.on('update', (object) => {
      if (object.id === ownId) return;
      const pair = this.#pairs.get(object);
      const heardAt = this.#now();
      if (pair) this.#count(pair, heardAt);
      else this.#pairs.set(object, { heardAt, togetherSince: Number.POSITIVE_INFINITY, channel: undefined, run: [] });
    });
  }

  /** Notes, once a frame, which objects share the viewer's cell. */
  locate(view: View, viewer: Pose, truthOf: (id: string) => Pose | undefined): void {
    const now = this.#now();
    for (const object of view.objects.values()) {
      const [pair, truth] = [this.#pairs.get(object), truthOf(object.id)];
      if (!pair) continue;
      const isTogether = truth && cellOf(truth.x) === cellOf(viewer.x) && cellOf(truth.y) === cellOf(viewer.y);
      pair.togetherSince = isTogether ? Math.min(pair.togetherSince, now) : Number.POSITIVE_INFINITY;
    }
  }

  #count(pair: Pair, now: number): void {
    const before = pair.heardAt;
    const channel = pair.togetherSince <= before - LAG_STEPS * this.#stepMs ? this.own : this.others;
    pair.heardAt = now;
    if (!this.isCounting) return;
    if (channel !== pair.channel) pair.run = [before];
    pair.channel = channel;
    channel.gaps++;
    channel.totalMs += now - before;
    channel.longestGapMs = Math.max(channel.longestGapMs || 0, now - before);
    if (pair.run.push(now) > RUN_LENGTH)
      channel.longestRunMs = Math.max(channel.longestRunMs || 0, now - (pair.run.shift() as number));
  }
}
