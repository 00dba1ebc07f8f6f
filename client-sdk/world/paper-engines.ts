export { areaEngine } from '../../engines/area/area-engine.js';
export { objectEngine } from '../../engines/object/object-engine.js';
export { tileEngine } from '../../engines/tile/tile-engine.js';
// Bundlers cut a page into a file for each set of late parts that need a module. If all need all, the SDK stays in one.
export { Node } from '../node.js';
