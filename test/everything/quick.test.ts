import { upTo } from '../hosting/cluster.js';
import { play } from './game.js';
import { playSeeds } from './play-seeds.js';

// Each engine on each routing. Seed 39 has no faults, and in seed 55 both ends of a transfer go on
// with the object. The counts are about half of what these seeds give.
playSeeds(play, [...upTo(20).map((i) => 1 + i), 39, 55], {
  'faults that overlap': 70,
  transfers: 100,
  adoptions: 30,
  'replicas judged': 600,
  'leaves judged in calm': 10,
  'masters judged': 180,
  'ends of objects judged': 80,
  'objects that had to survive': 3,
  'players who stayed through faults': 50,
  'former players judged': 40,
  'leaves judged': 20,
  'repeated joins judged': 10,
  'events heard': 2000,
  'broadcasts heard': 1000,
  'calls judged in calm': 60,
  'calls by id run': 400,
  'calls by id judged in calm': 6,
  'retried calls judged': 100,
  'own private props judged': 700,
  "others' private props judged": 1500,
  'secrets seen on sockets': 200,
  'players thinned': 6,
  'rests after steering': 8,
});
