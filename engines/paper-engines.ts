// The three engines of the Mammoth paper, as one module that a page loads only when a world needs it.
export { areaEngine } from './area/area-engine.js';
export { objectEngine } from './object/object-engine.js';
export { tileEngine } from './tile/tile-engine.js';
