// The indexes of one topic, and who pays for them.
import { isSameList } from '../../base/arrays.js';
import { invariant, isChecking } from '../../base/invariant.js';
import type { AttrSource } from '../../protocol/codec/scalars.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { widening } from '../../protocol/pubsub/filter.js';
import { componentOf } from '../../protocol/pubsub/records.js';
import { type Plan, Scheme, UNSORTED } from '../matching/scheme.js';
import { AttrPartitions } from './attr-partitions.js';
import type { Quota } from './node-memory.js';
import { BUCKET_BYTES, Partition } from './partition.js';
import type { QueryListener } from './range-query.js';
import type { Row } from './row.js';
import type { StateTable } from './table.js';

/** A partition by `x` and `y` alone. It, the one by `lon` and `lat`, and the unsorted one are charged to nobody. */
export const BY_PLACE: Plan = { scheme: new Scheme([], ['x', 'y']), hashes: UNSORTED.hashes };
const BY_DEGREES: Plan = { scheme: new Scheme([], ['lon', 'lat']), hashes: UNSORTED.hashes };
const SHARED = [BY_PLACE, BY_DEGREES, UNSORTED];

/** Every change is filed in each of a topic's `partitions`, so there are at most this many besides those three. */
const MAX_SPECIAL = 8;
/** One node pays for at most this many of them, so that it cannot take them all. */
const MAX_SPECIAL_PER_NODE = 4;

/** A peer's watch pays only for a longer list than this, so that long ones cannot cost the many short ones their index. */
const SHORT_LIST = 8;

/** A watch, as a user of a partition. */
export interface PartitionUser {
  /** What the watch's node is charged to. A peer broker's watch has none. */
  readonly quota: Quota | undefined;
  /** What all of a peer broker's watches share for their `in` lists. */
  readonly peerQuota?: Quota;
  /** A partition of this many rows is being built for the watch. */
  noteBuild(rowCount: number): void;
  /** Nobody can pay for the watch's partition any longer. It must acquire another, and release this one. */
  evict(): void;
}

/** One watch's use of a partition, with the trees in which it must look. */
export interface Lease {
  readonly user: PartitionUser;
  readonly partition: Partition;
  readonly hashes: readonly number[];
}

interface Account {
  readonly leases: Set<Lease>;
  /** It is one of the `AttrPartitions`. There is no bound on those, so a peer's watch must pay too. */
  readonly isByAttr: boolean;
  /** Set while a node pays for the partition. */
  payment: { readonly lease: Lease; readonly quota: Quota; readonly bytes: number } | undefined;
  isClosing: boolean;
}

/**
 * The indexes of one topic. They exist only while something watches the topic, and only for the attributes that its
 * watches ask about. A watch that cannot have the partition that suits it best gets a coarser one, and tests more rows.
 */
export class WatchedTopic<W> {
  /** Those in which every row is filed. */
  partitions: readonly Partition[] = [];
  /** The watches that follow a state, by that state's key. */
  readonly followers = new Map<string, Set<W>>();
  /** Those who are told of each changed row of a publisher, by publisher. */
  readonly halos = new Map<Peer, Set<{ noteMove(row: Row): void }>>();
  watchCount = 0;
  /** During a tick, whether any of its rows has been filed. */
  isDirty = false;
  readonly #name: string;
  readonly #table: StateTable;
  readonly #isLocalOnly: boolean;
  readonly #accounts = new Map<Partition, Account>();
  #byAttr: AttrPartitions | undefined;
  /** Nodes that had no room for a partition. Only building it shows that, so they may not make the broker try again. */
  readonly #refused = new WeakSet<Quota>();

  constructor(name: string, table: StateTable, isLocalOnly: boolean) {
    this.#name = name;
    this.#table = table;
    this.#isLocalOnly = isLocalOnly;
  }

  find(key: string): Row | undefined {
    const row = this.#table.find(this.#name, key);
    return row?.isLocal || !this.#isLocalOnly ? row : undefined;
  }

  /** Gives the user the partition that `plan` asks for, or else one by fewer attributes. */
  acquire(user: PartitionUser, plan: Plan, axes: readonly string[]): Lease {
    const { scheme } = plan;
    // Two values may have one hash, and no tree may be searched twice.
    const hashes = plan.hashes.length > 1 ? [...new Set(plan.hashes)] : plan.hashes;
    const { equals } = scheme;
    const shared = SHARED.find((each) => isSameList(axes, each.scheme.axes)) ?? UNSORTED;
    const isByPlace = shared !== UNSORTED;
    if (equals.length > 0 || (axes.length > 0 && !isByPlace)) {
      const lease =
        this.#leaseSpecial(user, this.#existing(equals, scheme.axes) ?? scheme, hashes) ??
        (isByPlace ? undefined : this.#leaseSpecial(user, this.#existing(equals, []), hashes)) ??
        (isByPlace ? undefined : this.#leaseByAttr(user, plan));
      if (lease) return lease;
    }
    return this.#lease(user, this.#existing([], shared.scheme.axes) ?? this.#build(shared.scheme, user), shared.hashes);
  }

  release(lease: Lease): void {
    const { user, partition, hashes } = lease;
    const account = this.#accounts.get(partition) as Account;
    if (isChecking) invariant(account?.leases.has(lease), 'a partition is released only by one who uses it');
    account.leases.delete(lease);
    listQuotaOf(user, hashes)?.giveBack(listBytes(hashes));
    if (account.leases.size === 0) {
      refund(account);
      this.#accounts.delete(partition);
      if (!this.#byAttr?.delete(partition)) this.partitions = this.partitions.filter((each) => each !== partition);
      else if (this.#byAttr.oldest) this.#billIfChanged(this.#byAttr.oldest);
      else this.#byAttr = undefined;
    } else if (account.payment?.lease === lease) this.#bill(account);
  }

  /** In a tick, files a changed row in each partition, and moves the halos that it is a master of. */
  file(row: Row): void {
    this.isDirty = true;
    for (const partition of this.partitions) partition.file(row);
    if (this.#byAttr && (row.isLocal || !this.#isLocalOnly)) this.#byAttr.file(row);
    const halos = this.halos.size > 0 ? this.halos.get(row.from) : undefined;
    if (halos) for (const halo of halos) halo.noteMove(row);
  }

  /** Once a tick's rows are filed. */
  wakeQueries(): void {
    for (const partition of this.partitions) partition.wakeQueries();
    if (this.#byAttr) for (const partition of this.#byAttr.dirty) partition.wakeQueries();
  }

  /** The listeners of the queries that may overlap the square of half-width `extent` round an event. */
  near(attrs: AttrSource, extent: number): Set<QueryListener> {
    const listeners = new Set<QueryListener>();
    for (const { scheme, roots } of this.partitions) {
      const hash = scheme.hashOf(attrs);
      const [x, y] = [scheme.coordinate(attrs, 0), scheme.coordinate(attrs, 1)];
      if (hash === undefined || Number.isNaN(x + y)) continue;
      const [dx, dy] = [widening(scheme.axes[0], extent), widening(scheme.axes[1], extent)];
      roots.get(hash)?.visit({ x0: x - dx, y0: y - dy, x1: x + dx, y1: y + dy }, ({ queries }) => {
        if (queries) for (const { listener } of queries.keys()) listeners.add(listener);
      });
    }
    return listeners;
  }

  /** Clears the tick's changes, and charges for the partitions as they now are. */
  endTick(): void {
    this.isDirty = false;
    const byAttr = this.#byAttr;
    const changed = byAttr ? [...this.partitions, ...byAttr.dirty] : this.partitions;
    byAttr?.dirty.clear();
    for (const partition of changed) partition.endTick();
    for (const partition of changed) this.#billIfChanged(partition);
    if (byAttr?.oldest) this.#billIfChanged(byAttr.oldest);
  }

  follow(key: string, watch: W): void {
    this.followers.set(key, (this.followers.get(key) ?? new Set<W>()).add(watch));
  }

  unfollow(key: string, watch: W): void {
    const watches = this.followers.get(key);
    if (watches?.delete(watch) && watches.size === 0) this.followers.delete(key);
  }

  #existing(equals: readonly string[], axes: readonly string[]): Partition | undefined {
    return this.partitions.find(({ scheme }) => isSameList(scheme.equals, equals) && isSameList(scheme.axes, axes));
  }

  /** Given a scheme, it builds the partition if there is room. */
  #leaseSpecial(
    user: PartitionUser,
    wanted: Partition | Scheme | undefined,
    hashes: readonly number[],
  ): Lease | undefined {
    const { quota } = user;
    if (!wanted || (wanted instanceof Partition ? this.#accounts.get(wanted)?.isClosing : !this.#mayBuild(quota)))
      return undefined;
    if (listQuotaOf(user, hashes)?.tryTake(listBytes(hashes)) === false) return undefined;
    if (wanted instanceof Partition) return this.#lease(user, wanted, hashes);
    return this.#paidFor(this.#lease(user, this.#build(wanted, user), hashes));
  }

  /** A partition by the first of the plan's attributes alone. A pose is not listed among a row's attributes. */
  #leaseByAttr(user: PartitionUser, { scheme, firstHashes }: Plan): Lease | undefined {
    const [[name], quota] = [scheme.equals, user.quota ?? user.peerQuota];
    if (!firstHashes || componentOf(name) >= 0 || !quota || this.#refused.has(quota)) return undefined;
    const hashes = [...new Set(firstHashes)];
    const existing = this.#existing([name], []) ?? this.#byAttr?.get(name);
    if (existing) return this.#leaseSpecial(user, existing, hashes);
    if (listQuotaOf(user, hashes)?.tryTake(listBytes(hashes)) === false) return undefined;
    this.#byAttr ??= new AttrPartitions(this.#rows(user));
    user.noteBuild(this.#byAttr.rowCount(name));
    const partition = this.#byAttr.build(name);
    this.#accounts.set(partition, { leases: new Set(), isByAttr: true, payment: undefined, isClosing: false });
    return this.#paidFor(this.#lease(user, partition, hashes));
  }

  /** The first lease of a partition is kept only if its user has room for that. */
  #paidFor(lease: Lease): Lease | undefined {
    const account = this.#accounts.get(lease.partition) as Account;
    if (this.#pay(account, lease)) return lease;
    this.#refused.add(payerOf(account, lease) as Quota);
    this.release(lease);
    return undefined;
  }

  /** The rows that a new index is built from, at the user's cost. */
  #rows(user: PartitionUser): Row[] {
    const rows = [...this.#table.inTopic(this.#name)];
    user.noteBuild(rows.length);
    return this.#isLocalOnly ? rows.filter(({ isLocal }) => isLocal) : rows;
  }

  #mayBuild(quota: Quota | undefined): boolean {
    if (quota && this.#refused.has(quota)) return false;
    const special = this.partitions.filter(({ scheme }) => !SHARED.some((plan) => plan.scheme === scheme));
    const paid = special.filter((partition) => quota && this.#accounts.get(partition)?.payment?.quota === quota);
    return special.length < MAX_SPECIAL && paid.length < MAX_SPECIAL_PER_NODE;
  }

  #build(scheme: Scheme, user: PartitionUser): Partition {
    const partition = new Partition(scheme, this.#rows(user));
    this.#accounts.set(partition, { leases: new Set(), isByAttr: false, payment: undefined, isClosing: false });
    this.partitions = [...this.partitions, partition];
    return partition;
  }

  #lease(user: PartitionUser, partition: Partition, hashes: readonly number[]): Lease {
    const lease = { user, partition, hashes };
    this.#accounts.get(partition)?.leases.add(lease);
    return lease;
  }

  #bytesOf(partition: Partition): number {
    return partition.bytes + (this.#byAttr?.oldest === partition ? this.#byAttr.sharedBytes : 0);
  }

  #billIfChanged(partition: Partition): void {
    const account = this.#accounts.get(partition);
    if (account?.payment && account.payment.bytes !== this.#bytesOf(partition)) this.#bill(account);
  }

  #pay(account: Account, lease: Lease): boolean {
    const [quota, bytes] = [payerOf(account, lease), this.#bytesOf(lease.partition)];
    if (quota?.tryTake(bytes) === false) return false;
    account.payment = quota && { lease, quota, bytes };
    return true;
  }

  /** The first user who has room pays for the partition. If none has, they all go to a coarser one. */
  #bill(account: Account): void {
    refund(account);
    for (const lease of account.leases) if (this.#pay(account, lease)) return;
    account.isClosing = true;
    // They would each try to build it again.
    if (account.isByAttr) for (const lease of account.leases) this.#refused.add(payerOf(account, lease) as Quota);
    for (const { user } of [...account.leases]) user.evict();
  }
}

/** A watch's own charge covers one tree. Each further value of an `in` list has a tree too. */
function listBytes(hashes: readonly number[]): number {
  return BUCKET_BYTES * Math.max(0, hashes.length - 1);
}

function listQuotaOf({ quota, peerQuota }: PartitionUser, hashes: readonly number[]): Quota | undefined {
  return quota ?? (hashes.length > SHORT_LIST ? peerQuota : undefined);
}

function payerOf({ isByAttr }: Account, { user }: Lease): Quota | undefined {
  return user.quota ?? (isByAttr ? user.peerQuota : undefined);
}

function refund(account: Account): void {
  account.payment?.quota.giveBack(account.payment.bytes);
  account.payment = undefined;
}
