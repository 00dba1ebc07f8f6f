// The few statistics that guessing a trace's columns needs.

/** The most frequent value; on a tie, the one that reached the count first. */
export function mode(values: number[]): number {
  const counts = new Map<number, number>();
  let best = values[0];
  for (const value of values) {
    const count = (counts.get(value) ?? 0) + 1;
    counts.set(value, count);
    if (count > (counts.get(best) ?? 0)) best = value;
  }
  return best;
}

/** The fraction of `values` that pass; 0 if there are none. */
export function share<T>(values: T[], passes: (value: T) => boolean): number {
  let count = 0;
  for (const value of values) if (passes(value)) count++;
  return count / Math.max(values.length, 1);
}

/** Up to `count` evenly spaced values. */
export function sampleOf<T>(values: T[], count = 100): T[] {
  if (values.length <= count) return values;
  return Array.from({ length: count }, (_, at) => values[Math.floor((at * values.length) / count)]);
}

// The statistics below pass over NaN: a bad cell is reported, with its line, once the columns are known.

export function mean(values: number[]): number {
  const known = values.filter(Number.isFinite);
  return known.reduce((sum, value) => sum + value, 0) / known.length;
}

export function deviation(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)));
}

export function correlation(a: number[], b: number[]): number {
  const [meanA, meanB] = [mean(a), mean(b)];
  return mean(a.map((value, at) => (value - meanA) * (b[at] - meanB))) / (deviation(a) * deviation(b));
}
