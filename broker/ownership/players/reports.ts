// What one broker knows of a player, which it reports to the broker of a host that asks.
import { type PlayerQuestion, Question } from '../../../protocol/ownership/players.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import type { BrokerContext } from '../../context.js';
import type { Row } from '../../state/row.js';
import type { StateTable } from '../../state/table.js';
import { USUAL_BEATS } from '../absences.js';
import type { Publisher, Publishers, SessionOrigin } from '../publishers.js';

export interface PlayerReport {
  /** The node has a session here, and is in the world or may be about to say so. */
  readonly isPresent: boolean;
  /** A new join number if the player is connected here, and otherwise 0. */
  readonly join: number;
  /** No host can have been given a join number for it before. */
  readonly isFirst: boolean;
  /** Another host here has its lease; a host is claiming that, or an object that is bound to it; or the lost id is held. */
  readonly isHosted: boolean;
  /** Another host here has its lease for a later `join` than the one asked about. */
  readonly hasRejoined: boolean;
}

/** Join numbers count up to this within one incarnation of a node. */
const JOINS_PER_INCARNATION = 2 ** 32;
const MAX_INCARNATION = 2 ** 20;
/** Ample time for a standby to claim an object. */
const ADOPTION_MS = 1500;

export class PlayerReports {
  readonly #context: BrokerContext;
  readonly #table: StateTable;
  readonly #publishers: Publishers;
  /** The presences for which a join number has been given out. */
  readonly #numbered = new WeakSet<Row>();
  #joinCount = 0;

  constructor(context: BrokerContext, table: StateTable, publishers: Publishers) {
    this.#context = context;
    this.#table = table;
    this.#publishers = publishers;
  }

  /**
   * False if a host of the world may have a standby copy that it has yet to adopt: it is out of touch with this broker, or
   * has just come back, and gives what it had in sight `graceMs` to appear again.
   */
  areHostsInTouch(world: string): boolean {
    const { clock, settings } = this.#context;
    const settledMs = clock.now() - settings.graceMs - ADOPTION_MS;
    return this.#hostsOf(world).every(
      ({ isConnected, quietBeats, returnedAtMs }) =>
        isConnected && quietBeats <= USUAL_BEATS && returnedAtMs < settledMs,
    );
  }

  /** The brokers that have a host of the world, or the lease of one of these players. */
  brokersOfHosts(world: string, nodeIds: readonly string[]): string[] {
    const leases = nodeIds.map((nodeId) => this.#table.find(worldTopic('seats', world), nodeId));
    return [...this.#table.inTopic(worldTopic('hosts', world)), ...leases].flatMap((row) => row?.origin?.id ?? []);
  }

  originOf(nodeId: string): SessionOrigin | undefined {
    return this.#publishers.get(nodeId)?.node;
  }

  reportOn(world: string, asker: string, { kind, nodeId, join, lostId }: PlayerQuestion): PlayerReport {
    const node = this.#publishers.get(nodeId);
    const presence = node && presenceOf(node, world);
    const isPresent = presence !== undefined || node?.isSettled === false;
    const lease = this.#ownRow(worldTopic('seats', world), nodeId);
    const rivalLease = lease?.from.nodeId === asker ? undefined : lease;
    const hasRejoined = Number(rivalLease?.get('join')) > join;
    if (kind !== Question.Join) return { isPresent, hasRejoined, join: 0, isFirst: false, isHosted: false };
    const holder = lostId === '' ? undefined : this.#ownRow(worldTopic('objects', world), lostId);
    return {
      isPresent,
      hasRejoined,
      ...(presence && node.isConnected ? this.#number(node, presence) : { join: 0, isFirst: false }),
      isHosted: holder !== undefined || rivalLease !== undefined || this.#isBeingClaimed(world, nodeId),
    };
  }

  /**
   * A player's joins are numbered by the broker that it is connected to. Each later session of the player has a higher
   * incarnation, so the numbers rise wherever it goes, and no clock has a part in them.
   */
  #number(node: Publisher, presence: Row): Pick<PlayerReport, 'join' | 'isFirst'> {
    const isFirst = !this.#numbered.has(presence) && presence.serial > node.lastBroughtSerial;
    this.#numbered.add(presence);
    this.#joinCount = (this.#joinCount % (JOINS_PER_INCARNATION - 1)) + 1;
    return { join: Math.min(presence.incarnation, MAX_INCARNATION) * JOINS_PER_INCARNATION + this.#joinCount, isFirst };
  }

  #isBeingClaimed(world: string, nodeId: string): boolean {
    const isClaiming = (host: Publisher): boolean =>
      [...host.pendingRowsOn(worldTopic('objects', world))].some(({ boundTo }) => boundTo === nodeId) ||
      [...host.pendingRowsOn(worldTopic('seats', world))].some(({ key }) => key === nodeId);
    return this.#hostsOf(world).some(isClaiming);
  }

  #ownRow(topic: string, key: string): Row | undefined {
    const row = this.#table.find(topic, key);
    return row?.isLocal && !row.isOrphan ? row : undefined;
  }

  #hostsOf(world: string): Publisher[] {
    const own = [...this.#table.inTopic(worldTopic('hosts', world))].filter(({ isLocal }) => isLocal);
    return own.flatMap(({ from }) => this.#publishers.get(from.nodeId) ?? []);
  }
}

function presenceOf(node: Publisher, world: string): Row | undefined {
  for (const row of node.rowsOn(worldTopic('players', world))) if (row.isVisible) return row;
  return undefined;
}
