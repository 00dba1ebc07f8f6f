import type { ResultRow } from './report.js';

const [WIDTH, LABEL_WIDTH, BAR_WIDTH, TOP, LINE] = [720, 130, 400, 62, 30];
const COLOURS = { earshot: '#0969da', peer: '#8c959f', bare: '#d0d7de' };

const text = (x: number, y: number, words: string, attributes = ''): string =>
  `<text x="${x}" y="${y}"${attributes}>${words}</text>`;

/** CPU per update of the rows of one load, cheapest first. Its words are all this program's own, so none needs escaping. */
export function drawChart(rows: readonly ResultRow[], caption: string): string {
  const bars = rows.flatMap((row) => (row.cpuPerMillion === null ? [] : { ...row, cpu: row.cpuPerMillion }));
  bars.sort((a, b) => a.cpu - b.cpu);
  const [most, height] = [bars.at(-1)?.cpu ?? 1, TOP + LINE * bars.length + 8];
  const shapes = bars.flatMap(({ name, cpu, keptUp, entry: { server } }, at) => {
    const [y, width] = [TOP + LINE * at, Math.round((BAR_WIDTH * cpu) / most)];
    const weight = server === 'earshot' ? ' font-weight="bold"' : '';
    const colour = server === 'earshot' || server === 'bare' ? COLOURS[server] : COLOURS.peer;
    const note = server === 'bare' ? ', doing no work' : keptUp ? '' : ', falling behind';
    return [
      text(LABEL_WIDTH - 8, y + 15, name, ` text-anchor="end"${weight}`),
      `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="20" rx="2" fill="${colour}"/>`,
      text(LABEL_WIDTH + width + 8, y + 15, `${cpu.toFixed(2)}${note}`, weight),
    ];
  });
  const title = 'Server CPU seconds per million updates (less is better)';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img" font-family="sans-serif" font-size="14" fill="#1f2328">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>`,
    text(16, 26, title, ' font-size="16" font-weight="bold"'),
    text(16, 46, caption, ' font-size="12" fill="#59636e"'),
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
