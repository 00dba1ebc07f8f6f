// What a filter matches and what a view holds, by brute force from the manual's words. It imports nothing.

export type Values = Record<string, unknown>;

export interface Thing {
  id: string;
  type: string;
  x: number;
  y: number;
  z?: number;
  heading: number;
  props: Values;
  tags: Values;
}

export interface Sight {
  follow?: string | string[];
  x?: number;
  y?: number;
  z?: number;
  range: number;
  shape?: string;
  margin?: number;
  height?: number;
  maxItems?: number;
  where?: Values;
  props?: string[];
}

/** By key, what must be held, and what may be, such as an object in the margin. */
export interface Due {
  readonly must: Map<string, Values>;
  readonly may?: Map<string, Values>;
}

const OPERATORS: Record<string, (value: unknown, operand: never) => boolean> = {
  gt: (value, bound: number) => typeof value === 'number' && value > bound,
  gte: (value, bound: number) => typeof value === 'number' && value >= bound,
  lt: (value, bound: number) => typeof value === 'number' && value < bound,
  lte: (value, bound: number) => typeof value === 'number' && value <= bound,
  in: (value, list: unknown[]) => list.includes(value),
  not: (value, others: unknown) => ![others].flat().includes(value),
  prefix: (value, start: string) => typeof value === 'string' && value.startsWith(start),
};

export function matches(filter: Values, attrs: Values): boolean {
  return Object.entries(filter).every(([name, condition]) => {
    const value = attrs[name];
    if (value === undefined) return false;
    if (typeof condition !== 'object') return value === condition;
    const operators = Array.isArray(condition) ? { gte: condition[0], lte: condition[1] } : (condition as Values);
    return Object.entries(operators).every(([operator, operand]) => OPERATORS[operator](value, operand as never));
  });
}

export function only(values: Values, names: readonly string[] | undefined): Values {
  return Object.fromEntries(Object.entries(values).filter(([name]) => names?.includes(name) ?? true));
}

/** As a replica has it. */
export function replicaOf(thing: Thing, precision: number, props?: readonly string[]): Values {
  const rounded = (value: number, step: number): number => Math.round(value / step) * step;
  return {
    ...thing,
    x: rounded(thing.x, precision),
    y: rounded(thing.y, precision),
    z: thing.z === undefined ? undefined : rounded(thing.z, precision),
    heading: rounded(thing.heading, (2 * Math.PI) / 4096),
    props: only(thing.props, props),
  };
}

export function dueInView(things: readonly Thing[], sight: Sight, precision: number): Due {
  const { follow, range, margin = 0, height = Number.POSITIVE_INFINITY, maxItems = things.length } = sight;
  const centres =
    follow === undefined
      ? [{ x: sight.x ?? 0, y: sight.y ?? 0, z: sight.z }]
      : things.filter(({ id }) => [follow].flat().includes(id));
  const due = { must: new Map<string, Values>(), may: new Map<string, Values>() };
  for (const centre of centres) {
    const straight = ({ x, y }: Thing): number => Math.hypot(x - centre.x, y - centre.y);
    const square = ({ x, y }: Thing): number => Math.max(Math.abs(x - centre.x), Math.abs(y - centre.y));
    const reach = sight.shape === 'circle' ? straight : square;
    const near = things
      .filter(({ type, tags }) => matches(sight.where ?? {}, { ...tags, type }))
      .filter((thing) => Math.abs((thing.z ?? 0) - (centre.z ?? 0)) <= height && reach(thing) <= range + margin);
    for (const thing of near) {
      // Any that is as near, or that may be held and is within the margin of that, can take its place.
      const rivals = near.filter((other) => other !== thing && straight(other) - margin <= straight(thing));
      const betters = near.filter((other) => reach(other) <= range && straight(other) < straight(thing) - margin);
      const replica = replicaOf(thing, precision, sight.props);
      if (betters.length < maxItems) due.may.set(thing.id, replica);
      if (rivals.length < maxItems && reach(thing) <= range) due.must.set(thing.id, replica);
    }
  }
  return due;
}

/** Along a great circle. */
export function metresBetween(a: { lon: number; lat: number }, b: { lon: number; lat: number }): number {
  const radians = Math.PI / 180;
  const haversine = (degrees: number): number => Math.sin((degrees * radians) / 2) ** 2;
  const across = Math.cos(a.lat * radians) * Math.cos(b.lat * radians);
  return 2 * 6_371_008.8 * Math.asin(Math.sqrt(haversine(a.lat - b.lat) + across * haversine(a.lon - b.lon)));
}
