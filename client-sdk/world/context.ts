import type { Engine, WorldContext } from '../../engines/engine.js';
import type { Units } from '../../protocol/world/units.js';
import type { Hosting } from '../ownership/hosting.js';
import type { Client } from '../pubsub/client.js';
import type { Answers } from '../rpc/answers.js';
import type { Calls } from '../rpc/calls.js';
import type { Master } from './master.js';
import type { PoseLog } from './pose-log.js';
import type { Presence } from './presence.js';

/** What the masters, views and replicas of one world on one node share. */
export interface JoinedWorld {
  readonly client: Client;
  readonly site: WorldContext;
  readonly engine: Engine;
  readonly calls: Calls;
  readonly answers: Answers;
  readonly units: Units;
  readonly poses: PoseLog;
  readonly presence: Presence;
  readonly masters: Map<string, Master>;
  /** All that only game servers need. It is loaded when first asked for, so that players never download it. */
  hosting: Hosting | undefined;
  loadHosting(): Promise<Hosting>;
  /** The listeners of one of the world's events. */
  listeners(name: 'gain' | 'join' | 'leave'): readonly unknown[];
}
