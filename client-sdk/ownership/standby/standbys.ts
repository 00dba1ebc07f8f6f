import type { EarshotError } from '../../../base/errors.js';
import { newHistory } from '../../../protocol/ownership/history.js';
import type { Snapshot } from '../../../protocol/ownership/snapshot.js';
import { readCopy, STANDBY_ATTRS, wrapField } from '../../../protocol/ownership/standby.js';
import { attrField, dataOf, type Field } from '../../../protocol/pubsub/fields.js';
import type { Holding } from '../../../protocol/pubsub/pubsub.js';
import { nodeTopic } from '../../../protocol/world/topics.js';
import { wireLimits } from '../../../protocol/world/wire-limits.js';
import type { Authority } from '../../world/authority.js';
import { UNCONTESTED } from '../../world/presence.js';
import { wirePose } from '../../world/spawn.js';
import type { OwnershipEnv } from '../environment.js';
import { chooseFor, type Roster } from '../roster.js';
import { withSpareRoom } from '../spare-room.js';
import { whyUnfit } from '../stored/marks.js';
import { CallQueue } from '../transfer/call-queue.js';
import type { OutgoingTransfers } from '../transfer/outgoing-transfers.js';
import { poseOf } from '../transfer/snapshots.js';
import { newToken, setToken } from '../transfer/tokens.js';
import type { CopyWriter } from './copy-stream.js';
import type { LoggedCalls } from './logged-calls.js';
import type { Receipts } from './receipts.js';

/** The host that will adopt an object, its transfer token, and the state that carries its copy. */
interface Standby {
  readonly nodeId: string;
  readonly token: string;
  readonly state: Holding;
  readonly writer: CopyWriter;
}

/** The owner's side of `survive`: streams each such object to another host, on another broker where there is one. */
export class Standbys {
  readonly #env: OwnershipEnv;
  readonly #roster: Roster;
  readonly #outgoing: OutgoingTransfers;
  readonly #receipts: Receipts;
  /** `undefined` while there is no other host. */
  readonly #standbys = new Map<Authority, Standby | undefined>();
  /** A standby that has been replaced keeps its copy, and may adopt, until the next is known to have one. */
  readonly #formers = new Map<Authority, Standby>();

  constructor(env: OwnershipEnv, roster: Roster, outgoing: OutgoingTransfers, receipts: Receipts) {
    this.#receipts = receipts;
    this.#env = env;
    this.#roster = roster;
    this.#outgoing = outgoing;
    roster.onChanged.push(() => {
      for (const authority of this.#standbys.keys()) this.#review(authority);
    });
  }

  add(authority: Authority): void {
    const { client } = this.#env;
    if (this.#standbys.has(authority)) return;
    // The node joins the roster though it may be no host, since that is where standbys learn that it has been lost.
    if (this.#standbys.size === 0) {
      this.#roster.announce({});
      withSpareRoom(client, () =>
        this.#roster.open().catch((error: EarshotError) => error.code === 'closed' || client.report(error)),
      );
    }
    this.#standbys.set(authority, undefined);
    authority.backup = this.#callsOf(authority).stream;
    this.#receipts.add(authority);
    // Callers are asked to keep their calls only by a node whose token lets it have standbys, and so answer their polls.
    const announce = (): void => {
      if (authority.claim.isOver) return;
      this.#receipts.open();
      this.#callsOf(authority).announce();
    };
    if (this.#roster.isHost) announce();
    else
      withSpareRoom(client, () =>
        this.#roster
          .open()
          .then(announce)
          .catch(() => {}),
      );
    this.#review(authority);
  }

  remove(authority: Authority): void {
    this.#standbys.get(authority)?.state.delete();
    this.#formers.get(authority)?.state.delete();
    this.#formers.delete(authority);
    if (this.#standbys.delete(authority)) this.#receipts.remove(authority);
  }

  has(authority: Authority): boolean {
    return this.#standbys.get(authority) !== undefined;
  }

  /** The node is closing, so its standbys need not wait to find that out. */
  offerAllOnClose(): void {
    for (const [authority, standby] of this.#standbys)
      if (standby && !authority.draft)
        this.#outgoing.offerOnClose(authority, standby.nodeId, standby.token, this.#rollBack(authority, standby));
  }

  /** A handler with `retry` that has not finished never will. So the object goes on from the standby's copy, as after a crash. */
  #rollBack(authority: Authority, { state }: Standby): Partial<Snapshot> | undefined {
    const [{ clock, limits }, calls] = [this.#env.client, this.#callsOf(authority)];
    const pose = calls.heldPose;
    if (!pose) return undefined;
    const all = state.allFields();
    const attrs = Object.fromEntries(all.map(({ name, value }) => [name, value]));
    const data = Object.fromEntries(all.filter(({ isData }) => isData).map((field) => [field.name, dataOf(field)]));
    const { fields, log } = readCopy(attrs, data, limits);
    if (!log) return undefined;
    calls.end(false);
    const history = newHistory(clock, authority.address.generation + 1, log.history);
    return { pose, fields, log: { ...log, history }, lastCalls: [], bodyVersion: undefined };
  }

  /** Picks another standby, unless the present one is still fit. */
  #review(authority: Authority): void {
    const { client, timers } = this.#env;
    // A node that is cut off loses sight of every host, and its standbys are about to be needed.
    if (client.status !== 'connected') return;
    const { members, brokerId } = this.#roster;
    const otherHosts = this.#roster.otherHosts.filter((member) => !whyUnfit(member, authority));
    const [before, formerBefore] = [this.#standbys.get(authority), this.#formers.get(authority)];
    const apart = otherHosts.filter((member) => member.broker !== brokerId);
    const fit = apart.length > 0 ? apart : otherHosts;
    if (fit.some(({ peer }) => peer.nodeId === before?.nodeId)) return;
    const nodeId = chooseFor(authority.copy.key, fit)?.peer.nodeId;
    // With no host to take its place, one that is out of touch may yet come back; one that drains must be let go.
    const former = [formerBefore, before].find((standby) => {
      const member = standby && members.get(standby.nodeId);
      return member && (nodeId !== undefined || member.isLost);
    });
    if (!before && !nodeId && former === formerBefore) return;
    for (const old of [before, formerBefore]) if (old !== former) old?.state.delete();
    const standby = nodeId === undefined ? undefined : this.#streamTo(nodeId, authority);
    const { stream } = this.#callsOf(authority);
    this.#standbys.set(authority, standby);
    if (former) this.#formers.set(authority, former);
    else this.#formers.delete(authority);
    if (former !== formerBefore) setToken(authority, 'former-standby', former?.token);
    setToken(authority, 'standby', standby?.token);
    stream.connect(standby?.writer, former?.writer);
    this.#callsOf(authority).standbyReplaced();
    if (!standby || !former) return;
    const release = (): void => {
      timer.cancel();
      if (this.#standbys.get(authority) === standby) this.#releaseFormer(authority);
    };
    // The confirmation may be lost. But a standby that had no copy by then would have been replaced.
    const timer = timers.after(client.graceMs, release);
    stream.whenCopied(release);
  }

  #releaseFormer(authority: Authority): void {
    const former = this.#formers.get(authority);
    if (!former) return;
    this.#formers.delete(authority);
    this.#callsOf(authority).stream.disconnectFormer();
    former.state.delete();
    setToken(authority, 'former-standby', undefined);
  }

  #streamTo(nodeId: string, authority: Authority): Standby {
    const { client, world, units } = this.#env;
    const token = newToken(client.clock);
    authority.saver?.copying();
    const state = client.hold({
      topic: nodeTopic('standby', nodeId, world),
      key: undefined,
      pose: wirePose(poseOf(authority), units),
      fields: [
        attrField(STANDBY_ATTRS.id, authority.copy.key),
        attrField(STANDBY_ATTRS.lineage, authority.address.lineage),
        attrField(STANDBY_ATTRS.generation, authority.address.generation + 1),
        attrField(STANDBY_ATTRS.token, token),
      ],
      holder: UNCONTESTED,
      limits: wireLimits(client.limits),
      isOverhead: true,
    });
    const write = (fields: readonly Field[]): void => {
      try {
        state.setFields(fields);
      } catch (error) {
        // The user's write was within its limits, and has been made, so it must not throw.
        client.report(error as EarshotError);
      }
    };
    const setFields = (fields: readonly Field[]): void => write(fields.map(wrapField));
    setFields(authority.allFields());
    const writer: CopyWriter = {
      key: state.key,
      setPose: (x, y, heading, z) => state.setPose(x, y, heading, z),
      setFields,
      setOwnFields: this.#roster.members.get(nodeId)?.confirms ? write : undefined,
    };
    return { nodeId, token, state, writer };
  }

  #callsOf(authority: Authority): LoggedCalls {
    return CallQueue.of(this.#env, authority).startLog();
  }
}
