import type { FocusReport, ObjectReport, Verdict } from '../../../protocol/survey.js';
import type { Downlink } from '../../sessions/downlink.js';
import { slotsOf } from '../../state/feed.js';
import type { Row } from '../../state/row.js';
import type { StateTable } from '../../state/table.js';
import type { WorldPolicy, Worlds } from '../../worlds/worlds.js';
import { MOST_LISTED } from './objects.js';
import { Outlook } from './outlook.js';
import type { Tap } from './tap.js';
import { whyUnseen } from './verdict.js';

/** A halo is a view for each object of its node. */
const MOST_VIEWS = 500;

/** What one node sees on a world's topic, and whether it sees `object`. */
export function focusOn(
  downlink: Downlink,
  tap: Tap,
  table: StateTable,
  worlds: Worlds,
  topic: string,
  object: ObjectReport | undefined,
): FocusReport {
  const { feed, peer, connection } = downlink;
  const outlooks = [...feed.watches]
    .filter(({ area }) => area.spec.topic === topic && area.hasFocus)
    .map((watch) => new Outlook(watch, worlds.policyOf(topic) as WorldPolicy));
  const held = new Map<Row, boolean>();
  for (const outlook of outlooks) {
    for (const slot of slotsOf(outlook.watch)) {
      const row = feed.slots.rowAt(slot);
      if (!held.get(row)) held.set(row, outlook.shows(Number(row.get('x')), Number(row.get('y'))));
    }
  }
  const verdictOn = ({ id, attrs, owner }: ObjectReport): Verdict => {
    const row = table.find(topic, id);
    if (row && held.get(row)) return { reason: 'seen', text: 'It is in view.' };
    if (!connection) return { reason: 'disconnected', text: 'The node has lost its connection, and may yet return.' };
    if (owner !== peer.nodeId) return whyUnseen(outlooks, row ?? new Map(attrs), row);
    const views = outlooks.filter(({ watch }) => !watch.group);
    if (views.length > 0) return whyUnseen(views, row ?? new Map(attrs), row);
    return { reason: 'no-view', text: 'The node holds the master, and has no view that would show a replica.' };
  };
  return {
    node: peer.nodeId,
    isConnected: connection !== undefined,
    bytesPerSecond: tap.bytesPerSecond,
    updatesPerSecond: tap.updatesPerSecond,
    views: outlooks.slice(0, MOST_VIEWS).map((outlook) => outlook.report()),
    held: [...held].slice(0, MOST_LISTED).map(([row, isSeen]) => [row.key, tap.rateOf(row), isSeen]),
    verdict: object && verdictOn(object),
  };
}
