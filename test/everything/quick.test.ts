import { upTo } from '../hosting/cluster.js';
import { playSeeds } from './play-seeds.js';

// Each engine on each routing. The counts are about half of what these seeds give.
playSeeds(
  upTo(20).map((i) => 1 + i),
  {},
);
