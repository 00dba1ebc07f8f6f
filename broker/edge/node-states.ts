import type { Reader } from '../../protocol/bytes.js';
import { malformed } from '../../protocol/errors.js';
import { packedOf } from '../../protocol/fields.js';
import { Down, generatedKeyPrefix } from '../../protocol/frames.js';
import type { Limits } from '../../protocol/limits.js';
import type { Change } from '../../protocol/records.js';
import { readText } from '../../protocol/scalars.js';
import { checkPacked } from '../../protocol/values.js';
import type { BrokerContext } from '../context.js';
import { Intake, type Source } from '../state/intake.js';
import type { Identity, Row } from '../state/row.js';
import type { Edge } from './edge.js';
import type { Session } from './session.js';

type Opening = Identity & { readonly isUnique: boolean };

interface Standing {
  status: 'pending' | 'granted' | 'id-taken' | 'superseded';
  release(): void;
}

/** The states of one node. Each stays hidden until the claim for its key is granted. */
export class NodeStates implements Source<Opening> {
  readonly isLocal = true;
  readonly intake: Intake<Opening>;
  readonly #context: BrokerContext;
  readonly #session: Session;
  readonly #limits: Limits;
  readonly #standings = new Map<Row, Standing>();
  /** The undecided claims with their numbers, oldest first; and what waits for all up to a number. */
  readonly #pending = new Map<Row, number>();
  readonly #waiting: { upTo: number; task: () => void }[] = [];
  #claimCount = 0;

  constructor({ context, limits }: Edge, session: Session) {
    this.#context = context;
    this.#session = session;
    this.#limits = limits;
    this.intake = new Intake(context.table, this, limits, context.traffic.fromNodes);
  }

  get areDecided(): boolean {
    return this.#pending.size === 0;
  }

  get serials(): number[] {
    return Array.from(this.#standings.keys(), ({ serial }) => serial);
  }

  orphanAll(): void {
    for (const row of this.#standings.keys()) this.#context.succession.orphan(row);
  }

  /** Runs `task` once every claim made so far is decided, which may be at once. */
  whenDecided(task: () => void): void {
    if (this.#pending.size === 0) task();
    else this.#waiting.push({ upTo: this.#claimCount, task });
  }

  readOpening(reader: Reader): Opening {
    const [topic, key] = [readText(reader, this.#limits), readText(reader, this.#limits)];
    const [serial, isUnique] = [reader.uint(), reader.byte() !== 0];
    if (isUnique && !key.startsWith(generatedKeyPrefix(this.#session.peer.nodeId)))
      throw malformed('a made-up key is not its own');
    return { topic, key, serial, isUnique, from: this.#session.peer };
  }

  check({ fields }: Change): void {
    for (const field of fields) if (field.isData) checkPacked(packedOf(field), this.#limits);
  }

  opened(row: Row, { isUnique }: Opening, isNew: boolean): void {
    const { claims, table } = this.#context;
    if (!isNew) {
      this.#report(row);
      return;
    }
    const standing: Standing = { status: 'pending', release: () => {} };
    row.incarnation = this.#session.incarnation;
    this.#standings.set(row, standing);
    this.#pending.set(row, ++this.#claimCount);
    const decide = (status: Standing['status']): void => {
      standing.status = status;
      this.#report(row);
      this.#decided(row);
    };
    standing.release = claims.claim(row, isUnique, {
      granted: (epoch) => {
        table.show(row, epoch);
        decide('granted');
      },
      denied: () => {
        table.hide(row, 'destroyed');
        decide(standing.status === 'granted' ? 'superseded' : 'id-taken');
      },
    });
  }

  closed(row: Row): void {
    this.#standings.get(row)?.release();
    this.#standings.delete(row);
    this.#decided(row);
  }

  #report(row: Row): void {
    const { status } = this.#standings.get(row) as Standing;
    if (status === 'granted') this.#session.tell((out) => out.byte(Down.Granted).uint(row.serial));
    else if (status !== 'pending') this.#session.tell((out) => out.byte(Down.Lost).uint(row.serial).text(status));
  }

  #decided(row: Row): void {
    if (!this.#pending.delete(row) || this.#waiting.length === 0) return;
    const [oldest = Number.POSITIVE_INFINITY] = this.#pending.values();
    const blocked = this.#waiting.findIndex(({ upTo }) => upTo >= oldest);
    for (const { task } of this.#waiting.splice(0, blocked < 0 ? this.#waiting.length : blocked)) task();
  }
}
