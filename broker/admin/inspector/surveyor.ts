import type { Box } from '../../../base/box.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import type { BrokerReport, NodeReport, ObjectReport } from '../../../protocol/survey.js';
import { worldOfObjects, worldTopic } from '../../../protocol/world/topics.js';
import type { BrokerContext } from '../../context.js';
import type { DynFilter } from '../../dynfilter/dynfilter.js';
import type { Overlay } from '../../overlay/overlay.js';
import type { Poll, Polls } from '../../overlay/polls.js';
import type { Downlink } from '../../sessions/downlink.js';
import type { Sessions } from '../../sessions/sessions.js';
import type { StateTable } from '../../state/table.js';
import type { Worlds } from '../../worlds/worlds.js';
import { focusOn } from './focus.js';
import { columnsOf, describe, MOST_LISTED } from './objects.js';
import { Tap } from './tap.js';

export interface Question {
  readonly world: string;
  readonly node?: string;
  /** What the page shows, in multiples of the precision. */
  readonly box?: Box;
}

/** What a survey reports on. */
export interface Surveyed {
  readonly table: StateTable;
  readonly worlds: Worlds;
  readonly dynfilter: DynFilter | undefined;
  readonly sessions: Sessions;
  readonly overlay: Overlay | undefined;
}

type FullQuestion = Question & { readonly object?: ObjectReport };

/** A node that nobody has asked about for this long is measured no more. */
const TAP_LEASE_MS = 5000;
const MOST_WORLDS = 200;

/** Every broker's part in the inspector, with an admin port or without. It does nothing until it is asked. */
export class Surveyor {
  readonly #context: BrokerContext;
  readonly #surveyed: Surveyed;
  readonly #url: () => string;
  readonly #find: Poll<{ world: string; id: string }, ObjectReport | null>;
  readonly #survey: Poll<FullQuestion, BrokerReport>;
  readonly #taps = new Map<Downlink, { readonly tap: Tap; readonly lapse: CoalescedTask }>();

  constructor(context: BrokerContext, surveyed: Surveyed, polls: Polls, url: () => string) {
    this.#context = context;
    this.#surveyed = surveyed;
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
    for (const downlink of this.#taps.keys()) this.#untap(downlink);
  }

  async #lookFor(world: string, id: string): Promise<ObjectReport | undefined> {
    const own = this.#describe(world, id);
    if (own) return own;
    const answers = await new Promise<(ObjectReport | null)[]>((resolve) => this.#find.ask({ world, id }, resolve));
    return answers.find(Boolean) ?? undefined;
  }

  #describe(world: string, key: string): ObjectReport | null {
    const { id } = this.#context;
    const { table, worlds } = this.#surveyed;
    const row = table.find(worldTopic('objects', world), key);
    return row?.isLocal ? describe(row, id, worlds.setupOf(world).rules.holdsProps) : null;
  }

  #report({ world, node, box, object }: FullQuestion): BrokerReport {
    const { id, clock, traffic } = this.#context;
    const { table, worlds, dynfilter, sessions, overlay } = this.#surveyed;
    const topic = worldTopic('objects', world);
    const rows = [...table.inTopic(topic)].filter(({ isLocal }) => isLocal);
    const downlink = node === undefined ? undefined : sessions.get(node)?.downlink;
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
      nodes: [...sessions.values()].slice(0, MOST_LISTED).map((each) => nodeReport(each.downlink, topic)),
      objectCount: rows.length,
      objects: columnsOf(rows, table.poses, box),
      cells: cells.slice(0, MOST_LISTED).map(({ column, row, ratio }) => [column, row, Number(ratio.toFixed(3))]),
      focus: downlink && focusOn(downlink, this.#tap(downlink), table, worlds, topic, object),
    };
  }

  #tap(downlink: Downlink): Tap {
    const { clock } = this.#context;
    const lease = this.#taps.get(downlink) ?? {
      tap: new Tap(downlink, clock),
      lapse: new CoalescedTask(clock, () => this.#untap(downlink)),
    };
    this.#taps.set(downlink, lease);
    lease.lapse.cancel();
    lease.lapse.after(TAP_LEASE_MS);
    return lease.tap;
  }

  #untap(downlink: Downlink): void {
    const lease = this.#taps.get(downlink);
    lease?.lapse.cancel();
    lease?.tap.close();
    this.#taps.delete(downlink);
  }
}

function nodeReport({ peer, feed, sentBytes }: Downlink, topic: string): NodeReport {
  let follows: string | undefined;
  for (const { area, group } of feed.watches) {
    if (area.spec.topic === topic && !group) follows ??= area.spec.follow || undefined;
  }
  return [peer.nodeId, peer.user ?? null, follows ?? null, sentBytes];
}
