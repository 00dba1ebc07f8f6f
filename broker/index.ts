export type { PolygonMap } from '../maps/prepare.js';
export { EarshotError } from '../protocol/errors.js';
export type { Limits } from '../protocol/limits.js';
export type { BackboneOptions } from '../transports/backbone-options.js';
export { type MqttServer, type MqttServerOptions, startMqttServer } from '../transports/mqtt-server.js';
export type { BrokerOptions, DynFilterOptions, WorldOptions } from './config/options.js';
export type { BrokerStats } from './core.js';
export { type Broker, startBroker } from './start-broker.js';
export type { InterestObject, InterestRule, InterestViewer } from './worlds/interest-manager.js';
