// `earshot/broker`: starts a broker in this process. Every type that these signatures name is exported too.
export { EarshotError, type ErrorCode } from '../base/errors.js';
export type { EngineDefinition } from '../engines/definition.js';
export type { EngineName } from '../engines/registry.js';
export type { EngineTraits, TileTraits } from '../engines/traits.js';
export type { PolygonMap } from '../maps/prepare.js';
export type { Scalar } from '../protocol/codec/scalars.js';
export type { Limits } from '../protocol/limits.js';
export type { Peer } from '../protocol/pubsub/events.js';
export type { Filter, Operators } from '../protocol/pubsub/filter.js';
export type { PlacementName } from '../protocol/world/settings.js';
export type { Backbone, BackboneClient, OpenBackbone } from '../transports/backbone.js';
export type { BackboneAccess, BackboneOptions } from '../transports/backbone-options.js';
export { type MqttServer, type MqttServerOptions, startMqttServer } from '../transports/mqtt-server.js';
export type { Grants, SpawnGrant, TokenClaims, TopicGrant, ViewGrant, WorldGrant } from './access/claims.js';
export { signToken } from './access/sign-token.js';
export type { LimitOptions } from './config/limits.js';
export type {
  AuthOptions,
  BrokerOptions,
  DynFilterOptions,
  FenceOptions,
  ForwardOptions,
  IngestOptions,
  WorldOptions,
} from './config/options.js';
export type { DynFilterStats } from './dynfilter/dynfilter.js';
export type { ForwardStats } from './geofences/forwarder.js';
export type { FenceStats } from './geofences/geofence.js';
export type { IngestStats } from './ingest/devices.js';
export type { TreeStats } from './overlay/routing.js';
export { type Broker, startBroker } from './start-broker.js';
export type { BrokerStats } from './stats.js';
export type { Rebalanced } from './steering/rebalance.js';
export type { ByKind, Direction, MessageKind, TrafficStats } from './traffic.js';
export type { InterestObject, InterestRule, InterestViewer } from './worlds/interest-rule.js';
