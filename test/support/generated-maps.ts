// Small maps made from a seed. The same arguments always give the same map.

export interface GeneratedPolygons {
  width: number;
  height: number;
  walls: [number, number][][];
}

/** Numbers from 0 up to but not including 1. */
export function seededRandom(seed: number): () => number {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

function rowsOf(width: number, height: number, isWall: (x: number, y: number) => boolean): string[] {
  // The middle is always open, so that no map is solid.
  const isMiddle = (x: number, y: number): boolean => x === width >> 1 && y === height >> 1;
  return Array.from({ length: height }, (_, y) =>
    Array.from({ length: width }, (_, x) => (isWall(x, y) && !isMiddle(x, y) ? '@' : '.')).join(''),
  );
}

/** Single blocked cells at random: many corners, and many cells that touch only at one. */
export function scatteredRows(seed: number, width = 16, height = 16, density = 0.2): string[] {
  const random = seededRandom(seed);
  return rowsOf(width, height, () => random() < density);
}

/** Square rooms with walls one cell thick, and a doorway in most of the walls. */
export function roomRows(seed: number, width = 33, height = 33, roomSize = 8): string[] {
  const random = seededRandom(seed);
  const doors = new Set<string>();
  const along = (): number => 1 + Math.floor(random() * (roomSize - 1));
  for (let y = 0; y < height; y += roomSize) {
    for (let x = 0; x < width; x += roomSize) {
      if (x > 0 && random() < 0.85) doors.add(`${x} ${y + along()}`);
      if (y > 0 && random() < 0.85) doors.add(`${x + along()} ${y}`);
    }
  }
  return rowsOf(width, height, (x, y) => (x % roomSize === 0 || y % roomSize === 0) && !doors.has(`${x} ${y}`));
}

/** Winding caves with thick walls: noise in which each cell repeatedly sides with most of its neighbours. */
export function caveRows(seed: number, width = 40, height = 40): string[] {
  let rows = scatteredRows(seed, width, height, 0.44);
  for (let round = 0; round < 3; round++) {
    const before = rows;
    rows = rowsOf(width, height, (x, y) => {
      let walls = 0;
      for (let i = 0; i < 9; i++) if (before[y - 1 + Math.floor(i / 3)]?.[x - 1 + (i % 3)] !== '.') walls++;
      return walls >= 5;
    });
  }
  return rows;
}

/** The text of a `.map` file. */
export function movingAiText(rows: readonly string[]): string {
  return `type octile\nheight ${rows.length}\nwidth ${rows[0].length}\nmap\n${rows.join('\n')}\n`;
}

/**
 * Slanted walls with whole-number corners, in either winding, some of them concave. They may touch but never overlap.
 * Each keeps to its own square of 6 units, so the tiles can follow them exactly.
 */
export function separatePolygons(seed: number, width = 24, height = 24): GeneratedPolygons {
  const random = seededRandom(seed);
  const compass = [
    [1, 0],
    [1, 1],
    [0, 1],
    [-1, 1],
    [-1, 0],
    [-1, -1],
    [0, -1],
    [1, -1],
  ];
  const walls: [number, number][][] = [];
  for (let y = 3; y + 3 <= height; y += 6) {
    for (let x = 3; x + 3 <= width; x += 6) {
      if (random() < 0.3) continue;
      const spokes = compass.filter((_, i) => i % 3 === 0 || random() < 0.4);
      const wall = spokes.map(([dx, dy]): [number, number] => {
        const length = 1 + Math.floor(random() * 3);
        return [x + dx * length, y + dy * length];
      });
      walls.push(random() < 0.5 ? wall : wall.reverse());
    }
  }
  return { width, height, walls };
}

/** Walls that overlap, cross themselves and stick out of the map, with corners at multiples of `snap`. */
export function tangledPolygons(seed: number, width = 24, height = 24, count = 10, snap = 0.001): GeneratedPolygons {
  const random = seededRandom(seed);
  const near = (centre: number): number => Math.round((centre + 10 * (random() - 0.5)) / snap) * snap;
  const walls = Array.from({ length: count }, () => {
    const [x, y] = [random() * width, random() * height];
    return Array.from({ length: 3 + Math.floor(random() * 4) }, (): [number, number] => [near(x), near(y)]);
  });
  return { width, height, walls };
}
