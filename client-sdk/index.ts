export { EarshotError, type ErrorCode } from '../base/errors.js';
export type { Peer } from '../protocol/pubsub/events.js';
export type { Filter } from '../protocol/pubsub/filter.js';
export type { LeaveReason } from '../protocol/pubsub/records.js';
export { type ConnectOptions, connect } from './connect.js';
export type { Status } from './core/client.js';
export type { Token } from './core/token.js';
export type { Node } from './node.js';
export type { Attrs, State } from './pubsub/state.js';
export type { Message, Subscription } from './pubsub/subscription.js';
export type { Item, Watch, WatchOptions } from './pubsub/watch.js';
export type { WorldMap } from './world/map.js';
export type { Master } from './world/master.js';
export type {
  Broadcast,
  Changed,
  Host,
  HostOptions,
  Move,
  Pose,
  Replica,
  SpawnOptions,
  ViewOptions,
} from './world/types.js';
export type { View } from './world/view.js';
export type { World } from './world/world.js';
