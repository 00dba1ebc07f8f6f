// The states that one node publishes.

import { EarshotError } from '../../base/errors.js';
import type { Reader } from '../../protocol/codec/bytes.js';
import { checkPacked } from '../../protocol/codec/check-packed.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { readText } from '../../protocol/codec/scalars.js';
import { checkLimit, isPastLimit, type Limits } from '../../protocol/limits.js';
import { Denied, Down } from '../../protocol/messages.js';
import { type ClaimOptions, HAS_SUCCESSOR, readClaimOptions } from '../../protocol/pubsub/claim-options.js';
import { isEngineTopic } from '../../protocol/pubsub/events.js';
import { packedOf } from '../../protocol/pubsub/fields.js';
import { generatedKeyPrefix } from '../../protocol/pubsub/keys.js';
import type { Change } from '../../protocol/pubsub/records.js';
import type { Guard } from '../access/guard.js';
import type { Denial } from '../access/permit.js';
import type { BrokerContext } from '../context.js';
import { FencedStates } from '../geofences/fenced-states.js';
import type { Geofences } from '../geofences/geofences.js';
import type { Denials } from '../limits/denials.js';
import { readableLimits } from '../limits/readable-limits.js';
import { type ClaimStatus, NodeClaims } from '../ownership/node-claims.js';
import type { PublishingParts } from '../ownership/publishing-parts.js';
import { ChangeCopies } from '../state/change-copies.js';
import { Intake, type Source } from '../state/intake.js';
import type { Identity, Row } from '../state/row.js';
import type { Downlink } from './downlink.js';
import { HostedWorlds } from './hosted-worlds.js';
import { type NodeInfo, speaksVersion2, speaksVersion3 } from './node-info.js';

type NodeOpening = Identity & { readonly isUnique: boolean; readonly options: ClaimOptions };

export type StateParts = PublishingParts & { readonly geofences?: Geofences };

export interface NodeStatesListener {
  /** The node has been granted a state's key, or no longer has it. */
  held(row: Row, isHeld: boolean): void;
  /** The node's states take more memory than they did. It throws if that is too much. */
  grown(): void;
  /** Their changes make the broker send so many bytes, as `maxDeliveredBytesPerSecond` counts them. */
  copied(bytes: number): void;
}

/**
 * Reads one node's states, checks them against its token, and tells the node the outcome of the claims for their keys.
 */
export class NodeStates implements Source<NodeOpening> {
  readonly isLocal = true;
  readonly sendsVersion2: boolean;
  needsMoves = false;
  needsData = false;
  readonly intake: Intake<NodeOpening>;
  readonly claims: NodeClaims;
  readonly readableLimits: Limits;
  readonly copies: ChangeCopies | undefined;
  readonly #limits: Limits;
  readonly #node: NodeInfo;
  readonly #denials: Denials;
  readonly #downlink: Downlink;
  readonly #listener: NodeStatesListener;
  readonly #hosted: HostedWorlds;
  readonly #geofences: Geofences | undefined;
  #fenced: FencedStates | undefined;
  #guard: Guard | undefined;

  constructor(
    context: BrokerContext,
    node: NodeInfo,
    downlink: Downlink,
    denials: Denials,
    publishing: StateParts,
    listener: NodeStatesListener,
  ) {
    this.#limits = context.wireLimits;
    this.readableLimits = readableLimits(context.wireLimits);
    this.copies = Number.isFinite(node.limits.maxDeliveredBytesPerSecond)
      ? new ChangeCopies(context.clock, context.settings.tickMs, listener.copied)
      : undefined;
    this.sendsVersion2 = !speaksVersion3(node);
    this.#node = node;
    this.#denials = denials;
    this.#downlink = downlink;
    this.#listener = listener;
    this.#geofences = publishing.geofences;
    this.intake = new Intake(publishing.table, this, node.wireLimits, context.traffic.fromNodes);
    this.claims = new NodeClaims(publishing, {
      statusChanged: (row, status) => {
        if (status.name !== 'granted') this.#guard?.holdings.release(row);
        listener.held(row, status.name === 'granted');
        this.#report(row, status);
        this.#fenced?.decided(row, status.name === 'granted');
      },
      transferTokensSet: (row, revision) =>
        downlink.tell((out) => out.byte(Down.TransferTokensSet).uint(row.serial).uint(revision)),
      isHost: ({ topic }) => this.#hosted.has(topic),
    });
    this.#hosted = new HostedWorlds(this.claims);
  }

  /** Sets the transfer tokens of the state in a slot. The node is told once the key's home has them. */
  setTransferTokens(slot: number, revision: number, tokens: readonly string[]): void {
    const row = this.intake.rowAt(slot);
    if (!row) return;
    const denial = this.#guard?.holdings.judgeTransfer(row);
    if (denial) this.#guard?.deny(Denied.Other, denial);
    else this.claims.setTransferTokens(row, tokens, revision);
  }

  /** Checks every state again, against the session's new grants. */
  regrant(guard: Guard): void {
    this.#guard = guard;
    this.needsMoves = guard.holdings.dependsOnPose || this.#fenced?.needsMoves === true;
    this.needsData = guard.holdings.dependsOnData;
    this.#hosted.regrant(guard.permit);
    for (const row of this.claims.rows) this.revised(row);
  }

  revised(row: Row): void {
    const guard = this.#guard;
    const { claims } = this;
    // Without a token or a fence, only an engine's states are judged.
    if (!(guard || this.#fenced || isEngineTopic(row.topic)) || !claims.isOpen(row)) return;
    this.#hosted.note(row);
    const denial = guard
      ? guard.holdings.admit(row, claims.hasTransferTokens(row) ? { transferTokens: [] } : undefined)
      : this.#hosted.judge(row);
    if (denial) claims.forbid(row, denial);
    else this.#fenced?.revised(row);
  }

  readOpening(reader: Reader): NodeOpening {
    const [limits, from] = [this.readableLimits, this.#node.peer];
    const [topic, key, serial] = [readText(reader, limits), readText(reader, limits), reader.uint()];
    const { isMadeUp, ...options } = readClaimOptions(reader, limits);
    if (isMadeUp && !key.startsWith(generatedKeyPrefix(from.nodeId))) throw malformed('a made-up key is not its own');
    return { topic, key, serial, isUnique: isMadeUp, options, from };
  }

  check(change: Change, identity: Identity): EarshotError | undefined {
    try {
      checkSizes(change, identity, this.#limits);
      return undefined;
    } catch (error) {
      if (!isPastLimit(error)) throw error;
      checkSizes(change, identity, this.readableLimits);
      return error;
    }
  }

  refused({ serial }: Identity, error: EarshotError): void {
    this.#denials.state(error, serial);
  }

  grown(): void {
    this.#listener.grown();
  }

  opened(row: Row, { isUnique, options }: NodeOpening, isNew: boolean): void {
    if (!isNew) {
      this.#report(row, this.claims.statusOf(row));
      return;
    }
    row.incarnation = this.#node.incarnation;
    this.#hosted.note(row);
    const fences = this.#geofences?.on(row.topic);
    if (this.#geofences && fences) {
      this.#fenced ??= new FencedStates(this.#geofences.handovers);
      this.#fenced.opened(row, fences);
      this.needsMoves ||= this.#fenced.needsMoves;
    }
    this.claims.claim(row, isUnique, options, () => this.#admit(row, options));
  }

  outdated(row: Row): void {
    this.claims.keepForSuccessor(row, this.#node.memory.optional);
  }

  closed(row: Row): void {
    this.#hosted.forget(row);
    this.#fenced?.decided(row, false);
    this.claims.release(row, () => {
      this.#guard?.holdings.release(row);
      this.#listener.held(row, false);
    });
  }

  #admit(row: Row, options: ClaimOptions): Denial | undefined {
    const holdings = this.#guard?.holdings;
    if (!holdings) return this.#hosted.judge(row);
    if (!holdings.admit(row, options)) return undefined;
    // A node announces its states oldest first, so any that are still stale have been deleted, and must not count
    // against a grant's `max`.
    this.intake.dropStale('destroyed');
    return holdings.admit(row, options);
  }

  #report({ serial }: Row, status: ClaimStatus): void {
    if (status.name === 'forbidden') {
      if (this.#guard) this.#guard.deny(Denied.State, status.denial, serial);
      else this.#denials.state(new EarshotError('forbidden', status.denial), serial);
    } else if (status.name === 'granted') this.#downlink.tell((out) => out.byte(Down.Granted).uint(serial));
    else if (status.name === 'lost') {
      // The first version of the protocol has no transfers.
      const code = status.code === HAS_SUCCESSOR && !speaksVersion2(this.#node) ? 'superseded' : status.code;
      this.#downlink.tell((out) => out.byte(Down.Lost).uint(serial).text(code));
    }
  }
}

function checkSizes({ fields }: Change, { topic, key }: Identity, limits: Limits): void {
  let longest = Math.max(topic.length, key.length);
  for (const field of fields) {
    const { name, value } = field;
    longest = Math.max(longest, name.length, typeof value === 'string' ? value.length : 0);
    if (field.isData) checkPacked(packedOf(field), limits);
  }
  checkLimit(limits, 'maxTextLength', longest, 'text: length');
}
