// Bounds what one node's filters cost the other brokers, which cannot tell whose they are and so cannot charge for them.
import type { Box } from '../../base/box.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { BoxShare, Share, Summary } from './summary.js';
import { Wants } from './summary-entries.js';

/** Where filters are added to a summary. */
export type SummaryInput = Pick<Summary, 'addExact' | 'addBox'>;

/** How many filters of one node and topic peers may have to test one by one. */
const MOST_SCANNED = 16;

const isEquality = ({ range, oneOf, noneOf, prefix }: Condition): boolean =>
  oneOf?.size === 1 && !range && !noneOf && prefix === undefined;

/**
 * One node's way into its broker's summary. Past `MOST_SCANNED`, a filter is widened: a subscription to its equalities,
 * and a watch to its whole topic. Peers then send more than is wanted, and this broker, which can charge the node, does
 * the testing.
 */
export class BoundedSummary implements SummaryInput {
  readonly #summary: SummaryInput;
  readonly #scanned = new Map<string, number>();

  constructor(summary: SummaryInput) {
    this.#summary = summary;
  }

  addBox(wants: number, topic: string, axes: readonly string[], box: Box): BoxShare {
    return this.#summary.addBox(wants, topic, axes, box);
  }

  addExact(wants: number, spec: WatchSpec, to?: string): Share {
    const { topic } = spec;
    const indexed = wants & Wants.States ? [] : spec.filter.filter(isEquality);
    if (indexed.length === spec.filter.length) return this.#summary.addExact(wants, spec, to);
    if (this.#scanned.get(topic) === MOST_SCANNED) return this.#summary.addExact(wants, { topic, filter: indexed }, to);
    const share = this.#summary.addExact(wants, spec, to);
    this.#count(topic, 1);
    return {
      release: () => {
        this.#count(topic, -1);
        share.release();
      },
    };
  }

  #count(topic: string, change: number): void {
    const count = (this.#scanned.get(topic) ?? 0) + change;
    if (count > 0) this.#scanned.set(topic, count);
    else this.#scanned.delete(topic);
  }
}
