// Finds the zones that a point is in, or near.
import { boxesAround } from '../../base/globe/sphere.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import { FilterIndex } from '../matching/filter-index.js';
import type { ZonePart } from './zones-file.js';

/** Names of zones, sorted. */
export interface Sides {
  readonly inside: readonly string[];
  /** Those, and the zones that the point is outside of by less than the margin. */
  readonly near: readonly string[];
}

const NOWHERE: Sides = { inside: [], near: [] };

/** Each zone's box is filed as a subscription's is, so a point is tested only against the few zones round it. */
export class Zones {
  readonly names: ReadonlySet<string>;
  readonly #index = new FilterIndex<ZonePart>();
  readonly #marginMetres: number;
  readonly #point = { x: 0, y: 0, get: (name: string): number => (name === 'x' ? this.#point.x : this.#point.y) };
  readonly #found: ZonePart[] = [];
  readonly #visit = (part: ZonePart): void => void this.#found.push(part);

  constructor(parts: readonly ZonePart[], marginMetres: number) {
    this.names = new Set(parts.map(({ name }) => name));
    this.#marginMetres = marginMetres;
    for (const part of parts) {
      for (const box of part.shape.boxes.flatMap((each) => boxesAround(each, marginMetres)))
        this.#index.add('', boxFilter(box), part);
    }
  }

  sidesOf(lon: number, lat: number): Sides {
    const [found, margin] = [this.#found, this.#marginMetres];
    this.#point.x = lon;
    this.#point.y = lat;
    this.#index.match('', this.#point, 0, this.#visit);
    if (found.length === 0) return NOWHERE;
    const [inside, near] = [new Set<string>(), new Set<string>()];
    for (const { name, shape } of found) {
      if (inside.has(name)) continue;
      if (shape.contains(lon, lat)) inside.add(name);
      if (inside.has(name) || (margin > 0 && shape.metresToEdge(lon, lat, margin) < margin)) near.add(name);
    }
    found.length = 0;
    return { inside: [...inside].sort(), near: [...near].sort() };
  }
}
