export { EarshotError, type ErrorCode } from '../base/errors.js';
export type { Peer } from '../protocol/pubsub/events.js';
export type { Filter } from '../protocol/pubsub/filter.js';
export type { LeaveReason } from '../protocol/pubsub/records.js';
export { connect } from './connect.js';
export type { ConnectOptions } from './connect-options.js';
export type { Token } from './connection/token.js';
export type { Node } from './node.js';
export type { Status } from './pubsub/client.js';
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
