export { areaEngine } from './area/area-engine.js';
export { objectEngine } from './object/object-engine.js';
export { tileEngine } from './tile/tile-engine.js';
