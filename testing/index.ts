// `earshot/testing`: the simulation, and the conformance suite for engines.
export type { BrokerOptions, BrokerStats } from '../broker/index.js';
export type { ConnectOptions, Node } from '../client-sdk/index.js';
export type { EngineDefinition } from '../engines/definition.js';
export type { Bot, BotContext, BotOptions } from './bot.js';
export { type CheckEngineOptions, checkEngine, EngineCheckError } from './check-engine.js';
export type { PromiseNumber } from './conformance/journal.js';
export type { SimDelay, SimLink } from './poor-link.js';
export {
  createSim,
  type Sim,
  type SimConnectOptions,
  type SimContent,
  type SimForwarded,
  type SimOptions,
} from './sim.js';
export type { SimBroker } from './sim-broker.js';
