// Brings an object to the host whose transaction names it.
import { Deferred } from '../../../base/deferred.js';
import { EarshotError, messageOf, show } from '../../../base/errors.js';
import { TransferOp } from '../../../protocol/ownership/transfer.js';
import { type Location, locate } from '../../rpc/locate.js';
import type { Authority, MasterHandle } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import type { Roster } from '../roster.js';
import type { TransferChannel } from '../transfer/channel.js';
import type { OutgoingTransfers } from '../transfer/outgoing-transfers.js';

/** An owner that says nothing is looked for and asked again after this long. */
const ASK_AGAIN_MS = 500;
const POLL_MS = 2;
/** For so long, an owner that is not in the roster may only have yet to be heard of. */
const DOUBT_MS = 100;

type Masters = ReadonlyMap<string, MasterHandle>;

/** The owner's side. An object that is not here is not waited for, or two nodes could wait for each other. */
export function answerPulls(channel: TransferChannel, masters: Masters, outgoing: OutgoingTransfers): void {
  channel.on(TransferOp.Pull, ({ nodeId }, [id]) => {
    const authority = masters.get(String(id))?.authority;
    const decline = (why: string | null): void => channel.trySend(nodeId, TransferOp.NotPulled, id, why);
    if (!authority) return decline(null);
    outgoing.transfer(authority, nodeId).catch((error: EarshotError) => {
      decline(error.code === 'refused' && !authority.transfer && !authority.claim.isOver ? messageOf(error) : null);
    });
  });
}

export class Pulls {
  readonly #env: OwnershipEnv;
  readonly #channel: TransferChannel;
  readonly #roster: Roster;
  readonly #masters: Masters;
  /** By id. Each is resolved when there is news: with the reason, if the owner cannot hand the object over. */
  readonly #awaited = new Map<string, Deferred<string | null>>();

  constructor(env: OwnershipEnv, channel: TransferChannel, roster: Roster, masters: Masters) {
    this.#env = env;
    this.#channel = channel;
    this.#roster = roster;
    this.#masters = masters;
    channel.on(TransferOp.NotPulled, (_from, [id, why]) =>
      this.#awaited.get(String(id))?.resolve(why as string | null),
    );
    env.client.onClosed(() => {
      for (const news of this.#awaited.values()) news.resolve(null);
    });
  }

  arrived(id: string): void {
    this.#awaited.get(id)?.resolve(null);
  }

  /**
   * Finds the owners of those objects that are elsewhere, and rejects if one cannot be had. Call it before any lock is
   * taken, so that a transaction which is bound to fail keeps no other waiting.
   */
  async find(ids: readonly string[]): Promise<Map<string, string | undefined>> {
    const { client, world } = this.#env;
    const locations = await locate(client, world, ids);
    return new Map(await Promise.all(ids.map(async (id, at) => [id, await this.#ownerOf(id, locations[at])] as const)));
  }

  /** Resolves once the object is here, and not on its way out. The caller has the id's lock, so it stays. */
  async bring(id: string, lastOwner: string | undefined, isGivenUp: () => boolean): Promise<Authority | undefined> {
    const { client, timers } = this.#env;
    for (let [owner, refusals] = [lastOwner, 0]; !isGivenUp(); owner = undefined) {
      client.checkOpen();
      const authority = this.#masters.get(id)?.authority;
      if (authority) {
        if (authority.transfer) await timers.sleep(POLL_MS);
        else if (await isGranted(authority)) return authority;
        continue;
      }
      owner ??= (await this.find([id])).get(id);
      const why = owner === undefined || this.#masters.has(id) ? null : await this.#ask(id, owner);
      if (why !== null && ++refusals > 1) throw new EarshotError('refused', why);
    }
    return undefined;
  }

  /** `undefined` if it is here by now, or must be looked for again. */
  async #ownerOf(id: string, location: Location | undefined): Promise<string | undefined> {
    const { members, isHost } = this.#roster;
    if (this.#masters.has(id)) return undefined;
    if (!location) throw new EarshotError('not-found', `no object ${show(id)} is in this world`);
    if (!isHost)
      throw new EarshotError('refused', `${show(id)} is another node's, and this one has not called world.host()`);
    const { owner, history } = location.address;
    if (!members.has(owner)) await this.#env.timers.sleep(DOUBT_MS);
    if (members.get(owner)?.pulls) return owner;
    if (history && !members.has(owner)) return undefined;
    throw new EarshotError('refused', `${show(id)} is held by a node that is no host, or has an earlier release`);
  }

  /** An owner that is this node has the object on its way in. */
  async #ask(id: string, owner: string): Promise<string | null> {
    const { client, timers } = this.#env;
    const news = new Deferred<string | null>();
    const isOwn = owner === client.nodeId;
    if (!isOwn) this.#channel.send(owner, TransferOp.Pull, id);
    const timer = timers.after(isOwn ? POLL_MS : ASK_AGAIN_MS, () => news.resolve(null));
    this.#awaited.set(id, news);
    const why = await news.promise;
    timer.cancel();
    this.#awaited.delete(id);
    if (!this.#masters.has(id)) await timers.sleep(POLL_MS);
    return why;
  }
}

async function isGranted(authority: Authority): Promise<boolean> {
  await authority.claim.ready.catch(() => {});
  return !authority.claim.isOver && !authority.transfer;
}
