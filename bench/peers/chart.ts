// The chart of `bench peers --svg`. Its words are all this program's own, so none needs escaping.
import { figure } from '../../tooling/table.js';
import type { ResultRow } from './report.js';

const [WIDTH, LABEL_WIDTH, BAR_WIDTH, TOP, LINE] = [720, 140, 400, 56, 28];
const COLOURS = { earshot: '#0969da', peer: '#8c959f', bare: '#d0d7de' };
const FAINT = ' fill="#59636e"';

const text = (x: number, y: number, words: string, attributes = ''): string =>
  `<text x="${x}" y="${y}"${attributes}>${words}</text>`;

/** A server that fell behind has none. */
const costOf = ({ keptUp, cpuPerMillion }: ResultRow): number | null => (keptUp ? cpuPerMillion : null);

function barOf(row: ResultRow, y: number, most: number): string[] {
  const [{ server, baseline }, cost] = [row.entry, costOf(row)];
  const kind = server === 'bare' ? server : server === 'earshot' && baseline === undefined ? server : 'peer';
  const weight = kind === 'earshot' ? ' font-weight="bold"' : '';
  const label = text(LABEL_WIDTH - 8, y + 15, row.name, ` text-anchor="end"${weight}`);
  if (cost === null) return [label, text(LABEL_WIDTH, y + 15, 'did not keep up', FAINT)];
  const width = Math.round((BAR_WIDTH * cost) / most);
  return [
    label,
    `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="20" rx="2" fill="${COLOURS[kind]}"/>`,
    text(LABEL_WIDTH + width + 8, y + 15, `${cost.toFixed(2)}${kind === 'bare' ? ', doing no work' : ''}`, weight),
  ];
}

/** CPU per update under `walk`: a group of bars for each number of players, each cheapest first. */
export function drawChart(given: readonly ResultRow[], caption: string): string {
  const rows = given.filter(({ heats }) => heats.length > 0);
  const most = Math.max(0, ...rows.map((row) => costOf(row) ?? 0));
  const order = (row: ResultRow): number => costOf(row) ?? 2 * most;
  const shapes: string[] = [];
  let y = TOP;
  for (const players of new Set(rows.map(({ entry }) => entry.players).sort((a, b) => b - a))) {
    const group = rows.filter(({ entry }) => entry.players === players).sort((a, b) => order(a) - order(b));
    shapes.push(
      text(16, y + 18, `${figure(players)} players, who each see ${figure(group[0].meanVisible)} others`, FAINT),
    );
    shapes.push(...group.flatMap((row, at) => barOf(row, y + LINE * (1 + at), most)));
    y += LINE * (1 + group.length);
  }
  const [title, height] = ['Server CPU seconds per million updates (less is better)', y + 8];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img" font-family="sans-serif" font-size="14" fill="#1f2328">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>`,
    text(16, 26, title, ' font-size="16" font-weight="bold"'),
    text(16, 46, caption, ` font-size="12"${FAINT}`),
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
