// Turns a node's subscriptions and watches into entries of its broker's summary.
import type { Condition } from '../../protocol/pubsub/filter.js';
import { regionOf } from '../matching/scheme.js';
import type { Area } from '../state/area.js';
import type { BrokerWatch } from '../state/watch.js';
import type { SummaryInput } from './bounded-summary.js';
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

/** Keeps a watch in the summary as it moves. */
export class WatchInterest implements Share {
  readonly #summary: SummaryInput;
  readonly #watch: BrokerWatch;
  #area: Area | undefined;
  #box: BoxShare | undefined;
  #exact: Share | undefined;

  constructor(summary: SummaryInput, watch: BrokerWatch) {
    this.#summary = summary;
    this.#watch = watch;
    watch.onPlaced = () => this.#placed();
  }

  release(): void {
    this.#box?.release();
    this.#exact?.release();
    this.#box = this.#exact = undefined;
  }

  #placed(): void {
    const { area, followed } = this.#watch;
    if (area === this.#area && this.#box && followed?.isLocal && !this.#exact) {
      this.#box.move(area);
      return;
    }
    const { topic, follow, hears, axes, range, margin = 0, slack = 0 } = area.spec;
    // New shares are added before the old are released, so that what both need is never withdrawn.
    const old = area === this.#area ? [] : [this.#box, this.#exact];
    if (area !== this.#area) this.#box = this.#exact = undefined;
    this.#area = area;

    const isBoxed = area.isSomewhere && area.axes.length > 0;
    const wants = hears ? Wants.States | Wants.Events : Wants.States;
    if (this.#box) this.#box.move(area);
    else if (isBoxed) this.#box = this.#summary.addBox(wants, topic, area.axes, area);

    if (follow === undefined) {
      if (!isBoxed) this.#exact ??= this.#summary.addExact(Wants.States, { topic, filter: area.widenedFilter });
    } else if (followed?.isLocal) {
      old.push(this.#exact);
      this.#exact = undefined;
    } else {
      // The followed state's broker centres this entry on that state. So when the state jumps, its new surroundings
      // come in the same batch.
      const reach = range === undefined ? undefined : Math.min(Number.MAX_VALUE, range + margin + slack);
      this.#exact ??= this.#summary.addExact(Wants.States, { topic, filter: [], follow, axes, range: reach });
    }
    for (const share of old) share?.release();
  }
}
