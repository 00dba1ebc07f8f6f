// `world.ensure`: objects that exist once, whichever hosts there are. Each id falls to one host, which watches for it and
// makes it when it is missing. If two do, brokers grant the id to one, and the game never hears of the other.
import { checkFunction, checkKeys, checkNumber, invalid } from '../../../base/arguments.js';
import { EarshotError, messageOf, show } from '../../../base/errors.js';
import { isPromise } from '../../../base/kinds.js';
import { checkName } from '../../../protocol/codec/text.js';
import { SURVIVES } from '../../../protocol/world/object-attrs.js';
import type { StoredHead } from '../../../protocol/world/store.js';
import type { Location } from '../../rpc/locate.js';
import type { Authority, MasterHandle } from '../../world/authority.js';
import type { EnsureOptions } from '../../world/lasting.js';
import { flagField, parseSpawn } from '../../world/spawn.js';
import type { SpawnOptions } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';
import { providerOf, type Roster, type RosterMember } from '../roster.js';
import { Search, type Searcher } from '../search.js';
import { parseContent } from '../stored/content.js';
import type { Entrance, NewObject } from '../stored/entrance.js';
import type { Storage } from '../stored/storage.js';
import type { Respawns } from './respawns.js';

/** How often the host that an id falls to looks for it, while another has it; and how often the other hosts do. */
const [OWN_MS, OTHERS_MS] = [1000, 5000];
const SOON_MS = 250;
/** Transfers under way at once. */
const AT_ONCE = 16;

interface Entry {
  readonly create: () => unknown;
  readonly respawnMs: number;
  /** A host that the id does not fall to makes it only if it stays missing, as when the other has not ensured it. */
  missingSinceMs?: number;
  /** What `create` gave while the store could not be read, so that it is not called again and again. */
  made?: Made;
  isReported?: boolean;
  /** When this host first read its latest tombstone, by its own clock. That bounds the wait, if brokers' is set back. */
  tombstone?: { readonly lineage: string; readonly readMs: number };
}

type Made = NewObject & { readonly isPersisted: boolean };

export interface EnsureParts {
  readonly roster: Roster;
  readonly masters: ReadonlyMap<string, MasterHandle>;
  readonly entrance: Entrance;
  readonly respawns: Respawns;
  storage(): Storage | undefined;
  /** Transfers an object to even out the hosts, unless placement does that. */
  share(authority: Authority, to: string): Promise<void>;
}

export class Ensured implements Searcher {
  readonly #env: OwnershipEnv;
  readonly #parts: EnsureParts;
  readonly #entries = new Map<string, Entry>();
  readonly #search: Search;
  /** The hosts that share the ids. */
  #hosts: RosterMember[] = [];
  #isStarted = false;
  /** The roster shows that this host has started. */
  #isAnnounced = false;

  constructor(env: OwnershipEnv, parts: EnsureParts) {
    this.#env = env;
    this.#parts = parts;
    this.#search = new Search(env, this);
    parts.roster.onChanged.push(() => this.#hostsChanged());
    parts.respawns.onDestroyed.push((id) => this.#search.look(id));
  }

  /** A later call for an id replaces an earlier one. */
  add(id: string, create: () => unknown, options: EnsureOptions): void {
    const { client } = this.#env;
    client.checkOpen();
    checkName(id, 'ensure.id', client.limits);
    checkFunction(create, 'ensure.create');
    checkKeys(options, 'ensure', ['respawnMs']);
    const { respawnMs = 0 } = options;
    if (respawnMs !== Number.POSITIVE_INFINITY) checkNumber(respawnMs, 'ensure.respawnMs', 0);
    this.#entries.set(id, { create, respawnMs });
    this.#search.look(id);
  }

  has(id: string): boolean {
    return this.#entries.has(id);
  }

  respawnMsOf(id: string): number {
    return this.#entries.get(id)?.respawnMs ?? 0;
  }

  /** The node is a host, and has loaded its share of the store. */
  start(): void {
    if (this.#isStarted) return;
    this.#isStarted = true;
    this.#parts.roster.announce({ ensures: true });
  }

  ended(authority: Authority, isDestroyed: boolean): void {
    const { key } = authority.copy;
    const entry = this.#entries.get(key);
    if (!entry || !authority.master) return;
    entry.missingSinceMs = undefined;
    if (isDestroyed) this.#parts.respawns.destroyed(key, entry.respawnMs);
    else this.#search.look(key, SOON_MS);
  }

  isWanted(id: string): boolean {
    const { roster, masters } = this.#parts;
    return this.#entries.has(id) && this.#isAnnounced && roster.isAccepting && !masters.has(id);
  }

  async found(id: string, found: Location | undefined): Promise<number> {
    // A player's object that has the id does not count. One with a history is a host's that is out of sight.
    const location =
      found && (found.address.history || this.#parts.roster.members.has(found.address.owner)) ? found : undefined;
    const [entry, { client, world }] = [this.#entries.get(id) as Entry, this.#env];
    const isOwn = providerOf(id, this.#hosts) === client.nodeId;
    const waitMs = this.#parts.respawns.waitMs(id, entry.respawnMs);
    entry.missingSinceMs = location || waitMs > 0 ? undefined : (entry.missingSinceMs ?? client.clock.now());
    const mayMake = isOwn || client.clock.now() - (entry.missingSinceMs ?? Number.POSITIVE_INFINITY) >= OTHERS_MS;
    if (!location && waitMs > 0) return Math.min(waitMs, OTHERS_MS);
    if (location || !mayMake) return isOwn ? OWN_MS : OTHERS_MS;
    const storage = this.#parts.storage();
    const stored = await storage?.link.read({ scope: world, id }, true).catch(() => null);
    if (storage && stored && stored.head.deletedMs === 0) {
      if (await storage.loader.isFree(stored.head.holder)) await storage.loader.load(stored);
      return SOON_MS;
    }
    const leftMs = stored ? entry.respawnMs - this.#deadForMs(entry, stored.head) : 0;
    if (leftMs > 0 && entry.respawnMs > 0) return Math.min(leftMs, OTHERS_MS);
    return this.isWanted(id) ? this.#make(id, entry, stored === null ? null : stored?.head) : SOON_MS;
  }

  #deadForMs(entry: Entry, { lineage, deletedMs }: StoredHead): number {
    const { client } = this.#env;
    if (entry.tombstone?.lineage !== lineage) entry.tombstone = { lineage, readMs: client.clock.now() };
    return Math.max(client.now() - deletedMs, client.clock.now() - entry.tombstone.readMs);
  }

  /** `tombstone` is `null` if the store cannot be read, and so may have the object. */
  async #make(id: string, entry: Entry, tombstone: StoredHead | undefined | null): Promise<number> {
    const storage = this.#parts.storage();
    try {
      const made = entry.made ?? this.#parse(id, entry.create());
      entry.made = made.isPersisted && tombstone === null ? made : undefined;
      const destination = made.isPersisted ? storage?.destination(tombstone ?? undefined) : undefined;
      if (made.isPersisted && !destination) throw invalid('persist', 'give host() a store');
      if (!entry.made) await this.#parts.entrance.make(made, destination);
      entry.isReported = false;
      return OWN_MS;
    } catch (cause) {
      const code = cause instanceof EarshotError ? cause.code : 'handler-failed';
      if (!entry.isReported)
        this.#env.client.report(new EarshotError(code, `ensure ${show(id)}: ${messageOf(cause)}`, { cause }));
      entry.isReported = true;
      return OTHERS_MS;
    }
  }

  #parse(id: string, given: unknown): Made {
    const { client, units } = this.#env;
    if (isPromise(given)) throw invalid('create', 'it must not be async');
    parseSpawn(given as SpawnOptions, units, client.limits);
    const { survive, persist, boundTo, takeover, ...object } = given as SpawnOptions;
    if (boundTo !== undefined || takeover) throw invalid('create', 'the object can have neither boundTo nor takeover');
    if ((object.id ?? id) !== id) throw invalid('create', `it gave another id, ${show(object.id)}`);
    const fields = survive || persist ? [flagField(SURVIVES, true)] : [];
    return { id, content: parseContent(this.#env, object, 'create'), fields, isPersisted: persist === true };
  }

  #hostsChanged(): void {
    const [before, hosts] = [this.#hosts, this.#parts.roster.providers(({ ensures }) => ensures)];
    const isAmong = (all: RosterMember[], { peer }: RosterMember): boolean =>
      all.some((other) => other.peer.nodeId === peer.nodeId);
    const isSelf = ({ peer }: RosterMember): boolean => peer.nodeId === this.#env.client.nodeId;
    this.#hosts = hosts;
    this.#isAnnounced ||= this.#parts.roster.members.get(this.#env.client.nodeId)?.ensures === true;
    // Others have a moment to tell a new host what is waiting to respawn.
    for (const id of this.#entries.keys()) this.#search.look(id, hosts.length > 1 ? SOON_MS : 0);
    const newcomers = hosts.filter((member) => !isAmong(before, member) && !isSelf(member));
    if (newcomers.length > 0) this.#env.timers.after(SOON_MS, () => void this.#shareWith(newcomers));
  }

  /** Gives new hosts the objects that now fall to them. */
  async #shareWith(newcomers: readonly RosterMember[]): Promise<void> {
    const { masters, share } = this.#parts;
    const ids = this.#entries.keys();
    const work = async (): Promise<void> => {
      for (const id of ids) {
        const [master, to] = [masters.get(id), providerOf(id, this.#hosts)];
        if (!master || master.pinned || !newcomers.some(({ peer }) => peer.nodeId === to)) continue;
        await share(master.authority, to as string).catch(() => {});
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
  }
}
