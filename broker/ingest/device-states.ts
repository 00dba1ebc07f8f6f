import { hashText } from '../../base/hash.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import type { Change } from '../../protocol/pubsub/records.js';
import type { BrokerContext } from '../context.js';
import type { ClaimHandle } from '../ownership/claims/claims.js';
import type { Row } from '../state/row.js';
import type { IngestRule } from './rules.js';

/** The same at every broker, so that watchers see one state go on when another broker takes it over. */
const serialOf = hashText;

/** The states of a rule's devices, for one spell in which this broker takes their reports. */
export class DeviceStates {
  /** To the cluster a rule is one node, and each states is that node's arrival at a broker. */
  readonly incarnation: number;
  /** The peers that were sent the reports which they had missed, and for which of their connections. */
  readonly caughtUp = new WeakMap<object, number>();
  readonly #context: BrokerContext;
  readonly #rule: IngestRule;
  readonly #onDenied: (key: string) => void;
  readonly #held = new Map<string, { row: Row; claimed?: ClaimHandle }>();
  readonly #undecided = new Set<string>();
  /** Those of the undecided keys that earlier terms may have had. */
  #inherited: string[] | undefined;

  constructor(context: BrokerContext, rule: IngestRule, incarnation: number, onDenied: (key: string) => void) {
    this.#context = context;
    this.#rule = rule;
    this.incarnation = incarnation;
    this.#onDenied = onDenied;
  }

  /** Shows the devices that are known at the start. */
  begin(changes: Iterable<readonly [key: string, change: Change]>): void {
    for (const [key, change] of changes) this.set(key, change);
    this.#inherited = [...this.#undecided];
  }

  /** Once, when all that it began with is shown: the serials of its states. Older copies may then go. */
  takeArrival(): number[] | undefined {
    if (!this.#inherited || this.#inherited.some((key) => this.#undecided.has(key))) return undefined;
    this.#inherited = undefined;
    return Array.from(this.#held.values(), ({ row }) => row.serial);
  }

  set(key: string, change: Change): void {
    const { table, claims } = this.#context;
    const { topic, nodeId } = this.#rule;
    const known = this.#held.get(key)?.row;
    const row = known ?? table.create({ topic, key, from: { nodeId, user: undefined }, serial: serialOf(key) }, true);
    table.change(row, change, NO_LIMITS);
    if (known) return;
    const held: { row: Row; claimed?: ClaimHandle } = { row };
    row.incarnation = this.incarnation;
    this.#held.set(key, held);
    this.#undecided.add(key);
    held.claimed = claims.claim(
      row,
      false,
      {},
      {
        granted: (epoch) => {
          this.#undecided.delete(key);
          table.show(row, epoch);
        },
        denied: () => {
          this.delete(key);
          this.#onDenied(key);
        },
        transferTokensSet: () => {},
      },
    );
  }

  delete(key: string): void {
    const held = this.#held.get(key);
    if (!held) return;
    this.#held.delete(key);
    this.#undecided.delete(key);
    this.#context.table.destroy(held.row, 'unreachable');
    held.claimed?.release();
  }

  /** Its states stay in sight until those of the next states take their place. */
  end(): void {
    for (const [key, { row }] of this.#held) {
      this.#context.succession.orphan(row);
      this.delete(key);
    }
  }
}
