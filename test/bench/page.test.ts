import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseHTML } from 'linkedom';
import { expect, test } from 'vitest';
import type { Chart } from '../../bench/charts/chart.js';
import { pageOf } from '../../bench/page/page.js';
import { run, scratchFile } from '../cli/earshot.js';

const all = (root, selector: string) => [...root.querySelectorAll(selector)];

function page(charts: Chart[], text = 'text', ok = true) {
  return parseHTML(pageOf({ name: text, summary: text, command: text, ok, charts, text, json: text })).document;
}

test('--html writes the run as one page that loads nothing', async () => {
  const path = scratchFile('out.html', 'an older page');
  const flags = '--peers 100 --hotspots hot --hotspots burning --events 100';
  const { code, json } = await run(['bench', 'drtree', ...flags.split(' '), '--html', path, '--json']);
  const source = readFileSync(path, 'utf8');
  const { document } = parseHTML(source);
  expect(code).toBe(0);
  expect(source).not.toMatch(/<(script|link|img)|\b(src|href)=|url\(|NaN|undefined/);
  expect(
    document
      .querySelector('code')
      .textContent.split(/ (?=--)/)
      .sort(),
  ).toEqual(['earshot bench drtree', ...flags.split(/ (?=--)/)].sort());
  expect(JSON.parse(document.querySelector('#json').textContent)).toEqual(json());
  const [means, , byAudience] = all(document, 'figure');
  const latencies = json().trials.flatMap(({ ways }) => ways.map(({ latency }) => latency));
  const labels = all(means, '[aria-label=text] text').map(({ textContent }) => Number(textContent));
  expect(labels.sort()).toEqual(latencies.sort().map((latency) => expect.closeTo(latency, 1.9)));
  expect(all(byAudience, '[aria-label=line] path')).toHaveLength(5);
});

test('a page that could not be written is refused before the run, and no file is harmed', async () => {
  const trace = scratchFile('walk.csv', 'frame,id,x,y\n');
  const unwritten = join(dirname(trace), 'new.html');
  const failures = await Promise.all(
    [trace, dirname(trace), '--fov', unwritten].map((out) => run(['bench', 'a3', '--trace', trace, '--html', out])),
  );
  expect(failures.map(({ code, stderr }) => `${code} ${stderr}`)).toEqual([
    expect.stringMatching(/^2 .*is the trace itself/),
    expect.stringMatching(/^2 .*it is a folder/),
    expect.stringMatching(/^2 .*give the name of the file/),
    expect.stringMatching(/^2 .*there are no data rows/),
  ]);
  expect([readFileSync(trace, 'utf8'), existsSync(unwritten)]).toEqual(['frame,id,x,y\n', false]);
});

test('text stays text, wherever it goes', () => {
  const text = `"'></title></pre></svg><b onclick="x">&amp;`;
  const labels = { title: text, note: text };
  const document = page(
    [
      { ...labels, kind: 'lines', x: text, y: text, series: [1, 2].map((y) => ({ name: text, points: [[1, y]] })) },
      { ...labels, kind: 'bars', unit: text, series: [{ name: text, points: [[text, 1]] }] },
      { ...labels, kind: 'grids', unit: text, side: 2, most: 1, series: [{ name: text, points: [[0, 0, 1]] }] },
    ],
    text,
  );
  expect(all(document, 'b, [onclick]')).toEqual([]);
  expect(all(document, 'h3').map(({ textContent }) => textContent)).toEqual([text, text, text]);
});

test('what was not measured is a gap, a chart of nothing is left out, and a failed run says so', () => {
  const lines = (...values: (number | null)[]): Chart => ({
    ...{ kind: 'lines', title: values.join(), x: 'x', y: 'y', isLogY: true },
    series: [{ name: 'a', points: values.map((y, x) => [x, y]) }],
  });
  const document = page([lines(1, 2, null, 0, 4, 5), lines(null), lines(), lines(0, 0)], 'text', false);
  expect(all(document, 'h3').map(({ textContent }) => textContent)).toEqual(['1,2,,0,4,5', '0,0']);
  expect(document.querySelector('[aria-label=line] path').getAttribute('d')).toMatch(/^(M[\d.,]+L[\d.,]+){2}$/);
  expect(all(document, '.failed')).toHaveLength(1);
  expect(all(page([]), '.failed')).toEqual([]);
});
