/** A grid over a rectangle that lists, for each of its squares, the segments or triangles that come near it. */
export class Buckets {
  readonly size: number;
  readonly columns: number;
  readonly rows: number;
  /** Bucket b holds `items[starts[b]]` up to but not including `items[starts[b + 1]]`, in rising order. */
  readonly starts: Int32Array;
  readonly items: Int32Array;

  /** `points` holds x and y of `corners` points per item. An item is listed wherever it comes within `margin`. */
  constructor(points: ArrayLike<number>, corners: number, width: number, height: number, margin: number) {
    const count = points.length / (2 * corners);
    const wanted = 4 * count + 1;
    this.size = Math.ceil(Math.max(Math.sqrt((width * height) / wanted), width / wanted, height / wanted));
    this.columns = Math.floor(width / this.size) + 1;
    this.rows = Math.floor(height / this.size) + 1;

    const starts = new Int32Array(this.columns * this.rows + 1);
    for (let item = 0; item < count; item++) this.cover(points, corners, item, margin, (bucket) => starts[bucket]++);
    for (let bucket = 1; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];
    const items = new Int32Array(starts[starts.length - 1]);
    for (let item = count - 1; item >= 0; item--) {
      this.cover(points, corners, item, margin, (bucket) => {
        items[--starts[bucket]] = item;
      });
    }
    this.starts = starts;
    this.items = items;
  }

  column(x: number): number {
    return Math.max(0, Math.min(this.columns - 1, Math.floor(x / this.size)));
  }

  row(y: number): number {
    return Math.max(0, Math.min(this.rows - 1, Math.floor(y / this.size)));
  }

  /** The bucket of a point, or the nearest one. */
  at(x: number, y: number): number {
    return this.row(y) * this.columns + this.column(x);
  }

  // Row by row, because the bounding box of a long slanted item covers far more buckets than the item does.
  private cover(
    points: ArrayLike<number>,
    corners: number,
    item: number,
    margin: number,
    visit: (bucket: number) => void,
  ): void {
    const first = 2 * corners * item;
    const last = first + 2 * corners - 2;
    const top = Math.min(points[first + 1], points[first + 3], points[last + 1]);
    const bottom = Math.max(points[first + 1], points[first + 3], points[last + 1]);
    for (let row = this.row(top - margin), lastRow = this.row(bottom + margin); row <= lastRow; row++) {
      const bandTop = row * this.size - margin;
      const bandBottom = (row + 1) * this.size + margin;
      let left = Infinity;
      let right = -Infinity;
      for (let a = last, b = first; b <= last; a = b, b += 2) {
        const from = Math.max(bandTop, Math.min(points[a + 1], points[b + 1]));
        const to = Math.min(bandBottom, Math.max(points[a + 1], points[b + 1]));
        if (from > to) continue;
        const rise = points[b + 1] - points[a + 1];
        const run = points[b] - points[a];
        const x0 = rise === 0 ? points[a] : points[a] + (run * (from - points[a + 1])) / rise;
        const x1 = rise === 0 ? points[b] : points[a] + (run * (to - points[a + 1])) / rise;
        left = Math.min(left, x0, x1);
        right = Math.max(right, x0, x1);
      }
      const lastColumn = this.column(right + margin);
      for (let column = this.column(left - margin); column <= lastColumn; column++) visit(row * this.columns + column);
    }
  }
}
