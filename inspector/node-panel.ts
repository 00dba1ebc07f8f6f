// The chosen node: its figures, its views or watches in words, and what they hold.

import type { FocusReport, Space, ViewReport } from '../protocol/survey.js';
import type { NodeEntry } from './cluster.js';
import { byId, write } from './dom.js';
import { List } from './list.js';
import { INK } from './palette.js';
import type { Scene } from './scene.js';
import { showSpaceLinks } from './space-links.js';
import { byName, delay, exact, size, speed, UNKNOWN, whole } from './words.js';

const MOST_VIEWS = 4;

function viewText(view: ViewReport, verb: string): string {
  const { hasRange, follows, centre, range, isCircle, otherAxes, filter, height, isThroughWalls, globe } = view;
  if (globe?.shape) return `It watches ${globe.shape} on the globe${filter ? `, for ${filter}` : ''}.`;
  if (!hasRange) return `It watches ${follows ?? (filter ? `the states with ${filter}` : 'every state')}.`;
  const at = follows ?? (centre ? `${exact(centre.x)}, ${exact(centre.y)}` : 'nothing yet');
  const parts = [
    globe
      ? `It watches a circle of ${exact(range)} m on the globe`
      : `It ${verb} a ${isCircle ? 'circle' : 'square'} of range ${exact(range)}`,
    `centred on ${at}`,
    follows !== undefined && !centre && 'which does not exist',
    otherAxes && `on the axes ${otherAxes.join(' and ')}`,
    height !== undefined && `with a height of ${exact(height)}`,
    isThroughWalls && 'through walls',
    filter && `for ${filter}`,
  ];
  return `${parts.filter(Boolean).join(', ')}.`;
}

function viewsText({ views, held }: FocusReport, { kind }: Space): string {
  const trimmed = held.filter(([, , isSeen]) => !isSeen).length;
  const halo = views.find(({ isHalo }) => isHalo);
  const plain = views.filter(({ isHalo }) => !isHalo);
  const lines = [
    views.length === 0 && (kind === 'world' ? 'It has no view in this world.' : 'It has no watch on this topic.'),
    halo && `It is a game server, and is sent others' objects within ${halo.range} of its own.`,
    ...plain.slice(0, MOST_VIEWS).map((view) => viewText(view, kind === 'world' ? 'views' : 'watches')),
    plain.length > MOST_VIEWS && `And ${plain.length - MOST_VIEWS} more.`,
    trimmed > 0 && `It is sent ${whole(trimmed)} more, drawn hollow, which it trims away.`,
    views.some(({ isEstimate }) => isEstimate) &&
      'The node trims this view itself, and the outline is as it last told the broker.',
  ];
  return lines.filter(Boolean).join('\n');
}

function troubleOf({ condition, unreadBytes }: NodeEntry): string {
  const unread = `${size(unreadBytes)} that it was sent have yet to reach it.`;
  return {
    ok: '',
    lagging: `It reads too slowly: ${unread}`,
    thinned: `Its link is slow, so its updates are thinned. ${unread}`,
    slowed: 'Its views take more than its share of the tick, so it is sent updates less often.',
    disconnected: 'It has lost its connection.',
  }[condition];
}

export class NodePanel {
  readonly #scene: Scene;
  readonly #held: List;
  readonly #enter: (space: Space) => void;

  constructor(scene: Scene, chooseObject: (id: string) => void, enter: (space: Space) => void) {
    this.#scene = scene;
    this.#held = new List('held-list', chooseObject);
    this.#enter = enter;
  }

  show(id: string): void {
    const scene = this.#scene;
    const { cluster, focus, dots, object, space, survey } = scene;
    const node = cluster.nodes.get(id);
    const seen = (focus?.held ?? []).filter(([, , isSeen]) => isSeen).sort(([a], [b]) => byName(a, b));
    const user = node?.user ? `User ${node.user}, node` : 'Node';
    write('node-name', node?.name ?? id);
    write(
      'node-about',
      node ? `${user} ${id}, on broker ${node.broker.name}` : survey ? 'No broker has this node.' : '',
    );
    write('node-seen', whole(focus ? seen.length : null));
    write('node-updates', whole(focus?.updatesPerSecond ?? null));
    write('node-bytes', speed(node?.bytesPerSecond ?? null));
    write('node-lag', delay(node?.lagMs ?? null));
    byId('node-lag').classList.toggle('late', node?.isSlow === true);
    write('node-trouble', node ? troubleOf(node) : '');
    write('node-views', focus ? viewsText(focus, space) : '');
    showSpaceLinks('node-spaces', focus?.spaces.filter((each) => !scene.isShowing(each)) ?? [], this.#enter);
    const entries = seen.map(([key, amount]) => ({
      id: key,
      name: key,
      colour: dots.byId.get(key)?.colour ?? INK.faint,
      amount,
      text: amount?.toFixed(1) ?? UNKNOWN,
    }));
    this.#held.show(entries, object);
  }
}
