// One broker's answers to the inspector's questions, from what it holds itself.
import type { Box } from '../../../base/box.js';
import type { Axes, BrokerReport, BrokerSummary, ObjectReport, SearchHit, Space } from '../../../protocol/survey.js';
import { AXES } from '../../../protocol/world/object-attrs.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import type { BrokerContext } from '../../context.js';
import type { DynFilter } from '../../dynfilter/dynfilter.js';
import type { Overlay } from '../../overlay/overlay.js';
import type { Downlink } from '../../sessions/downlink.js';
import type { Sessions } from '../../sessions/sessions.js';
import type { StateTable } from '../../state/table.js';
import type { Worlds } from '../../worlds/worlds.js';
import { focusReportOf } from './focus-report.js';
import type { LostPeers } from './lost-peers.js';
import type { NodeMeter } from './node-meter.js';
import { nodeReportsOf } from './node-reports.js';
import { columnsOf, doorsOf, MOST_LISTED, objectReportOf } from './object-reports.js';
import { searchBroker } from './search.js';
import { shownTopics, spaceOf, topicOf } from './spaces.js';
import { statesReportOf } from './state-reports.js';

export interface SurveyQuestion {
  readonly world: string;
  /** Asks for this topic's states in place of the world's objects. */
  readonly topic?: string;
  readonly axes?: Axes;
  readonly node?: string;
  /** What the page shows, in multiples of the precision. */
  readonly box?: Box;
}

export type FullQuestion = SurveyQuestion & { readonly object?: ObjectReport };

export interface FindQuestion {
  readonly space: Space;
  readonly id: string;
}

/** What a survey reports on. */
export interface Surveyed {
  readonly table: StateTable;
  readonly worlds: Worlds;
  readonly dynfilter: DynFilter | undefined;
  readonly sessions: Sessions;
  readonly overlay: Overlay | undefined;
  readonly lostPeers: LostPeers;
}

/** Of worlds, and of topics. The search finds the rest. */
const MOST_NAMES = 200;

export function spaceIn({ world, topic }: SurveyQuestion): Space {
  return topic === undefined ? { kind: 'world', name: world } : { kind: 'topic', name: topic };
}

export class Reporter {
  readonly #context: BrokerContext;
  readonly #surveyed: Surveyed;
  readonly #url: () => string;
  readonly #meterOf: (downlink: Downlink) => NodeMeter;

  constructor(context: BrokerContext, surveyed: Surveyed, url: () => string, meterOf: (node: Downlink) => NodeMeter) {
    this.#context = context;
    this.#surveyed = surveyed;
    this.#url = url;
    this.#meterOf = meterOf;
  }

  /** An object that is not in the world asked about is looked for in the others, since characters move between them. */
  find({ space, id }: FindQuestion): ObjectReport | null {
    const { table, worlds } = this.#surveyed;
    for (const topic of [topicOf(space), ...(space.kind === 'world' ? table.topics : [])]) {
      const [row, home] = [table.find(topic, id), spaceOf(topic)];
      if (!row?.isLocal || home?.kind !== space.kind) continue;
      return objectReportOf(row, this.#context.id, home, home.kind === 'world' ? worlds.setupOf(home.name) : undefined);
    }
    return null;
  }

  search(text: string): SearchHit[] {
    return searchBroker(this.#surveyed.table, this.#downlinks(), text);
  }

  summary(topic?: string, node?: string): BrokerSummary {
    const { id, time, traffic, settings } = this.#context;
    const { sessions, overlay, lostPeers } = this.#surveyed;
    return {
      id,
      url: this.#url(),
      timeMs: time.now(),
      ...this.#holdings(),
      lost: lostPeers.list(),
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
      nodes: nodeReportsOf(this.#downlinks(), { maxLagMs: settings.limits.maxLagMs, topic, node }),
    };
  }

  report(question: FullQuestion): BrokerReport {
    const { world, axes = AXES, node, box, object } = question;
    const { table, worlds, dynfilter, sessions } = this.#surveyed;
    const topic = topicOf(spaceIn(question));
    const policy = worlds.policyOf(topic);
    const rows = [...table.inTopic(topic)].filter(({ isLocal }) => isLocal);
    const downlink = node === undefined ? undefined : sessions.get(node)?.downlink;
    const cells = (policy && dynfilter?.stats().cells.filter((cell) => cell.topic === topic)) ?? [];
    const [present] = table.inTopic(worldTopic('players', world));
    return {
      ...this.summary(topic, node),
      objectCount: rows.length,
      objects: columnsOf(rows, axes, box),
      doors: policy ? doorsOf(rows, policy.units) : [],
      states: policy ? undefined : statesReportOf(rows, this.#downlinks(), topic, axes),
      isJoined: present !== undefined,
      cells: cells.slice(0, MOST_LISTED).map(({ column, row, ratio }) => [column, row, Number(ratio.toFixed(3))]),
      focus: downlink && focusReportOf(downlink, this.#meterOf(downlink), this.#surveyed, { topic, axes, object }),
    };
  }

  #holdings(): Pick<BrokerSummary, 'worlds' | 'topics' | 'totals'> {
    const { table } = this.#surveyed;
    const [names, counts] = [
      { world: [] as string[], topic: [] as string[] },
      { world: 0, topic: 0 },
    ];
    for (const topic of shownTopics(table)) {
      const space = spaceOf(topic);
      if (!space) continue;
      if (names[space.kind].length < MOST_NAMES) names[space.kind].push(space.name);
      for (const { isLocal } of table.inTopic(topic)) if (isLocal) counts[space.kind]++;
    }
    return { worlds: names.world, topics: names.topic, totals: { objects: counts.world, states: counts.topic } };
  }

  #downlinks(): Downlink[] {
    return Array.from(this.#surveyed.sessions.values(), ({ downlink }) => downlink);
  }
}
