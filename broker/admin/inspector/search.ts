// The inspector's search: each broker looks through what its own nodes hold, and the best of all are kept.
import type { SearchHit } from '../../../protocol/survey.js';
import type { Downlink } from '../../sessions/downlink.js';
import type { StateTable } from '../../state/table.js';
import { shownTopics, spaceOf, spacesWatchedBy } from './spaces.js';

export const MOST_HITS = 30;

/** 0 for the very text, 1 for it in another case, 2 for a start, 3 for a part, and -1 for no match. */
function rankOf(name: string, text: string): number {
  if (name === text) return 0;
  const at = name.toLowerCase().indexOf(text.toLowerCase());
  if (at !== 0) return at < 0 ? -1 : 3;
  return name.length === text.length ? 1 : 2;
}

/** Up to one hit more than `MOST_HITS` of each rank, so that the asker can tell that there are more. */
export function searchBroker(table: StateTable, downlinks: readonly Downlink[], text: string): SearchHit[] {
  const byRank: SearchHit[][] = [[], [], [], []];
  const offer = (name: string, rest: () => Omit<SearchHit, 'name'>): void => {
    const hits = byRank[rankOf(name, text)];
    if (hits && hits.length <= MOST_HITS) hits.push({ name, ...rest() });
  };
  for (const downlink of downlinks) {
    const { nodeId: node, user } = downlink.peer;
    if (user !== undefined) offer(user, () => ({ kind: 'user', node, space: spacesWatchedBy(downlink)[0] }));
    offer(node, () => ({ kind: 'node', node, space: spacesWatchedBy(downlink)[0] }));
  }
  for (const topic of shownTopics(table)) {
    const space = spaceOf(topic);
    if (!space) continue;
    offer(space.name, () => ({ kind: space.kind, space }));
    const where = (): Omit<SearchHit, 'name'> => ({ kind: space.kind === 'world' ? 'object' : 'state', space });
    for (const { key, isLocal } of table.inTopic(topic)) if (isLocal) offer(key, where);
  }
  return byRank.flat().slice(0, MOST_HITS + 1);
}

/** All brokers' hits, each once, and the best first. */
export function mergeHits(hits: readonly SearchHit[], text: string): SearchHit[] {
  const byName = new Intl.Collator('en', { numeric: true }).compare;
  const keyOf = ({ kind, name, node, space }: SearchHit): string => JSON.stringify([kind, name, node ?? space?.name]);
  return [...new Map(hits.map((hit) => [keyOf(hit), hit])).values()].sort(
    (a, b) => rankOf(a.name, text) - rankOf(b.name, text) || byName(a.name, b.name) || byName(keyOf(a), keyOf(b)),
  );
}
