const layer = (name: string, rows: string[]) => ({
  ...{ type: 'tilelayer', name, width: 5, height: 3 },
  data: [...rows.join('')].map((cell) => Number(cell === '#')),
});

/** A Tiled map of 5 by 3 cells of 16 pixels, cut in two by its marked wall. */
export const TOWN = JSON.stringify({
  ...{ orientation: 'orthogonal', width: 5, height: 3, tilewidth: 16, tileheight: 16 },
  tilesets: [{ firstgid: 1, name: 'stone', tilewidth: 16, tileheight: 16, tilecount: 1 }],
  layers: [
    layer('Collision', ['..#..', '..#..', '..#..']),
    layer('007', ['#....', '.....', '.....']),
    layer('a, b', ['.....', '.....', '....#']),
  ],
});
