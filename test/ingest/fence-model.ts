// A model of a fence, which shares no code with the product.
import { box, collection } from './zones.js';

export const SEEDS = process.env.SEED
  ? [Number(process.env.SEED)]
  : Array.from({ length: Number(process.env.SEEDS ?? 2) }, (_, at) => at + 1);

/** On the equator, in units of 0.001 degrees, which are 111 m. They overlap, and the last crosses longitude 180. */
const ZONES = { a: [0, 0, 4, 4], b: [2, 2, 7, 5], c: [5, -1, 9, 1] };
const [MARGIN_METRES, MARGIN] = [100, 0.9];
export const lonOf = (x: number) => Number((179.994 + x / 1000 - (x > 6 ? 360 : 0)).toFixed(6));
const FEATURES = Object.entries(ZONES).map(([name, [w, s, e, n]]) => box(name, lonOf(w), s / 1000, lonOf(e), n / 1000));

export const FENCE = {
  ...{ topic: 'vans', zones: collection(...FEATURES), marginMetres: MARGIN_METRES, publish: 'alerts' },
  forward: { url: 'nats://127.0.0.1:1', subject: 'alerts' },
};

/** Never on an edge, or on that of a margin. */
export const somewhere = (random: () => number) => [Math.floor(random() * 12) - 1.5, Math.floor(random() * 8) - 1.5];

export class Model {
  readonly alerts: string[] = [];
  readonly last = new Map<string, { lat: number; lon: number }>();
  readonly #inside = new Map<string, Set<string>>();

  /** Every alert that a position can give. */
  static alertsAt(key: string, x: number, y: number): string[] {
    return [
      [-9, -9],
      [3, 3],
      [6, 0],
    ].flatMap(([fromX, fromY]) => {
      const model = new Model();
      model.report(key, fromX, fromY);
      model.report(key, x, y);
      return model.alerts;
    });
  }

  report(key: string, x: number, y: number): void {
    const isFirst = !this.#inside.has(key);
    const inside = this.#inside.get(key) ?? new Set();
    this.#inside.set(key, inside);
    this.last.set(key, { lat: y / 1000, lon: lonOf(x) });
    for (const kind of ['exit', 'enter']) {
      for (const [zone, [w, s, e, n]] of Object.entries(ZONES)) {
        const away = Math.hypot(Math.max(w - x, 0, x - e), Math.max(s - y, 0, y - n));
        if (kind === 'exit' ? !inside.has(zone) || away < MARGIN : inside.has(zone) || away > 0) continue;
        if (!inside.delete(zone)) inside.add(zone);
        if (!isFirst) this.alerts.push(`${key} ${kind} ${zone} at ${lonOf(x)} ${y / 1000}`);
      }
    }
  }
}

export const worded = (alerts) =>
  alerts.map(({ key, kind, zone, lon, lat }) => `${key} ${kind} ${zone} at ${lon} ${lat}`);
export const byKey = (lines: string[]) => lines.toSorted((a, b) => a.split(' ')[0].localeCompare(b.split(' ')[0]));

/** Takes out one line for each of `others`. */
export function without(lines: string[], others: string[]): string[] {
  const left = [...others];
  return lines.filter((line) => !left.includes(line) || !left.splice(left.indexOf(line), 1));
}
