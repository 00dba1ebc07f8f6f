import { byId, element, swatch, write } from './dom.js';
import { INK } from './palette.js';
import { sum } from './rates.js';
import type { Scene } from './scene.js';
import { plural, speed, whole } from './words.js';

const MOST_IN_LEGEND = 8;

function showWorlds({ survey, world }: Scene): void {
  const select = byId<HTMLSelectElement>('world');
  const names = [...new Set([world, ...(survey?.brokers.flatMap(({ worlds }) => worlds) ?? [])])].sort();
  if (JSON.stringify(names) !== JSON.stringify([...select.options].map(({ value }) => value))) {
    select.replaceChildren(...names.map((name) => new Option(name, name)));
  }
  if (select.value !== world) select.value = world;
}

function showLegend({ colourBy, cluster, types, survey, showsCells }: Scene): void {
  const brokers = cluster.brokers.map(({ letter, colour }) => [`broker ${letter}`, colour]);
  const entries = { broker: brokers, type: [...types] }[colourBy]?.slice(0, MOST_IN_LEGEND) ?? [];
  if (survey?.quota && showsCells) entries.push(['share of updates held back', INK.thinned]);
  byId('legend').replaceChildren(...entries.map(([name, colour]) => element('li', '', swatch(colour), name)));
}

/** The header, the legend, and a notice of whatever the map leaves out. */
export function showOverview(scene: Scene): void {
  const { cluster, survey, dots, world } = scene;
  const { brokers } = cluster;
  const total = (read: (broker: (typeof brokers)[number]) => number | null): number | null => sum(brokers.map(read));
  const [objects, nodes] = [
    total(({ report }) => report.objectCount) ?? 0,
    total(({ report }) => report.nodeCount) ?? 0,
  ];
  const totals = [
    [whole(objects), plural(objects, 'object')],
    [whole(nodes), plural(nodes, 'node')],
    [whole(total(({ updatesPerSecond }) => updatesPerSecond)), 'updates/s'],
    [speed(total(({ bytesPerSecond }) => bytesPerSecond)), 'to nodes'],
  ];
  byId('totals').replaceChildren(
    ...totals.map(([figure, unit]) => element('span', '', element('b', '', figure), ` ${unit}`)),
  );
  byId('cells-switch').hidden = !survey?.quota;
  showWorlds(scene);
  showLegend(scene);
  const absent = survey?.absent.map((id) => cluster.badgeOf(id).letter) ?? [];
  const isCutShort = brokers.some(({ report }) => report.objects.ids.length < report.objectCount);
  const notices = [
    absent.length > 0 &&
      `No answer from ${plural(absent.length, 'broker')} ${absent.join(', ')}, whose objects are left out.`,
    isCutShort && `Showing ${whole(dots.byId.size)} of ${whole(objects)} objects. Zoom in to see all in one place.`,
    objects === 0 && `The world "${world}" has no objects yet.`,
  ];
  write('notice', notices.find(Boolean) || '');
}
