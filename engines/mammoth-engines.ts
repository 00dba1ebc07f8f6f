// The area, tile and object engines, which come from the paper on the Mammoth game framework. They are one module,
// which a page loads only when a world needs it.
export { areaEngine } from './area/area-engine.js';
export { objectEngine } from './object/object-engine.js';
export { tileEngine } from './tile/tile-engine.js';
