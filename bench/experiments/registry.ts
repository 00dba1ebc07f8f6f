import type { Parameter } from '../../tooling/parameters.js';
import { a3 } from './a3.js';
import { abuse } from './abuse.js';
import { auth } from './auth.js';
import { bots } from './bots.js';
import { chaos } from './chaos.js';
import { csharp } from './csharp.js';
import { deploy } from './deploy.js';
import { doors } from './doors.js';
import { drtree } from './drtree.js';
import { dynfilterFps } from './dynfilter-fps.js';
import { dynfilterMmo } from './dynfilter-mmo.js';
import type { Experiment } from './experiment.js';
import { fanout } from './fanout.js';
import { fences } from './fences.js';
import { globe } from './globe.js';
import { growth } from './growth.js';
import { held } from './held.js';
import { instances } from './instances.js';
import { mammothFlock } from './mammoth-flock.js';
import { mammothScale } from './mammoth-scale.js';
import { mammothTiles } from './mammoth-tiles.js';
import { peers } from './peers.js';
import { placement } from './placement.js';
import { scaleOut } from './scale-out.js';
import { shots } from './shots.js';
import { soak } from './soak.js';
import { steering } from './steering.js';
import { store } from './store.js';
import { walls } from './walls.js';

/** An experiment with its values' types forgotten; they are whatever its own parameters parse to. */
export interface AnyExperiment extends Omit<Experiment<object, string>, 'parameters'> {
  readonly parameters: Readonly<Record<string, Parameter<unknown>>>;
}

/** A new experiment is one file in this folder and one line here. */
export const EXPERIMENTS: Readonly<Record<string, AnyExperiment>> = {
  fanout,
  peers,
  bots,
  'dynfilter-fps': dynfilterFps,
  'dynfilter-mmo': dynfilterMmo,
  a3,
  'mammoth-flock': mammothFlock,
  'mammoth-tiles': mammothTiles,
  'mammoth-scale': mammothScale,
  walls,
  doors,
  fences,
  globe,
  'scale-out': scaleOut,
  steering,
  drtree,
  chaos,
  auth,
  placement,
  deploy,
  instances,
  shots,
  store,
  abuse,
  soak,
  growth,
  held,
  csharp,
};
