import type { QuotaReport } from '../protocol/survey.js';
import { byId, shape, write } from './dom.js';
import { INK } from './palette.js';
import { sum } from './rates.js';
import type { Scene } from './scene.js';
import { percent, size, speed, whole } from './words.js';

interface Sample {
  readonly atMs: number;
  readonly value: number;
}

const MOST_SAMPLES = 400;
const TRAFFIC_SPAN_MS = 60_000;
const [LEFT_PX, TOP_PX, BOTTOM_PX] = [58, 6, 16];

/** Quota use over the last two periods, or with no quota, traffic over the last minute. It begins when the page opens. */
export class UsageChart {
  #samples: Sample[] = [];
  #hasQuota = false;

  show({ survey, cluster }: Scene): void {
    if (!survey) return;
    const { quota, brokers } = survey;
    const nowMs = brokers[0].timeMs;
    const value = quota?.usedBytes ?? sum(cluster.brokers.map(({ bytesPerSecond }) => bytesPerSecond));
    const spanMs = quota ? 2 * quota.periodMs : TRAFFIC_SPAN_MS;
    const startMs = quota ? quota.periodStartMs - quota.periodMs : nowMs - spanMs;
    if (this.#hasQuota !== (quota !== undefined)) this.#samples = [];
    this.#hasQuota = quota !== undefined;
    this.#samples = this.#samples.filter(({ atMs }) => atMs >= startMs);
    const latest = value === null ? [] : [{ atMs: nowMs, value }];
    const shown = [...this.#samples, ...latest];
    if (nowMs - (this.#samples.at(-1)?.atMs ?? 0) >= spanMs / MOST_SAMPLES) this.#samples = shown;
    write('chart-title', quota ? 'Quota' : 'Sent to nodes');
    write('chart-about', quota ? summaryOf(quota) : 'no quota is set');
    this.#draw(shown, startMs, spanMs, quota);
  }

  #draw(samples: readonly Sample[], startMs: number, spanMs: number, quota: QuotaReport | undefined): void {
    const chart = byId<SVGElement>('chart');
    const [right, bottom] = [chart.clientWidth, chart.clientHeight - BOTTOM_PX];
    const highest = Math.max(10, ...samples.map(({ value }) => value));
    const step = 10 ** Math.floor(Math.log10(highest));
    const limit = quota?.quotaBytes ?? Math.ceil(highest / step) * step;
    const x = (atMs: number): number => LEFT_PX + ((right - LEFT_PX) * (atMs - startMs)) / spanMs;
    const y = (value: number): number => bottom - ((bottom - TOP_PX) * value) / Math.max(limit, highest);
    const colour = quota?.isUnmet ? INK.bad : INK.accent;
    const rules = [0, limit / 2, limit].flatMap((value) => [
      shape('path', {
        d: `M${LEFT_PX} ${y(value)}H${right}`,
        stroke: quota && value === limit ? INK.thinned : INK.line,
      }),
      shape('text', { x: LEFT_PX - 7, y: y(value) + 4, 'text-anchor': 'end' }, (quota ? size : speed)(value)),
    ]);
    const middle = (LEFT_PX + right) / 2;
    const label = (at: number, anchor: string, text: string): SVGElement =>
      shape('text', { x: at, y: bottom + 14, 'text-anchor': anchor }, text);
    const evenPace = `M${LEFT_PX} ${bottom}L${middle} ${y(limit)}M${middle} ${bottom}L${right} ${y(limit)}`;
    const frame = quota
      ? [
          shape('path', { d: evenPace, stroke: INK.face, 'stroke-dasharray': '3 4' }),
          label((LEFT_PX + middle) / 2, 'middle', 'last period'),
          label((middle + right) / 2, 'middle', `this period, of ${whole(quota.periodMs / 1000)} s`),
        ]
      : [label(LEFT_PX, 'start', 'a minute ago'), label(right, 'end', 'now')];
    const turnMs = quota?.periodStartMs ?? startMs;
    const runs = [samples.filter(({ atMs }) => atMs < turnMs), samples.filter(({ atMs }) => atMs >= turnMs)];
    const curves = runs.flatMap((run) => {
      if (run.length === 0) return [];
      const line = `M${run.map(({ atMs, value }) => `${x(atMs).toFixed(1)} ${y(value).toFixed(1)}`).join('L')}`;
      return [
        shape('path', { d: `${line}V${bottom}H${x(run[0].atMs)}z`, fill: colour, opacity: 0.15 }),
        shape('path', { d: line, fill: 'none', stroke: colour, 'stroke-width': 1.8, class: 'curve' }),
      ];
    });
    chart.replaceChildren(...rules, ...frame, ...curves);
  }
}

function summaryOf({ usedBytes, quotaBytes, ratio, isUnmet }: QuotaReport): string {
  const thinning = ratio > 0 ? `thinning by ${percent(ratio)}` : 'no thinning';
  return `${percent(usedBytes / quotaBytes)} of ${size(quotaBytes)} used; ${isUnmet ? 'it cannot be met' : thinning}`;
}
