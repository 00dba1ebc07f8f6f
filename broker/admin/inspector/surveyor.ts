// Gathers what the inspector shows, by asking every broker of the cluster for a report.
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
import { focusReportOf } from './focus-report.js';
import { NodeMeter } from './node-meter.js';
import { columnsOf, MOST_LISTED, objectReportOf } from './object-reports.js';

export interface SurveyQuestion {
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

type FullQuestion = SurveyQuestion & { readonly object?: ObjectReport };

/** A node that nobody has asked about for this long is measured no more. */
const METER_IDLE_MS = 5000;
const MOST_WORLDS = 200;

/** Every broker's part in the inspector, with an admin port or without. It does nothing until it is asked. */
export class Surveyor {
  readonly #context: BrokerContext;
  readonly #surveyed: Surveyed;
  readonly #url: () => string;
  readonly #find: Poll<{ world: string; id: string }, ObjectReport | null>;
  readonly #survey: Poll<FullQuestion, BrokerReport>;
  readonly #meters = new Map<Downlink, { readonly meter: NodeMeter; readonly expiry: CoalescedTask }>();

  constructor(context: BrokerContext, surveyed: Surveyed, polls: Polls, url: () => string) {
    this.#context = context;
    this.#surveyed = surveyed;
    this.#url = url;
    this.#find = polls.define('find', ({ world, id }, answer) => answer(this.#describe(world, id)));
    this.#survey = polls.define('survey', (question, answer) => answer(this.#report(question)));
  }

  get meterCount(): number {
    return this.#meters.size;
  }

  /**
   * Asks every broker for a report, and lists this broker's first. The object is looked up beforehand, since the node's
   * broker may never have been sent it.
   */
  async survey(question: SurveyQuestion, id?: string): Promise<{ brokers: BrokerReport[]; object?: ObjectReport }> {
    const object = id === undefined ? undefined : await this.#lookFor(question.world, id);
    const full = { ...question, object };
    const others = await new Promise<BrokerReport[]>((resolve) => this.#survey.ask(full, resolve));
    return { brokers: [this.#report(full), ...others], object };
  }

  close(): void {
    for (const downlink of this.#meters.keys()) this.#stopMetering(downlink);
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
    return row?.isLocal ? objectReportOf(row, id, worlds.setupOf(world).rules.holdsProps) : null;
  }

  #report({ world, node, box, object }: FullQuestion): BrokerReport {
    const { id, time, traffic } = this.#context;
    const { table, worlds, dynfilter, sessions, overlay } = this.#surveyed;
    const topic = worldTopic('objects', world);
    const rows = [...table.inTopic(topic)].filter(({ isLocal }) => isLocal);
    const downlink = node === undefined ? undefined : sessions.get(node)?.downlink;
    const cells = dynfilter?.stats().cells.filter((cell) => cell.topic === topic) ?? [];
    return {
      id,
      url: this.#url(),
      timeMs: time.now(),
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
      focus: downlink && focusReportOf(downlink, this.#meterOf(downlink), table, worlds, topic, object),
    };
  }

  #meterOf(downlink: Downlink): NodeMeter {
    const { clock } = this.#context;
    const entry = this.#meters.get(downlink) ?? {
      meter: new NodeMeter(downlink, clock),
      expiry: new CoalescedTask(clock, () => this.#stopMetering(downlink)),
    };
    this.#meters.set(downlink, entry);
    entry.expiry.cancel();
    entry.expiry.after(METER_IDLE_MS);
    return entry.meter;
  }

  #stopMetering(downlink: Downlink): void {
    const entry = this.#meters.get(downlink);
    entry?.expiry.cancel();
    entry?.meter.close();
    this.#meters.delete(downlink);
  }
}

function nodeReport({ peer, feed, sentBytes }: Downlink, topic: string): NodeReport {
  let follows: string | undefined;
  for (const { area, isHalo } of feed.watches) {
    if (area.spec.topic === topic && !isHalo) follows ??= area.spec.follow || undefined;
  }
  return [peer.nodeId, peer.user ?? null, follows ?? null, sentBytes];
}
