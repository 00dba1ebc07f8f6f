// Draws a chart as SVG, with Observable Plot.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import type { BarChart, Chart, GridChart, LineChart } from '../charts/chart.js';
import { Markup } from './markup.js';

export type ColourOf = (name: string) => string;

const WIDTH = 560;
/** A line with more points than this is drawn without dots. */
const MOST_DOTS = 16;
const [BAR_PIXELS, LETTER_PIXELS] = [17, 6.6];

/** Three digits, and a letter for thousands and more. */
export function brief(value: number): string {
  return value.toLocaleString('en-US', { notation: value < 1e4 ? 'standard' : 'compact', maximumSignificantDigits: 3 });
}

function lines({ x, y, isLogX, isLogY, series }: LineChart, colourOf: ColourOf): Plot.PlotOptions {
  const places = [...new Set(series.flatMap(({ points }) => points.map(([at]) => at)))];
  const isSparse = places.length <= MOST_DOTS / 2;
  const marks = series.flatMap(({ name, points, isReference }, order) => {
    const data = points.map(([at, value]) => [at, value === null || (isLogY && value <= 0) ? Number.NaN : value]);
    const stroke = colourOf(name);
    // Each is thinner than the last, so that lines which coincide can all be seen.
    const strokeWidth = isReference ? 1.5 : 1.4 + Math.min(0.9, 2.4 / series.length) * (series.length - 1 - order);
    return [
      Plot.line(data, { stroke, strokeWidth, strokeDasharray: isReference ? '5 4' : undefined }),
      points.length <= MOST_DOTS
        ? Plot.dot(data, { stroke, fill: isReference ? 'none' : stroke, r: 1 + strokeWidth })
        : null,
    ];
  });
  const isEmpty = series.every(({ points }) => points.every(([, value]) => !value));
  return {
    ...{ height: 300, marginLeft: 52, marginTop: 28, marginBottom: 40, marks },
    x: { label: x, type: isLogX ? 'log' : 'linear', inset: 8, ticks: isSparse ? places : 6, tickFormat: brief },
    y: {
      ...{ label: y, grid: true, nice: true, ticks: 5 },
      ...(isLogY && !isEmpty ? { type: 'log', tickFormat: '~s' } : { zero: true, tickFormat: brief }),
      ...(isEmpty && { domain: [0, 1] }),
    },
  };
}

function bars({ unit, series }: BarChart, colourOf: ColourOf): Plot.PlotOptions {
  const all = series.flatMap(({ name, points, isReference }) =>
    points.flatMap(([group, value]) => (value === null ? [] : { name, group, value, isReference })),
  );
  const groups = [...new Set(all.map(({ group }) => group))];
  // Where no group has two bars, none needs room for the other series.
  const names = all.length > groups.length ? series.map(({ name }) => name) : [''];
  const place = { x: 'value', fy: 'group', y: names.length > 1 ? 'name' : () => names[0] };
  const paint = { fill: ({ name }: (typeof all)[0]) => colourOf(name) };
  return {
    height: 50 + groups.length * (BAR_PIXELS * names.length + 10),
    marginLeft: 14 + Math.min(WIDTH / 2.5, LETTER_PIXELS * Math.max(...groups.map(({ length }) => length))),
    ...{ marginRight: 48, marginTop: 6, marginBottom: 40 },
    x: {
      ...{ label: unit, grid: true, zero: true, ticks: 5, tickFormat: brief },
      ...(all.every(({ value }) => value === 0) && { domain: [0, 1] }),
    },
    y: { axis: null, domain: names },
    fy: { label: null, domain: groups, axis: 'left', padding: 0.18 },
    color: { type: 'identity' },
    marks: [
      Plot.barX(all, { ...place, ...paint, stroke: paint.fill, fillOpacity: (bar) => (bar.isReference ? 0.15 : 1) }),
      Plot.text(all, {
        ...place,
        x: ({ value }) => Math.max(0, value),
        text: ({ value }) => brief(value),
        textAnchor: 'start',
        dx: 5,
      }),
    ],
  };
}

function grids({ side, most, series }: GridChart): Plot.PlotOptions {
  const cells = series.flatMap(({ name, points }) => points.map(([x, y, value]) => ({ name, x, y, value })));
  const axis = { axis: null, domain: Array.from({ length: side }, (_, at) => at), padding: 0, round: false };
  return {
    ...{ height: 30 + (0.94 * WIDTH) / Math.max(2, series.length), marginTop: 28, x: axis, y: axis },
    fx: { label: null, domain: series.map(({ name }) => name), padding: 0.08 },
    opacity: { type: 'linear', domain: [0, most], range: [0, 1] },
    marks: [Plot.cell(cells, { fx: 'name', x: 'x', y: 'y', fill: 'currentColor', fillOpacity: 'value' }), Plot.frame()],
  };
}

/** As SVG. */
export function draw(chart: Chart, colourOf: ColourOf): Markup {
  const options =
    chart.kind === 'lines' ? lines(chart, colourOf) : chart.kind === 'bars' ? bars(chart, colourOf) : grids(chart);
  const svg = Plot.plot({
    ...options,
    width: WIDTH,
    document: parseHTML('<html></html>').document,
    ariaLabel: chart.title,
  });
  svg.querySelector('style')?.remove();
  svg.setAttribute('font-size', '12');
  return new Markup(svg.outerHTML);
}
