// A world's map as the inspector draws it: its triangles, and the edges at which they meet a wall.
import type { TileMesh } from '../../../maps/mesh.js';
import { NONE, next, Tiles } from '../../../maps/sight/tiles.js';
import type { GroundReport } from '../../../protocol/survey.js';

export function mapReportOf(mesh: TileMesh): GroundReport {
  const { x, y, width, height, scale, vertices, tiles } = mesh;
  const { twins } = new Tiles(mesh);
  return {
    box: { x0: x, y0: y, x1: x + width, y1: y + height },
    vertices: Array.from(vertices, (steps, i) => (i % 2 ? y : x) + steps / scale),
    tiles: [...tiles],
    faces: [...twins].flatMap((twin, edge) => (twin === NONE ? [tiles[edge], tiles[next(edge)]] : [])),
  };
}
