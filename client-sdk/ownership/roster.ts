import { hashText } from '../../base/hash.js';
import { ABSENT, CUT_OFF } from '../../protocol/ownership/hosts.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { attrField, type Field } from '../../protocol/pubsub/fields.js';
import type { Data, Holding, Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { JoinedWorld } from '../world/context.js';
import { NOWHERE, UNCONTESTED } from '../world/presence.js';
import type { Host } from '../world/types.js';

/** What a node says of itself. */
interface Standing {
  /** It takes objects and players. */
  readonly accepts: boolean;
  /** It listens for `join`, and for `leave`. */
  readonly greets: boolean;
  readonly mourns: boolean;
  readonly broker: string;
  /** 0 for no limit. */
  readonly capacity: number;
  readonly halo: number;
}

export interface Member extends Standing {
  readonly peer: Peer;
  /** Brokers have not heard from it for most of `graceMs`. */
  readonly isOut: boolean;
  /** What it has given to `report`. */
  readonly data: Data;
}

/** The one of several nodes that a key falls to. Nodes that know the same ones agree. */
export function choose(key: string, among: readonly Member[]): Member | undefined {
  const weight = ({ peer }: Member): number => hashText(key, hashText(peer.nodeId));
  return among.length > 0 ? among.reduce((a, b) => (weight(b) > weight(a) ? b : a)) : undefined;
}

/** The hosts of a world, and other nodes whose objects must survive them. Each has a state on one topic. */
export class Roster implements Observer<string> {
  /** By node id, this node included. */
  readonly members = new Map<string, Member>();
  /** Called when anything but a member's data has changed. */
  readonly listeners: (() => void)[] = [];
  /** `host()` has been called, though the node may have drained since. */
  isHost = false;
  readonly #world: JoinedWorld;
  readonly #hosts: Map<string, Host>;
  #standing: Standing = { accepts: false, greets: false, mourns: false, broker: '', capacity: 0, halo: 0 };
  #watch: Watching | undefined;
  #own: Holding | undefined;
  #isChanged = false;

  constructor(world: JoinedWorld, hosts: Map<string, Host>) {
    this.#world = world;
    this.#hosts = hosts;
    world.client.onAttached.push(() => this.#own && this.announce({}));
    world.client.onClosed(() => hosts.clear());
  }

  get isAccepting(): boolean {
    return this.#standing.accepts;
  }

  get broker(): string {
    return this.#world.client.welcome.session.split('.')[0];
  }

  /** The members that take objects now. */
  get takers(): Member[] {
    return [...this.members.values()].filter(({ accepts, isOut }) => accepts && !isOut);
  }

  /** Those of them that are not this node. */
  get others(): Member[] {
    return this.takers.filter(({ peer }) => peer.nodeId !== this.#world.client.nodeId);
  }

  /** Resolves once the members are known. */
  async open(): Promise<void> {
    this.#watch ??= this.#world.client.watch({ topic: this.#topic, filter: [] }, this);
    try {
      await this.#watch.inForce();
    } catch (error) {
      // Or it would be refused again, and reported, on every connection.
      this.#watch.close();
      throw error;
    }
  }

  /** Resolves once all that members have said so far is known here, this node's own standing included. */
  async refresh(): Promise<void> {
    this.#watch?.update({ topic: this.#topic, filter: [] });
    await this.open();
  }

  /** Makes this node a member, or changes its standing. */
  announce(changes: Partial<Standing>): void {
    this.#standing = { ...this.#standing, ...changes, broker: this.broker };
    const fields = Object.entries(this.#standing).map(([name, value]) => attrField(name, value));
    if (this.#own) this.#own.setFields(fields);
    else
      this.#own = this.#world.client.hold({
        topic: this.#topic,
        key: undefined,
        pose: NOWHERE,
        fields,
        holder: UNCONTESTED,
        isOverhead: true,
      });
  }

  /** Tells the other members something of this node's, such as its load. */
  report(fields: readonly Field[]): void {
    this.#own?.setFields(fields);
  }

  enter(state: Seen, data: Data): string {
    this.update(state.from.nodeId, state, data);
    return state.from.nodeId;
  }

  update(nodeId: string, { attrs, from }: Seen, data: Data): void {
    const before = this.members.get(nodeId);
    const standing = {
      accepts: attrs.accepts === true,
      greets: attrs.greets === true,
      mourns: attrs.mourns === true,
      broker: String(attrs.broker),
      capacity: Number(attrs.capacity),
      halo: Number(attrs.halo),
      isOut: attrs[ABSENT] === true || attrs[CUT_OFF] === true,
    };
    this.members.set(nodeId, { ...standing, peer: from, data });
    if (Object.entries(standing).every(([name, value]) => before?.[name as keyof Member] === value)) return;
    this.#isChanged = true;
    const { accepts, isOut, capacity, halo } = standing;
    if (!accepts || isOut) this.#hosts.delete(nodeId);
    else
      this.#hosts.set(
        nodeId,
        Object.freeze({ ...from, capacityBytesPerSecond: capacity || Number.POSITIVE_INFINITY, halo }),
      );
  }

  leave(nodeId: string): void {
    this.members.delete(nodeId);
    this.#hosts.delete(nodeId);
    this.#isChanged = true;
  }

  settled(): void {
    if (!this.#isChanged) return;
    this.#isChanged = false;
    for (const listener of this.listeners) listener();
  }

  get #topic(): string {
    return worldTopic('hosts', this.#world.site.world);
  }
}
