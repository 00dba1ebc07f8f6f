// `earshot/plugins`: what an engine, a placement policy or a backbone is written against. `docs/plugins.md` has the contracts.
export type { Clock, Timer } from '../base/clock.js';
export { EarshotError } from '../base/errors.js';
export type {
  HostLoad,
  MeasuredLoad,
  OwnObject,
  PlacedObject,
  PlacementMove,
  PlacementPolicy,
  Situation,
} from '../client-sdk/world/placement-policy.js';
export { defineEngine, type EngineDefinition } from '../engines/definition.js';
export type { Engine, MasterCopy, ObjectInit, ViewHandle, ViewSpec, WorldContext } from '../engines/engine.js';
export { area, cached, type EngineName, object, tile } from '../engines/registry.js';
export type { EngineTraits, TileTraits } from '../engines/traits.js';
export type { Bounds, Point, Sight, Terrain } from '../maps/terrain.js';
export type { Eye, Walls } from '../maps/walls.js';
export type { Scalar } from '../protocol/codec/scalars.js';
export type { Limits } from '../protocol/limits.js';
export type { ClaimOptions } from '../protocol/pubsub/claim-options.js';
export {
  type Envelope,
  type EventBody,
  type EventOptions,
  type Peer,
  type StateAddress,
  stateIdOf,
} from '../protocol/pubsub/events.js';
export { attrField, type Field } from '../protocol/pubsub/fields.js';
export type { Condition } from '../protocol/pubsub/filter.js';
export type { Pace, Shown } from '../protocol/pubsub/pace.js';
export type {
  Data,
  EventStage,
  Holder,
  Holding,
  Listening,
  Observer,
  PubSub,
  Seen,
  StateInit,
  Watching,
} from '../protocol/pubsub/pubsub.js';
export type { LeaveReason, PoseArray } from '../protocol/pubsub/records.js';
export type { TileList, WatchSpec } from '../protocol/pubsub/watch-spec.js';
export { objectLimits } from '../protocol/world/object-attrs.js';
export type { PlacementName, WorldSettings } from '../protocol/world/settings.js';
export { type TopicRole, worldTopic } from '../protocol/world/topics.js';
export type { Units } from '../protocol/world/units.js';
export type { Backbone, BackboneClient, OpenBackbone } from '../transports/backbone.js';
