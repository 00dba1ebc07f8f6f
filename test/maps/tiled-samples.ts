/** A Tiled map of 4 by 3 cells of 10 pixels, in JSON. */
export const tiledMap = (layers: object[], more: object = {}) => ({
  type: 'map',
  orientation: 'orthogonal',
  width: 4,
  height: 3,
  tilewidth: 10,
  tileheight: 10,
  tilesets: [],
  layers,
  ...more,
});

/** The same in XML. Attributes in `more` replace the usual ones. */
export function tmx(body: string, more: object = {}): string {
  const all = { orientation: 'orthogonal', width: 4, height: 3, tilewidth: 10, tileheight: 10, ...more };
  const attributes = Object.entries(all).map(([key, value]) => `${key}="${value}"`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n<map ${attributes.join(' ')}>\n${body}\n</map>\n`;
}

/** A layer whose cells are given as digits, with a space between rows. */
export const tileLayer = (name: string, digits: string, more: object = {}) => ({
  type: 'tilelayer',
  name,
  width: 4,
  height: 3,
  data: [...digits.replaceAll(' ', '')].map(Number),
  ...more,
});

export const objectLayer = (name: string, objects: object[], more: object = {}) => ({
  type: 'objectgroup',
  name,
  objects,
  ...more,
});

export const flag = (name: string, value: unknown = true) => ({ properties: [{ name, type: 'bool', value }] });

export const tileset = (tiles: object[], more: object = {}) => ({
  tilesets: [{ firstgid: 1, tilewidth: 10, tileheight: 10, tiles, ...more }],
});
