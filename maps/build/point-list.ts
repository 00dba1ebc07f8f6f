/** Numbers distinct points, or other pairs of 32-bit integers, in the order in which they are first given. */
export class PointList {
  /** x and y of each point. */
  readonly coordinates: number[] = [];
  /** A hash table of point numbers plus one. A Map is slow here, since x and y together make no small integer. */
  private slots = new Int32Array(64);

  get count(): number {
    return this.coordinates.length / 2;
  }

  add(x: number, y: number): number {
    const { coordinates } = this;
    if (coordinates.length >= this.slots.length) {
      this.slots = new Int32Array(4 * this.slots.length);
      for (let i = 0; i < this.count; i++) this.slots[this.slotOf(coordinates[2 * i], coordinates[2 * i + 1])] = i + 1;
    }
    const slot = this.slotOf(x, y);
    this.slots[slot] ||= coordinates.push(x, y) / 2;
    return this.slots[slot] - 1;
  }

  private slotOf(x: number, y: number): number {
    const { slots, coordinates } = this;
    const mask = slots.length - 1;
    let slot = Math.imul(Math.imul(x, 0x85ebca6b) ^ y, 0x9e3779b1) >>> Math.clz32(mask);
    while (slots[slot] && (coordinates[2 * slots[slot] - 2] !== x || coordinates[2 * slots[slot] - 1] !== y)) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  /** The number of each end of each segment. */
  addEnds(segments: readonly number[]): Int32Array {
    const ends = new Int32Array(segments.length / 2);
    for (let i = 0; i < ends.length; i++) ends[i] = this.add(segments[2 * i], segments[2 * i + 1]);
    return ends;
  }
}
