// The planner, which decides the shape of the DR-tree.

import type { Box } from '../../../base/box.js';
import type { Clock } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import { type Members, membershipOf } from './members.js';
import type { PlannerMessage, SendControl } from './messages.js';
import { RTree } from './rtree.js';

/** Changes that come within this time make one new tree. */
const GATHER_MS = 5;
/** How long a peer that answers, but has not enrolled, may delay the next tree. */
const PATIENCE_MS = 1000;
const RESHAPE_MS = 3000;
/** After filters have moved, the tree is built afresh if that brings its spread down to this share. */
const RESHAPE_SHARE = 0.75;

/**
 * Lays out the tree. Every peer has a planner, but only the planner of the peer with the least id acts. It tells each
 * peer its place, and lets events flow once all peers have their neighbours' rectangles. It knows only what peers tell
 * it when they enrol, so any peer can take over.
 */
export class Planner {
  readonly #id: string;
  readonly #clock: Clock;
  readonly #members: Members;
  readonly #maxChildren: number;
  readonly #send: SendControl;
  readonly #enrolled = new Map<string, Box | undefined>();
  readonly #review: CoalescedTask;
  readonly #impatience: CoalescedTask;
  readonly #reshape: CoalescedTask;
  #tree: RTree;
  #treeId = 0;
  #unready = new Set<string>();
  /** True if a new tree is needed, even if the peers are the same. */
  #isStale = false;

  constructor(id: string, clock: Clock, members: Members, maxChildren: number, send: SendControl) {
    this.#id = id;
    this.#clock = clock;
    this.#members = members;
    this.#maxChildren = maxChildren;
    this.#send = send;
    this.#tree = new RTree(maxChildren);
    this.#review = new CoalescedTask(clock, () => this.#plan(true));
    this.#impatience = new CoalescedTask(clock, () => this.#plan(false));
    this.#reshape = new CoalescedTask(clock, () => this.#rebuild());
  }

  receive(from: string, message: PlannerMessage): void {
    switch (message.kind) {
      case 'enrol':
        this.#enrolled.set(from, message.box ?? undefined);
        this.#isStale = true;
        this.review();
        break;
      case 'moved':
        if (!this.#enrolled.has(from)) break;
        this.#enrolled.set(from, message.box ?? undefined);
        this.#reshape.after(RESHAPE_MS);
        break;
      case 'withdraw':
        if (this.#enrolled.delete(from)) this.review();
        break;
      case 'ready':
        if (message.epoch !== this.#treeId || !this.#unready.delete(from) || this.#unready.size > 0) break;
        for (const id of this.#tree.peers) this.#send(id, { kind: 'go', epoch: this.#treeId });
    }
  }

  /** The members may have changed. */
  review(): void {
    if (this.#isInCharge) this.#review.after(GATHER_MS);
  }

  close(): void {
    for (const task of [this.#review, this.#impatience, this.#reshape]) task.cancel();
  }

  get #isInCharge(): boolean {
    return this.#members.digest.planner === this.#id;
  }

  #enrolledMembers(): Set<string> {
    return new Set([...this.#enrolled.keys()].filter((id) => this.#members.answering.has(id)));
  }

  #plan(isPatient: boolean): void {
    const [members, tree] = [this.#enrolledMembers(), this.#tree];
    const membership = membershipOf(members);
    if (!this.#isInCharge || (!this.#isStale && membership === membershipOf(tree.peers))) return;
    if (isPatient && members.size < this.#members.answering.size) {
      this.#impatience.after(PATIENCE_MS);
      return;
    }
    this.#impatience.cancel();
    for (const id of tree.peers) if (!members.has(id)) tree.delete(id);
    for (const id of members) tree.set(id, this.#enrolled.get(id));
    // The id is random, so that two planners do not pick the same one.
    const treeId = 1 + this.#clock.randomBytes(4).reduce((sum, byte) => 256 * sum + byte, 0);
    this.#treeId = treeId;
    this.#unready = members;
    this.#isStale = false;
    for (const [id, position] of tree.positions())
      this.#send(id, { kind: 'place', place: { ...position, epoch: treeId, membership } });
  }

  #rebuild(): void {
    if (!this.#isInCharge) return;
    const fresh = new RTree(this.#maxChildren);
    for (const id of this.#tree.peers) for (const tree of [this.#tree, fresh]) tree.set(id, this.#enrolled.get(id));
    if (!(fresh.spread < RESHAPE_SHARE * this.#tree.spread)) return;
    this.#tree = fresh;
    this.#isStale = true;
    this.review();
  }
}
