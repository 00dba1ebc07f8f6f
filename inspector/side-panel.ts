import type { FocusReport, ObjectReport, Verdict, ViewReport } from '../protocol/survey.js';
import { byId, element, write } from './dom.js';
import { List, MOST_ROWS } from './list.js';
import { INK } from './palette.js';
import type { Scene } from './scene.js';
import { plural, speed, UNKNOWN, whole } from './words.js';

const TITLES: Record<Verdict['reason'], string> = {
  'no-view': 'No view',
  'no-centre': 'Nothing to follow',
  range: 'Out of range',
  filter: 'Filtered out',
  wall: 'Behind a wall',
  rule: 'Refused by the rule',
  'max-items': 'Not among the nearest',
  pending: 'On its way',
  disconnected: 'Disconnected',
  seen: 'Seen',
};
const MOST_VIEWS = 4;
const byName = new Intl.Collator('en', { numeric: true }).compare;

function viewText({ follows, centre, range, isCircle }: ViewReport): string {
  const at = follows ?? `${whole(centre?.x ?? null)}, ${whole(centre?.y ?? null)}`;
  const shape = isCircle ? 'circle' : 'square';
  return `It views a ${shape} of range ${range}, centred on ${at}${centre ? '' : ', which does not exist'}.`;
}

function viewsText({ views, held, isConnected }: FocusReport): string {
  const trimmed = held.filter(([, , isSeen]) => !isSeen).length;
  const halo = views.find(({ isHalo }) => isHalo);
  const plain = views.filter(({ isHalo }) => !isHalo);
  const lines = [
    !isConnected && 'It has lost its connection.',
    views.length === 0 && 'It has no view in this world.',
    halo && `It is a game server, and is sent others' objects within ${halo.range} of its own.`,
    ...plain.slice(0, MOST_VIEWS).map(viewText),
    plain.length > MOST_VIEWS && `And ${plain.length - MOST_VIEWS} more.`,
    trimmed > 0 && `It is sent ${whole(trimmed)} more, drawn hollow, which it trims away.`,
    views.some(({ isEstimate }) => isEstimate) && 'Under this engine the shape is an estimate.',
  ];
  return lines.filter(Boolean).join('\n');
}

/** The list of nodes; or the chosen node, with what it sees; and the chosen object. */
export class SidePanel {
  readonly #scene: Scene;
  readonly #nodes: List;
  readonly #held: List;
  readonly #search = byId<HTMLInputElement>('search');
  #fieldsShown = '';

  constructor(scene: Scene, chooseNode: (id: string) => void, chooseObject: (id: string) => void) {
    this.#scene = scene;
    this.#nodes = new List('node-list', chooseNode);
    this.#held = new List('held-list', chooseObject);
    this.#search.oninput = () => this.#showNodes();
  }

  show(): void {
    const { node, object } = this.#scene;
    byId('nodes').hidden = node !== undefined;
    byId('node').hidden = byId('held').hidden = node === undefined;
    byId('object').hidden = object === undefined;
    byId('held-hint').hidden = object !== undefined;
    if (node === undefined) this.#showNodes();
    else this.#showNode(node);
    if (object !== undefined) this.#showObject(object);
  }

  #showNodes(): void {
    const wanted = this.#search.value.trim().toLowerCase();
    const nodes = [...this.#scene.cluster.nodes.values()]
      .filter(({ id, user, follows }) => [id, user, follows].some((text) => text?.toLowerCase().includes(wanted)))
      .sort((a, b) => (b.bytesPerSecond ?? 0) - (a.bytesPerSecond ?? 0));
    write('nodes-count', nodes.length > MOST_ROWS ? `the busiest ${MOST_ROWS} of ${whole(nodes.length)}` : 'received');
    this.#nodes.show(
      nodes.map(({ id, name, broker, bytesPerSecond: amount }) => ({
        id,
        name,
        colour: broker.colour,
        amount,
        text: speed(amount),
      })),
    );
  }

  #showNode(id: string): void {
    const { cluster, focus, dots, object } = this.#scene;
    const node = cluster.nodes.get(id);
    const seen = (focus?.held ?? []).filter(([, , isSeen]) => isSeen).sort(([a], [b]) => byName(a, b));
    if (node) write('node-name', node.name);
    write('node-about', node ? `${id}, on broker ${node.broker.letter}` : 'This node has gone.');
    write('node-seen', whole(focus ? seen.length : null));
    write('node-updates', whole(focus?.updatesPerSecond ?? null));
    write('node-bytes', speed(focus?.bytesPerSecond ?? null));
    write('node-views', focus ? viewsText(focus) : '');
    const entries = seen.map(([key, amount]) => ({
      id: key,
      name: key,
      colour: dots.byId.get(key)?.colour ?? INK.faint,
      amount,
      text: amount?.toFixed(1) ?? UNKNOWN,
    }));
    this.#held.show(entries, object);
  }

  #showObject(id: string): void {
    const { survey, focus, dots, cluster, node } = this.#scene;
    const report = survey?.object?.id === id ? survey.object : undefined;
    const verdict = report && focus?.verdict;
    const hasGone = !report && !dots.byId.has(id);
    const rate = focus?.held.find(([key]) => key === id)?.[1] ?? null;
    write('object-name', id);
    byId('object-look').hidden = !report || cluster.nodeBehind(id, report.owner)?.id === node;
    byId('verdict').hidden = !verdict && !hasGone;
    byId('verdict').dataset.reason = verdict?.reason ?? 'gone';
    write('verdict-title', verdict ? TITLES[verdict.reason] : 'Gone');
    const text =
      verdict?.reason === 'seen' && rate !== null && `It is updated ${rate} ${plural(rate, 'time')} a second.`;
    write('verdict-text', text || (verdict?.text ?? 'No broker has it.'));
    const fields = report ? this.#fieldsOf(report, survey?.precision ?? 1) : [];
    if (JSON.stringify(fields) === this.#fieldsShown) return;
    this.#fieldsShown = JSON.stringify(fields);
    byId('object-fields').replaceChildren(
      ...fields.flatMap(([name, value]) => [element('dt', '', name), element('dd', '', value)]),
    );
  }

  #fieldsOf({ attrs, props, owner, broker }: ObjectReport, precision: number): (readonly [string, string])[] {
    const values = new Map(attrs);
    const at = ['x', 'y'].map((axis) => Number((Number(values.get(axis)) * precision).toPrecision(15)));
    return [
      ['type', String(values.get('type'))],
      ['at', at.join(', ')],
      ['owner', `${owner.slice(0, 8)}, on broker ${this.#scene.cluster.badgeOf(broker).letter}`],
      ...attrs.flatMap(([name, value]) => (name[0] === '#' ? [[`tags.${name.slice(1)}`, String(value)] as const] : [])),
      ...props.map(([name, text]) => [`props.${name}`, text] as const),
    ];
  }
}
