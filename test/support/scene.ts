import { onTestFinished } from 'vitest';
import { type BrokerOptions, startBroker } from '../../broker/index.js';
import { connect } from '../../client-sdk/index.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { startRelay } from './stage.js';

/** Returns a function that gives what a view has fired since it was last called. */
export function record(view): () => string[] {
  const log: string[] = [];
  view.on('enter', ({ id }) => log.push(`enter ${id}`));
  view.on('update', ({ id }) => log.push(`update ${id}`));
  view.on('leave', ({ id }, reason) => log.push(`leave ${id} ${reason}`));
  return () => log.splice(0);
}

/** A simulation with a node that owns objects on the first broker, and one that looks at them on the last. */
export async function simScene(options: SimOptions) {
  const sim = createSim(options);
  const [ownerNode, viewerNode] = [
    await sim.connect({ broker: 0 }),
    await sim.connect({ broker: sim.brokers.length - 1 }),
  ];
  return { sim, ownerNode, viewerNode, owner: await ownerNode.join(), viewer: await viewerNode.join() };
}

/** The same on one real broker, with a relay that keeps every byte sent to the viewer. */
export async function wireScene(options: BrokerOptions) {
  const broker = await startBroker({ port: 0, tickMs: 10, ...options });
  const relay = await startRelay(broker.url);
  const [ownerNode, viewerNode] = [await connect(broker.url), await connect(relay.url)];
  onTestFinished(async () => {
    await Promise.all([ownerNode.close(), viewerNode.close()]);
    await Promise.all([relay.close(), broker.close()]);
  });
  const timesOnWire = (text: string) => relay.received().toString('latin1').split(text).length - 1;
  return {
    broker,
    relay,
    timesOnWire,
    ownerNode,
    viewerNode,
    owner: await ownerNode.join(),
    viewer: await viewerNode.join(),
  };
}
