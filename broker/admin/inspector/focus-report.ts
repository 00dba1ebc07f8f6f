// The inspector's report on the node that the page has selected: its views, what they hold, and at what rates.
import type { FocusReport, ObjectReport, Verdict } from '../../../protocol/survey.js';
import type { Downlink } from '../../sessions/downlink.js';
import { HaloWatch } from '../../state/halo-watch.js';
import type { Row } from '../../state/row.js';
import type { StateTable } from '../../state/table.js';
import type { WorldPolicy, Worlds } from '../../worlds/worlds.js';
import type { NodeMeter } from './node-meter.js';
import { MOST_LISTED } from './object-reports.js';
import { whyUnseen } from './verdict.js';
import { WatchedView } from './watched-view.js';

/** A host's halo counts as one view for each of its objects, so there may be very many. */
const MOST_VIEWS = 500;

/** What one node sees on a world's topic, and whether it sees `object`. */
export function focusReportOf(
  downlink: Downlink,
  meter: NodeMeter,
  table: StateTable,
  worlds: Worlds,
  topic: string,
  object: ObjectReport | undefined,
): FocusReport {
  const { feed, peer, connection } = downlink;
  const policy = worlds.policyOf(topic) as WorldPolicy;
  const views: WatchedView[] = [];
  const held = new Map<Row, boolean>();
  for (const watch of feed.watches) {
    if (watch.area.spec.topic !== topic || !watch.area.hasFocus) continue;
    const view = new WatchedView(watch, policy);
    if (watch instanceof HaloWatch) {
      const { range, masters } = watch;
      for (const [{ key }, { x, y }] of masters) views.push(new WatchedView(watch, policy, { key, x, y, range }));
    } else views.push(view);
    for (const slot of watch.members.toArray()) {
      const row = feed.slots.rowAt(slot);
      if (!held.get(row)) held.set(row, view.shows(Number(row.get('x')), Number(row.get('y'))));
    }
  }
  const verdictOn = ({ id, attrs, owner }: ObjectReport): Verdict => {
    const row = table.find(topic, id);
    if (row && held.get(row)) return { reason: 'seen', text: 'It is in view.' };
    if (!connection) return { reason: 'disconnected', text: 'The node has lost its connection, and may yet return.' };
    if (owner !== peer.nodeId) return whyUnseen(views, row ?? new Map(attrs), row);
    const ownViews = views.filter(({ watch }) => !watch.isHalo);
    if (ownViews.length > 0) return whyUnseen(ownViews, row ?? new Map(attrs), row);
    return { reason: 'no-view', text: 'The node holds the master, and has no view that would show a replica.' };
  };
  return {
    node: peer.nodeId,
    isConnected: connection !== undefined,
    bytesPerSecond: meter.bytesPerSecond,
    updatesPerSecond: meter.updatesPerSecond,
    views: views.slice(0, MOST_VIEWS).map((view) => view.report()),
    held: [...held].slice(0, MOST_LISTED).map(([row, isSeen]) => [row.key, meter.rateOf(row), isSeen]),
    verdict: object && verdictOn(object),
  };
}
