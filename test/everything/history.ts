// The model of a world whose objects may have two masters for a while, and may lose their last writes. An object's versions
// form a tree: an adoption starts a branch at the version that the standby had. No code here comes from the product.
import type { Master } from '../../client-sdk/index.js';
import { type ObjectVersion, type Sighting, type TrueObject, TrueWorld } from '../../testing/conformance/model.js';

/** A node, as the model knows it. */
export interface Someone {
  readonly name: string;
  readonly id: string;
}

export interface Version extends ObjectVersion {
  readonly number: number;
  readonly parent: Version | undefined;
  readonly writer: MasterRecord;
  /** By caller and way of calling, the number of the last call whose effect this version has. */
  readonly lastCalls: Readonly<Record<string, number>>;
}

/** One master of an object, from its spawn or `gain` until it ends. */
export interface MasterRecord {
  readonly object: TrackedObject;
  readonly host: Someone;
  readonly master: Master;
  readonly sinceMs: number;
  /** The version with which it was gained. */
  readonly first: Version | undefined;
  head: Version;
  /** Another host has had the time to get a copy, and none has stopped since. */
  hasStandby: boolean;
  /** The game has offered it to another host. What is written during a transfer reaches no view until that has ended. */
  wasOffered?: boolean;
  /** `how` is `destroyed`, `host stopped`, or the reason that `lost` gave. */
  end?: { readonly atMs: number; readonly how: string };
}

export class TrackedObject implements TrueObject {
  readonly possibleOwners: Set<string>;
  readonly versions: Version[] = [];
  readonly masters: MasterRecord[] = [];

  constructor(
    readonly id: string,
    readonly type: string,
    readonly born: number,
    readonly survives: boolean,
    /** The player whose avatar it is. */
    readonly boundTo: Someone | undefined,
    /** When the `join` fired that it was spawned for. */
    readonly joinedAtMs: number | undefined,
    hostIds: Set<string>,
  ) {
    this.possibleOwners = hostIds;
  }

  /** Tells it from others that have had its id. */
  get name(): string {
    return `${this.boundTo ? `${this.boundTo.name}'s avatar` : this.id} #${this.born}`;
  }

  get subject(): { objectId: string } {
    return { objectId: this.id };
  }

  get living(): MasterRecord[] {
    return this.masters.filter(({ end }) => !end);
  }

  get exists(): boolean {
    return this.masters.some(({ end }) => !end);
  }

  get owner(): string {
    return this.#present.host.id;
  }

  get current(): number {
    return this.#present.head.number;
  }

  /** The master that ended last, once all have. */
  get lastToEnd(): MasterRecord {
    return this.masters.reduce((last, each) => (each.end.atMs >= last.end.atMs ? each : last));
  }

  get #present(): MasterRecord {
    return this.living.at(-1) ?? this.lastToEnd;
  }
}

export class History extends TrueWorld {
  declare readonly objects: TrackedObject[];
  /** Every node that has been a game server. */
  readonly hostIds = new Set<string>();

  /**
   * Objects that a view has shown back on a host which had given them up, each with its number of masters at the time. That
   * is right if the object was on its way there, and it then gets one more.
   */
  readonly returns = new Map<TrackedObject, number>();

  get livingMasters(): MasterRecord[] {
    return this.objects.flatMap(({ living }) => living);
  }

  avatarsOf(player: Someone): TrackedObject[] {
    return this.objects.filter(({ boundTo }) => boundTo === player);
  }

  /**
   * A new owner may undo writes that it never had. But a view goes back if it shows an earlier write of the same master, or
   * returns to a master from which the one that it showed has come.
   */
  override goesBack(object: TrackedObject, last: Sighting, next: Sighting): boolean {
    const { versions, masters } = object;
    const [before, after] = [versions[last.version], versions[next.version]];
    if (!before || !after || after.writer.host.id !== next.owner) return false;
    // The object has come back to its writer, as a new master.
    if (masters.some(({ host, first }) => first === after && host.id === next.owner)) return false;
    let at = before;
    while (at && at.writer !== after.writer) at = at.writer.first;
    if (!at || (at === before && after.number >= before.number)) return false;
    // Only a master that has ended can be followed by another on the same host.
    if (!after.writer.end) return true;
    this.returns.set(object, masters.length);
    return false;
  }
}
