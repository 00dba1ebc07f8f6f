// Turns a node's subscriptions and watches into entries of its broker's summary.
import type { Condition } from '../../protocol/pubsub/filter.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { regionOf } from '../matching/scheme.js';
import type { Area } from '../state/area.js';
import type { BrokerWatch } from '../state/watch.js';
import type { SummaryInput } from './bounded-summary.js';
import { type KeyHolders, RemoteFollow } from './remote-follow.js';
import type { BoxShare, Share } from './summary.js';
import { Wants } from './summary-entries.js';

/**
 * `sharedTopic` is what `EventTopics.summaryTopic` gives. If it differs from `topic`, the subscription shares the
 * summary's boxes with the watches on `sharedTopic`.
 */
export function summariseSubscription(
  summary: SummaryInput,
  topic: string,
  sharedTopic: string,
  filter: readonly Condition[],
): Share {
  const region = regionOf(filter);
  if (!region) return summary.addExact(Wants.Events, { topic: sharedTopic, filter });
  const wants = sharedTopic === topic ? Wants.Events : Wants.Events | Wants.States;
  return summary.addBox(wants, sharedTopic, region.axes, region.box);
}

/** The claims of the watch's own node. */
interface OwnClaims {
  pendingRowsOn(topic: string): Iterable<{ readonly key: string }>;
  whenDecided(task: () => void): void;
}

/** Keeps a watch in the summary as it moves. */
export class WatchInterest implements Share {
  readonly #summary: SummaryInput;
  readonly #watch: BrokerWatch;
  readonly #holders: KeyHolders;
  readonly #claims: OwnClaims;
  #area: Area | undefined;
  #box: BoxShare | undefined;
  #exact: Share | undefined;
  #remote: RemoteFollow | undefined;
  #awaitsClaims = false;

  constructor(summary: SummaryInput, watch: BrokerWatch, holders: KeyHolders, claims: OwnClaims) {
    this.#summary = summary;
    this.#watch = watch;
    this.#holders = holders;
    this.#claims = claims;
    watch.onPlaced = () => this.#placed();
  }

  /** Runs `task` once the summary has an entry for the broker that holds the followed state, if any does. */
  whenComplete(task: () => void): void {
    if (this.#remote && !this.#watch.followed) this.#remote.whenKnown(task);
    else task();
  }

  release(): void {
    this.#box?.release();
    this.#exact?.release();
    this.#remote?.release();
    this.#area = this.#box = this.#exact = this.#remote = undefined;
  }

  #placed(): void {
    const { area, followed } = this.#watch;
    if (area === this.#area && this.#box && followed?.isLocal && !this.#remote) {
      this.#box.move(area);
      return;
    }
    const { topic, follow, hears } = area.spec;
    const isNewArea = area !== this.#area;
    // New shares are added before the old are released, so that what both need is never withdrawn.
    const old: (Share | undefined)[] = isNewArea ? [this.#box, this.#exact, this.#remote] : [];
    if (isNewArea) this.#box = this.#exact = this.#remote = undefined;
    this.#area = area;

    const isBoxed = area.isSomewhere && area.axes.length > 0;
    const wants = hears ? Wants.States | Wants.Events : Wants.States;
    if (this.#box) this.#box.move(area);
    else if (isBoxed) this.#box = this.#summary.addBox(wants, topic, area.axes, area);

    if (follow === undefined) {
      if (!isBoxed) this.#exact ??= this.#summary.addExact(Wants.States, { topic, filter: area.widenedFilter });
    } else if (followed?.isLocal) {
      old.push(this.#remote);
      this.#remote = undefined;
    } else if (this.#remote || !this.#isClaiming(topic, follow)) {
      this.#remote ??= new RemoteFollow(this.#summary, this.#holders, followSpec(area), follow);
      this.#remote.setOrigin(followed?.origin?.id);
    } else this.#placeWhenDecided();
    for (const share of old) share?.release();
  }

  /** A node that follows its own new state need not ask anyone for it. */
  #isClaiming(topic: string, key: string): boolean {
    for (const row of this.#claims.pendingRowsOn(topic)) if (row.key === key) return true;
    return false;
  }

  #placeWhenDecided(): void {
    if (this.#awaitsClaims) return;
    this.#awaitsClaims = true;
    this.#claims.whenDecided(() => {
      this.#awaitsClaims = false;
      if (this.#area) this.#watch.place();
    });
  }
}

/**
 * The followed state's broker centres this entry on that state. So when the state jumps, its new surroundings come in the
 * same batch.
 */
function followSpec({ spec }: Area): WatchSpec {
  const { topic, follow, axes, range, margin = 0, slack = 0 } = spec;
  const reach = range === undefined ? undefined : Math.min(Number.MAX_VALUE, range + margin + slack);
  return { topic, filter: [], follow, axes, range: reach };
}
