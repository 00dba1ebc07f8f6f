import { Recent } from '../../base/recent.js';
import type { Reader } from '../../protocol/codec/bytes.js';
import { checkPacked } from '../../protocol/codec/check-packed.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { readText } from '../../protocol/codec/scalars.js';
import { Denied, Down } from '../../protocol/messages.js';
import { type ClaimOptions, readClaimOptions, SUCCEEDED } from '../../protocol/pubsub/claim-options.js';
import { packedOf } from '../../protocol/pubsub/fields.js';
import { generatedKeyPrefix } from '../../protocol/pubsub/keys.js';
import type { Change } from '../../protocol/pubsub/records.js';
import type { Denial } from '../access/permit.js';
import type { ClaimHandle } from '../ownership/claims/claims.js';
import { Intake, type Source } from '../state/intake.js';
import type { Identity, Row } from '../state/row.js';
import type { Session } from './session.js';
import type { Edge } from './sessions.js';

type Opening = Identity & { readonly isUnique: boolean; readonly deed: ClaimOptions };

interface Standing {
  status: 'pending' | 'granted' | 'id-taken' | 'superseded' | 'forbidden' | typeof SUCCEEDED;
  /** Why it is forbidden. */
  denial?: Denial;
  claimed?: ClaimHandle;
  hasWill: boolean;
}

const MAX_BEQUEATHED = 4096;

function isHeld(standing: Standing | undefined): standing is Standing {
  return standing?.status === 'pending' || standing?.status === 'granted';
}

/** The states of one node. Each stays hidden until the claim for its key is granted. */
export class NodeStates implements Source<Opening> {
  readonly isLocal = true;
  mindsMoves = false;
  readonly intake: Intake<Opening>;
  readonly #edge: Edge;
  readonly #session: Session;
  readonly #standings = new Map<Row, Standing>();
  /** The undecided claims with their numbers, oldest first; and what waits for all up to a number. */
  readonly #pending = new Map<Row, number>();
  readonly #waiting: { upTo: number; task: () => void }[] = [];
  #claimCount = 0;
  /** The serials of the last few states that turned out to be an heir's while they were being claimed here. */
  readonly #bequeathed = new Recent<number, true>(MAX_BEQUEATHED);

  constructor(edge: Edge, session: Session) {
    const { table, traffic } = edge.context;
    this.#edge = edge;
    this.#session = session;
    this.intake = new Intake(table, this, session.wireLimits, traffic.fromNodes);
  }

  get areDecided(): boolean {
    return this.#pending.size === 0;
  }

  get rows(): Iterable<Row> {
    return this.#standings.keys();
  }

  get serials(): number[] {
    return Array.from(this.rows, ({ serial }) => serial);
  }

  get bequeathed(): number[] {
    return this.#bequeathed.entries().map(([serial]) => serial);
  }

  orphanAll(): void {
    for (const row of this.rows) this.#edge.context.succession.orphan(row);
  }

  /** Runs `task` once every claim made so far is decided, which may be at once. */
  whenDecided(task: () => void): void {
    if (this.#pending.size === 0) task();
    else this.#waiting.push({ upTo: this.#claimCount, task });
  }

  /** Says who may succeed to the state in a slot. The node is told once its key's home has that. */
  will(slot: number, revision: number, will: readonly string[]): void {
    const row = this.intake.rowAt(slot);
    const standing = this.#standings.get(row) as Standing;
    const denial = this.#session.guard?.holdings.judgeTransfer(row);
    if (denial) {
      this.#session.guard?.deny(Denied.Other, denial);
      return;
    }
    standing.hasWill = true;
    standing.claimed?.amend(will, revision);
  }

  /** Holds every state to the session's new grants. */
  regrant(): void {
    this.mindsMoves = this.#session.guard?.holdings.dependsOnPose ?? false;
    for (const row of this.rows) this.revised(row);
  }

  revised(row: Row): void {
    const { guard } = this.#session;
    const standing = guard && this.#standings.get(row);
    if (!guard || !isHeld(standing)) return;
    standing.denial = guard.holdings.admit(row, standing.hasWill ? { transferTokens: [] } : undefined);
    if (standing.denial) this.#lose(row, false);
  }

  readOpening(reader: Reader): Opening {
    const [{ limits }, from] = [this.#edge, this.#session.peer];
    const [topic, key, serial] = [readText(reader, limits), readText(reader, limits), reader.uint()];
    const { isMadeUp, ...deed } = readClaimOptions(reader, limits);
    if (isMadeUp && !key.startsWith(generatedKeyPrefix(from.nodeId))) throw malformed('a made-up key is not its own');
    return { topic, key, serial, isUnique: isMadeUp, deed, from };
  }

  check({ fields }: Change): void {
    for (const field of fields) if (field.isData) checkPacked(packedOf(field), this.#edge.limits);
  }

  grown(): void {
    this.#session.checkWeight();
  }

  opened(row: Row, { isUnique, deed }: Opening, isNew: boolean): void {
    const { context, heirs } = this.#edge;
    if (!isNew) {
      this.#report(row);
      return;
    }
    const standing: Standing = { status: 'pending', hasWill: deed.transferTokens !== undefined };
    row.incarnation = this.#session.incarnation;
    this.#standings.set(row, standing);
    standing.denial = this.#admit(row, deed);
    if (standing.denial) {
      this.#decide(row, 'forbidden');
      return;
    }
    this.#pending.set(row, ++this.#claimCount);
    standing.claimed = context.claims.claim(row, isUnique, deed, {
      granted: (epoch) => {
        row.onHidden = () => row.isOutdated && this.#lose(row, true);
        context.table.show(row, epoch);
        if (row.isOutdated) return this.#lose(row, true);
        if (deed.token) heirs.announce(row);
        this.#decide(row, 'granted');
      },
      denied: (isSucceeded) => this.#lose(row, isSucceeded),
      transferTokensSet: (revision) =>
        this.#session.tell((out) => out.byte(Down.TransferTokensSet).uint(row.serial).uint(revision)),
    });
    if (standing.status === SUCCEEDED) standing.claimed.release();
  }

  /** The node has left the state to an heir, whose copy may be a moment in coming. */
  outdated(row: Row): void {
    if (this.#standings.get(row)?.hasWill) this.#edge.context.succession.orphan(row);
  }

  closed(row: Row): void {
    this.#standings.get(row)?.claimed?.release();
    this.#standings.delete(row);
    this.#session.guard?.holdings.release(row);
    this.#session.filters.noteOwn(row, false);
    this.#decided(row);
  }

  #admit(row: Row, deed: ClaimOptions): Denial | undefined {
    const holdings = this.#session.guard?.holdings;
    if (!holdings?.admit(row, deed)) return undefined;
    // A node announces its states oldest first, so any that it has passed over are gone, and must not count against a `max`.
    this.intake.dropStale('destroyed');
    return holdings.admit(row, deed);
  }

  #lose(row: Row, isSucceeded: boolean): void {
    const { table, succession } = this.#edge.context;
    const standing = this.#standings.get(row);
    if (!isHeld(standing)) return;
    const cause = standing.denial ? 'forbidden' : standing.status === 'granted' ? 'superseded' : 'id-taken';
    if (isSucceeded && standing.status === 'pending') this.#bequeathed.set(row.serial, true);
    this.#session.guard?.holdings.release(row);
    this.#decide(row, isSucceeded ? SUCCEEDED : cause);
    if (isSucceeded) succession.orphan(row);
    else table.hide(row, 'destroyed');
    standing.claimed?.release();
  }

  #decide(row: Row, status: Standing['status']): void {
    (this.#standings.get(row) as Standing).status = status;
    this.#session.filters.noteOwn(row, status === 'granted');
    this.#report(row);
    this.#decided(row);
  }

  #report(row: Row): void {
    const { status, denial } = this.#standings.get(row) as Standing;
    const session = this.#session;
    // Only a node of a later version knows of succession.
    const code = status === SUCCEEDED && session.version === 1 ? 'superseded' : status;
    if (denial) session.guard?.deny(Denied.State, denial, row.serial);
    else if (status === 'granted') session.tell((out) => out.byte(Down.Granted).uint(row.serial));
    else if (status !== 'pending') session.tell((out) => out.byte(Down.Lost).uint(row.serial).text(code));
  }

  #decided(row: Row): void {
    if (!this.#pending.delete(row) || this.#waiting.length === 0) return;
    const [oldest = Number.POSITIVE_INFINITY] = this.#pending.values();
    const blocked = this.#waiting.findIndex(({ upTo }) => upTo >= oldest);
    for (const { task } of this.#waiting.splice(0, blocked < 0 ? this.#waiting.length : blocked)) task();
  }
}
