// The claims of one node's states, and what happens to a row when its claim is granted or lost.

import { invariant, isChecking } from '../../base/invariant.js';
import { Recent } from '../../base/recent.js';
import { type ClaimOptions, HAS_SUCCESSOR } from '../../protocol/pubsub/claim-options.js';
import { ByTopic } from '../state/by-topic.js';
import type { Quota } from '../state/node-memory.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';
import type { Claimant, Claims, Ticket } from './claims/claims.js';
import type { PublishingParts } from './publishing-parts.js';
import type { Succession } from './succession.js';

/** A claim starts `pending`, may be `granted`, and may end as `lost` or `forbidden`. Those two are final. */
export type ClaimStatus =
  | { readonly name: 'pending' | 'granted' }
  /**
   * Another state has the key. It had the key already (`id-taken`), has taken it since (`superseded`), or is the same
   * object at its next owner (`HAS_SUCCESSOR`).
   */
  | { readonly name: 'lost'; readonly code: 'id-taken' | 'superseded' | typeof HAS_SUCCESSOR }
  /** The node's token does not allow the state. */
  | { readonly name: 'forbidden'; readonly denial: string };

export interface ClaimListener {
  statusChanged(row: Row, status: ClaimStatus): void;
  /** The key's home has this revision of the transfer tokens. */
  transferTokensSet(row: Row, revision: number): void;
  /** Whether the row is a world's object, and the node is a host of that world. */
  isHost(row: Row): boolean;
}

interface NodeClaim {
  status: ClaimStatus;
  /** None until the claim has been made. */
  ticket: Ticket | undefined;
  hasTransferTokens: boolean;
}

const MAX_TRANSFERRED = 4096;
const PENDING: ClaimStatus = { name: 'pending' };
const GRANTED: ClaimStatus = { name: 'granted' };

const topicOf = ({ topic }: Row): string => topic;
const isOpen = (claim: NodeClaim | undefined): claim is NodeClaim =>
  claim?.status.name === 'pending' || claim?.status.name === 'granted';

/** One node's claims for the keys of its states. A row is shown once its key is granted, and hidden if the key is lost. */
export class NodeClaims {
  readonly #claims: Claims;
  readonly #table: StateTable;
  readonly #succession: Succession;
  readonly #listener: ClaimListener;
  readonly #byRow = new Map<Row, NodeClaim>();
  /**
   * `#pending` numbers the undecided claims, oldest first. Each task in `#waiting` waits for all claims up to a number.
   */
  readonly #pending = new Map<Row, number>();
  readonly #rowsByTopic = new ByTopic(this.#byRow, topicOf);
  readonly #pendingByTopic = new ByTopic(this.#pending, topicOf);
  readonly #waiting: { upTo: number; task: () => void }[] = [];
  #claimCount = 0;
  readonly #transferred = new Recent<number, true>(MAX_TRANSFERRED);
  readonly #claimant: Claimant = {
    granted: (row, epoch, { token }) => {
      row.onHidden = this.#onHidden;
      this.#table.show(row, epoch);
      if (row.isOutdated) return this.#lose(row, true);
      if (token) this.#succession.announceSuccessor(row);
      this.#setStatus(row, GRANTED);
    },
    denied: (row, hasSuccessor) => this.#lose(row, hasSuccessor),
    transferTokensSet: (row, revision) => this.#listener.transferTokensSet(row, revision),
    isHost: (row) => this.#listener.isHost(row),
  };
  readonly #onHidden = (row: Row): void => {
    if (row.isOutdated) this.#lose(row, true);
  };

  constructor({ claims, table, succession }: PublishingParts, listener: ClaimListener) {
    this.#claims = claims;
    this.#table = table;
    this.#succession = succession;
    this.#listener = listener;
  }

  get areDecided(): boolean {
    return this.#pending.size === 0;
  }

  /** All the node's rows, whatever their status. */
  get rows(): Iterable<Row> {
    return this.#byRow.keys();
  }

  rowsOn(topic: string): Iterable<Row> {
    return this.#rowsByTopic.on(topic);
  }

  pendingRowsOn(topic: string): Iterable<Row> {
    return this.#pendingByTopic.on(topic);
  }

  get serials(): number[] {
    return Array.from(this.rows, ({ serial }) => serial);
  }

  /** The serials of the last few states that the node announced, but that turned out to have a successor. */
  get transferredSerials(): number[] {
    return this.#transferred.entries().map(([serial]) => serial);
  }

  statusOf(row: Row): ClaimStatus {
    return this.#of(row).status;
  }

  /** Whether the row's key is granted, or may yet be. */
  isOpen(row: Row): boolean {
    return isOpen(this.#byRow.get(row));
  }

  hasTransferTokens(row: Row): boolean {
    return this.#byRow.get(row)?.hasTransferTokens === true;
  }

  /** Runs `task` once every claim made so far is decided, which may be at once. */
  whenDecided(task: () => void): void {
    if (this.#pending.size === 0) task();
    else this.#waiting.push({ upTo: this.#claimCount, task });
  }

  /** Claims the key of a new row, unless `judge` gives a reason why the node may not have it. */
  claim(row: Row, isUnique: boolean, options: ClaimOptions, judge: () => string | undefined): void {
    const claim: NodeClaim = {
      status: PENDING,
      ticket: undefined,
      hasTransferTokens: options.transferTokens !== undefined,
    };
    this.#byRow.set(row, claim);
    this.#rowsByTopic.added(row);
    const denial = judge();
    if (denial) {
      this.#setStatus(row, { name: 'forbidden', denial });
      return;
    }
    this.#pending.set(row, ++this.#claimCount);
    this.#pendingByTopic.added(row);
    claim.ticket = this.#claims.claim(row, isUnique, options, this.#claimant);
    // The answer came at once, before there was a ticket to release.
    if (isLostToSuccessor(claim.status)) this.#giveUp(claim);
  }

  /** Says which tokens let another node take the row's key. Those that are left out become void. */
  setTransferTokens(row: Row, tokens: readonly string[], revision: number): void {
    const claim = this.#of(row);
    claim.hasTransferTokens = true;
    if (claim.ticket) this.#claims.amend(claim.ticket, tokens, revision);
  }

  /** The node has become a host of the world whose objects are on `topic`, or has ceased to be one. */
  restate(topic: string): void {
    for (const row of [...this.rowsOn(topic)]) {
      const ticket = this.#byRow.get(row)?.ticket;
      if (ticket) this.#claims.restate(ticket);
    }
  }

  /** Takes an open claim away, since the node's token no longer allows the state. */
  forbid(row: Row, denial: string): void {
    this.#end(row, { name: 'forbidden', denial });
  }

  /**
   * The node drops the row because it has transferred the object. The row stays visible until the successor's copy
   * arrives, if `quota` has room for it.
   */
  keepForSuccessor(row: Row, quota: Quota): void {
    if (this.hasTransferTokens(row)) this.#succession.orphan(row, quota);
  }

  /** The node has a later session. Its rows stay visible until the rows of that session replace them. */
  keepForNextSession(): void {
    for (const row of this.rows) this.#succession.orphan(row);
  }

  /** The row is gone. `released` runs before any task that was waiting for its claim. */
  release(row: Row, released: () => void): void {
    this.#giveUp(this.#byRow.get(row));
    this.#byRow.delete(row);
    this.#rowsByTopic.deleted(row);
    released();
    this.#decided(row);
  }

  #of(row: Row): NodeClaim {
    return this.#byRow.get(row) as NodeClaim;
  }

  #lose(row: Row, hasSuccessor: boolean): void {
    const claim = this.#byRow.get(row);
    if (!isOpen(claim)) return;
    const wasGranted = claim.status.name === 'granted';
    if (hasSuccessor && !wasGranted) this.#transferred.set(row.serial, true);
    this.#end(row, { name: 'lost', code: hasSuccessor ? HAS_SUCCESSOR : wasGranted ? 'superseded' : 'id-taken' });
  }

  #end(row: Row, status: ClaimStatus): void {
    const claim = this.#of(row);
    this.#setStatus(row, status);
    if (isLostToSuccessor(status)) this.#succession.orphan(row);
    else this.#table.hide(row, 'destroyed');
    this.#giveUp(claim);
  }

  #giveUp(claim: NodeClaim | undefined): void {
    if (claim?.ticket) this.#claims.release(claim.ticket);
  }

  #setStatus(row: Row, status: ClaimStatus): void {
    if (isChecking) invariant(this.isOpen(row), 'a claim that is lost or forbidden stays so');
    this.#of(row).status = status;
    this.#listener.statusChanged(row, status);
    this.#decided(row);
  }

  #decided(row: Row): void {
    this.#pendingByTopic.deleted(row);
    if (!this.#pending.delete(row) || this.#waiting.length === 0) return;
    const [oldest = Number.POSITIVE_INFINITY] = this.#pending.values();
    const blocked = this.#waiting.findIndex(({ upTo }) => upTo >= oldest);
    for (const { task } of this.#waiting.splice(0, blocked < 0 ? this.#waiting.length : blocked)) task();
  }
}

function isLostToSuccessor(status: ClaimStatus): boolean {
  return status.name === 'lost' && status.code === HAS_SUCCESSOR;
}
