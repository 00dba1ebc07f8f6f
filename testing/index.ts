export { createSim, type Sim, type SimOptions } from './sim.js';
export type { SimBroker } from './sim-broker.js';
