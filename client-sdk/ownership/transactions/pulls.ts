// Brings an object to the host whose transaction names it.
import { Deferred } from '../../../base/deferred.js';
import { EarshotError, messageOf, show } from '../../../base/errors.js';
import { TransferOp } from '../../../protocol/ownership/transfer.js';
import { locate } from '../../rpc/locate.js';
import type { Authority, MasterHandle } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import type { Roster } from '../roster.js';
import type { TransferChannel } from '../transfer/channel.js';
import type { OutgoingTransfers } from '../transfer/outgoing-transfers.js';

/** An owner that says nothing is looked for and asked again after this long. */
const ASK_AGAIN_MS = 500;
const POLL_MS = 2;
/** For so long, an id that is nowhere, or an owner that is not in the roster, may only have yet to be heard of. */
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

  /** Resolves once the object is here, and not on its way out. The caller has the id's lock, so it stays. */
  async bring(id: string, isGivenUp: () => boolean): Promise<Authority | undefined> {
    const { client, world, timers } = this.#env;
    let [doubts, refusals] = [0, 0];
    while (!isGivenUp()) {
      client.checkOpen();
      const authority = this.#masters.get(id)?.authority;
      if (authority) {
        if (authority.transfer) await timers.sleep(POLL_MS);
        else if (await isGranted(authority)) return authority;
        continue;
      }
      const [location] = await locate(client, world, [id]);
      const owner = location && this.#roster.members.get(location.address.owner);
      if (this.#masters.has(id)) continue;
      if (location && !this.#roster.isHost)
        throw new EarshotError('refused', `${show(id)} is another node's, and this one has not called world.host()`);
      if (owner?.pulls) {
        const why = await this.#ask(id, owner.peer.nodeId);
        if (why !== null && ++refusals > 1) throw new EarshotError('refused', why);
      } else if (doubts++ === 0 || (location?.address.history && !owner)) await timers.sleep(DOUBT_MS);
      else if (!location) throw new EarshotError('not-found', `no object ${show(id)} is in this world`);
      else
        throw new EarshotError('refused', `${show(id)} is held by a node that is no host, or has an earlier release`);
    }
    return undefined;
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
