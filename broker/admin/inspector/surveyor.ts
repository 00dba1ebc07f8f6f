import type { Box } from '../../../base/box.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import type { BrokerReport, NodeReport, ObjectReport } from '../../../protocol/survey.js';
import { worldOfObjects, worldTopic } from '../../../protocol/world/topics.js';
import type { BrokerContext } from '../../context.js';
import type { Poll } from '../../overlay/polls.js';
import type { Session } from '../../sessions/session.js';
import type { Edge } from '../../sessions/sessions.js';
import { focusOn } from './focus.js';
import { columnsOf, describe, MOST_LISTED } from './objects.js';
import { Tap } from './tap.js';

export interface Question {
  readonly world: string;
  readonly node?: string;
  /** What the page shows, in multiples of the precision. */
  readonly box?: Box;
}

type FullQuestion = Question & { readonly object?: ObjectReport };

/** A node that nobody has asked about for this long is measured no more. */
const TAP_LEASE_MS = 5000;
const MOST_WORLDS = 200;

/** Every broker's part in the inspector, with an admin port or without. It does nothing until it is asked. */
export class Surveyor {
  readonly #context: BrokerContext;
  readonly #edge: Edge;
  readonly #url: () => string;
  readonly #find: Poll<{ world: string; id: string }, ObjectReport | null>;
  readonly #survey: Poll<FullQuestion, BrokerReport>;
  readonly #taps = new Map<Session, { readonly tap: Tap; readonly lapse: CoalescedTask }>();

  constructor(edge: Edge, url: () => string) {
    const { polls } = edge.context;
    this.#context = edge.context;
    this.#edge = edge;
    this.#url = url;
    this.#find = polls.define('find', ({ world, id }, answer) => answer(this.#describe(world, id)));
    this.#survey = polls.define('survey', (question, answer) => answer(this.#report(question)));
  }

  get tapCount(): number {
    return this.#taps.size;
  }

  /** Asks every broker, this one first. The object is found beforehand, since the node's broker may never be sent it. */
  async survey(question: Question, id?: string): Promise<{ brokers: BrokerReport[]; object?: ObjectReport }> {
    const object = id === undefined ? undefined : await this.#lookFor(question.world, id);
    const full = { ...question, object };
    const others = await new Promise<BrokerReport[]>((resolve) => this.#survey.ask(full, resolve));
    return { brokers: [this.#report(full), ...others], object };
  }

  close(): void {
    for (const session of this.#taps.keys()) this.#untap(session);
  }

  async #lookFor(world: string, id: string): Promise<ObjectReport | undefined> {
    const own = this.#describe(world, id);
    if (own) return own;
    const answers = await new Promise<(ObjectReport | null)[]>((resolve) => this.#find.ask({ world, id }, resolve));
    return answers.find(Boolean) ?? undefined;
  }

  #describe(world: string, key: string): ObjectReport | null {
    const { table, id, worlds } = this.#context;
    const row = table.find(worldTopic('objects', world), key);
    return row?.isLocal ? describe(row, id, worlds.setupOf(world).rules.holdsProps) : null;
  }

  #report({ world, node, box, object }: FullQuestion): BrokerReport {
    const { id, clock, table, traffic, dynfilter } = this.#context;
    const { sessions, overlay } = this.#edge;
    const topic = worldTopic('objects', world);
    const rows = [...table.inTopic(topic)].filter(({ isLocal }) => isLocal);
    const session = node === undefined ? undefined : sessions.get(node);
    const cells = dynfilter?.stats().cells.filter((cell) => cell.topic === topic) ?? [];
    return {
      id,
      url: this.#url(),
      timeMs: clock.now(),
      worlds: [...table.topics].flatMap((each) => worldOfObjects(each) ?? []).slice(0, MOST_WORLDS),
      bytesToNodes: traffic.toNodes.wireBytes,
      updates: traffic.toNodes.messages.update,
      father: overlay?.routing.stats().tree?.ancestors[0],
      links: (overlay?.members ?? []).map(({ id: to, isSilent, sentBytes, polledBytes, link }) => ({
        to,
        isSilent,
        sentBytes: sentBytes - polledBytes,
        backlogBytes: link.bufferedBytes,
      })),
      nodeCount: sessions.size,
      nodes: [...sessions.values()].slice(0, MOST_LISTED).map((each) => nodeReport(each, topic)),
      objectCount: rows.length,
      objects: columnsOf(rows, table.poses, box),
      cells: cells.slice(0, MOST_LISTED).map(({ column, row, ratio }) => [column, row, Number(ratio.toFixed(3))]),
      focus: session && focusOn(session, this.#tap(session), this.#context, topic, object),
    };
  }

  #tap(session: Session): Tap {
    const { clock } = this.#context;
    const lease = this.#taps.get(session) ?? {
      tap: new Tap(session, clock),
      lapse: new CoalescedTask(clock, () => this.#untap(session)),
    };
    this.#taps.set(session, lease);
    lease.lapse.cancel();
    lease.lapse.after(TAP_LEASE_MS);
    return lease.tap;
  }

  #untap(session: Session): void {
    const lease = this.#taps.get(session);
    lease?.lapse.cancel();
    lease?.tap.close();
    this.#taps.delete(session);
  }
}

function nodeReport({ peer, feed, sentBytes }: Session, topic: string): NodeReport {
  let follows: string | undefined;
  for (const { area, group } of feed.watches) {
    if (area.spec.topic === topic && !group) follows ??= area.spec.follow || undefined;
  }
  return [peer.nodeId, peer.user ?? null, follows ?? null, sentBytes];
}
