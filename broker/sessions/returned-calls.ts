// Once an object has been adopted, calls that are still on their way to its lost owner go back to their callers. Only a
// broker can prove that such a call has not run: it has the call's one copy, and has written it to no connection.

import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { unpack } from '../../protocol/codec/values.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { rootOf, startOf } from '../../protocol/ownership/history.js';
import { type Envelope, readEnvelope } from '../../protocol/pubsub/events.js';
import { CallType } from '../../protocol/world/calls.js';
import { HISTORY } from '../../protocol/world/object-attrs.js';
import { worldOfObjects } from '../../protocol/world/topics.js';
import type { BrokerContext } from '../context.js';
import type { Poll, Polls } from '../overlay/polls.js';
import type { Generations } from '../ownership/generations.js';
import { generationOfRow } from '../ownership/rank.js';
import { ExpiringMap } from '../state/expiring-map.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';
import type { NodeInfo } from './node-info.js';
import type { Session } from './session.js';
import type { TellCaller } from './tell-caller.js';

/** A call that its caller keeps. */
interface KeptCall {
  readonly owner: string;
  readonly world: string;
  readonly history: string;
  readonly seq: number;
  readonly isRepeat: boolean;
}

/** Calls of one caller for one history, which the owner's session of that incarnation has not been sent. */
type Returned = [
  caller: string,
  world: string,
  history: string | null,
  seqs: number[],
  owner: string,
  incarnation: number,
  /** The age of that session, unless it is the owner's first. An older call may have run in an earlier one. */
  ageMs: number | null,
];

export interface ReturnedCallsParts {
  readonly table: StateTable;
  readonly generations: Generations;
  readonly tellCaller: TellCaller;
  readonly polls: Polls;
  /** By node id. */
  readonly sessions: ReadonlyMap<string, Session>;
}

const MOST_SEQS = 4096;

function keptCallOf({ topic, data }: Envelope): KeptCall | undefined {
  const [, owner, world] = /^\$call@([^:]+):(.*)$/s.exec(topic) ?? [];
  try {
    const [type, , , , , seq, , , history, isRepeat] = owner ? (unpack(data) as unknown[]) : [];
    const isKept = type === CallType.Call && typeof seq === 'number' && typeof history === 'string';
    return isKept ? { owner, world, history, seq, isRepeat: Boolean(isRepeat) } : undefined;
  } catch {
    return undefined;
  }
}

export class ReturnedCalls {
  readonly #clock: Clock;
  readonly #parts: ReturnedCallsParts;
  /** The generation at which each object's latest history began, by the root of its histories. */
  readonly #starts: ExpiringMap<number>;
  readonly #adopted: Poll<string, null>;
  readonly #returned: Poll<Returned, null>;
  /** Adoptions come in numbers, and one pass over the queues serves them all. */
  readonly #sweep: CoalescedTask;

  constructor({ clock, settings }: BrokerContext, parts: ReturnedCallsParts) {
    this.#clock = clock;
    this.#parts = parts;
    this.#starts = new ExpiringMap(clock, Math.max(settings.graceMs, 2000));
    this.#adopted = parts.polls.define('adopted', (history) => this.#noteHistory(history));
    this.#returned = parts.polls.define('returned', (returned) => this.#tellCaller(returned));
    this.#sweep = new CoalescedTask(clock, () => this.#sweepQueues());
    parts.table.visibilityListeners.add(this.#noteRow);
  }

  /** Takes an event from one of this broker's nodes, if it is a call for a history that has ended. */
  takeFromNode(event: Envelope): boolean {
    const call = this.#outdated(event);
    if (call) this.#deliver(event.from.nodeId, call.world, call.history, [call.seq]);
    return call !== undefined;
  }

  /** Likewise for an event from a peer, which has yet to hear of the adoption. */
  takeFromPeer(event: Envelope): boolean {
    const call = this.#outdated(event);
    const session = call && this.#parts.sessions.get(call.owner);
    if (!session || session.isLeaving) return false;
    this.#giveBack(this.#returnedOf(event.from.nodeId, call, [call.seq], session.node));
    return true;
  }

  /** The node's token does not grant this event. If it is a call, the owner would wait for it until the caller forgets it. */
  forbidden(event: Envelope): void {
    const call = keptCallOf(event);
    if (call) this.#deliver(event.from.nodeId, call.world, null, [call.seq]);
  }

  close(): void {
    this.#parts.table.visibilityListeners.delete(this.#noteRow);
    this.#starts.close();
    this.#sweep.cancel();
  }

  readonly #noteRow = (row: Row): void => {
    const history = row.isLocal && row.isVisible && row.get(HISTORY);
    if (typeof history !== 'string' || worldOfObjects(row.topic) === undefined) return;
    // Only a host can give an object a generation.
    if (generationOfRow(row) === 0 || generationOfRow(row) !== startOf(history)) return;
    this.#noteHistory(history);
    this.#adopted.tell(history);
  };

  #noteHistory(history: string): void {
    const root = rootOf(history);
    this.#starts.set(root, Math.max(startOf(history), this.#starts.get(root) ?? 0));
    this.#sweep.soon();
  }

  #outdated(event: Envelope): KeptCall | undefined {
    const call = this.#starts.isEmpty ? undefined : keptCallOf(event);
    return call && !call.isRepeat && startOf(call.history) < (this.#starts.get(rootOf(call.history)) ?? 0)
      ? call
      : undefined;
  }

  #sweepQueues(): void {
    for (const { downlink, node, isLeaving } of this.#parts.sessions.values()) {
      if (isLeaving || !downlink.eventQueue.hasUnsent) continue;
      const batches = new Map<string, Returned>();
      downlink.eventQueue.withdraw(({ kind, envelope }) => {
        const event = kind === 'call' ? readEnvelope(new Reader(envelope), NO_LIMITS) : undefined;
        const call = event && this.#outdated(event);
        if (!call) return false;
        const [caller, { history }] = [event.from.nodeId, call];
        const batch = batches.get(caller + history) ?? this.#returnedOf(caller, call, [], node);
        batches.set(caller + history, batch);
        if (batch[3].push(call.seq) === MOST_SEQS && batches.delete(caller + history)) this.#giveBack(batch);
        return true;
      });
      for (const batch of batches.values()) this.#giveBack(batch);
    }
  }

  #returnedOf(caller: string, { world, history, owner }: KeptCall, seqs: number[], node: NodeInfo): Returned {
    const ageMs = node.formerBrokerId === undefined ? null : this.#clock.now() - node.sinceMs;
    return [caller, world, history, seqs, owner, node.incarnation, ageMs];
  }

  #giveBack(returned: Returned): void {
    if (this.#parts.sessions.has(returned[0])) this.#tellCaller(returned);
    else this.#returned.tell(returned);
  }

  /** An owner that has had a later session may have been sent the same calls there. */
  #tellCaller([caller, world, history, seqs, owner, incarnation, ageMs]: Returned): void {
    const { sessions, generations } = this.#parts;
    if (sessions.has(caller) && generations.noteIncarnation(owner, incarnation))
      this.#deliver(caller, world, history, seqs, ageMs);
  }

  #deliver(caller: string, world: string, history: string | null, seqs: number[], ageMs: number | null = null): void {
    const session = this.#parts.sessions.get(caller);
    if (session) this.#parts.tellCaller(session.node, world, [CallType.Returned, 0, history, seqs, ageMs]);
  }
}
