import type { Engine } from '../../engines/engine.js';
import type { Calls } from '../../engines/replication/calls.js';
import type { Units } from '../../protocol/units.js';
import type { Client } from '../core/client.js';
import type { PoseLog } from './pose-log.js';

/** What the masters, views and replicas of one world on one node share. */
export interface WorldContext {
  readonly client: Client;
  readonly engine: Engine;
  readonly calls: Calls;
  readonly units: Units;
  readonly poses: PoseLog;
}
