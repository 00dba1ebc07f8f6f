// The broker's CPU for a fleet. Whole SDKs play it once, on virtual time. Their frames are then played to a broker that
// is alone in the thread, so that neither their work nor their garbage counts.
import { EarshotError } from '../../base/errors.js';
import type { State, Watch } from '../../client-sdk/index.js';
import { Node } from '../../client-sdk/node.js';
import type { Progress } from '../../tooling/progress.js';
import { VirtualBroker } from '../peers/virtual-broker.js';
import { type FarEnd, VirtualNodes } from '../peers/virtual-nodes.js';
import { liveBytes } from '../processes/live-memory.js';
import { Fleet, type Surface } from './fleet.js';

/** A circle follows a device's state, or its node moves it with `update`. */
export const MOTIONS = ['follow', 'update'] as const;

export interface FleetPlan {
  readonly surface: Surface;
  readonly devices: number;
  readonly circles: number;
  readonly motion: (typeof MOTIONS)[number];
  readonly seconds: number;
  readonly rounds: number;
}

export interface FleetCost {
  /** Of each round. */
  readonly cpuSeconds: readonly number[];
  /** What the circles' listeners were told in the measured time. */
  readonly updates: number;
  readonly meanHeld: number;
  /** Of those that were compared with brute force at the end. */
  readonly wrongCircles: number;
}

type Call = (broker: VirtualBroker) => unknown;

interface Recording extends Omit<FleetCost, 'cpuSeconds'> {
  readonly setUp: readonly Call[];
  readonly measured: readonly Call[];
  readonly sentBytes: number;
}

const [DEVICES_PER_NODE, CIRCLES_PER_NODE] = [1000, 10];
const TICK_MS = 50;
const TICKS_PER_SECOND = 1000 / TICK_MS;
const WARM_UP_SECONDS = 2;
const AUDITED_CIRCLES = 50;

async function countingBroker(): Promise<{ broker: VirtualBroker; sent: { bytes: number } }> {
  const sent = { bytes: 0 };
  const broker = await VirtualBroker.start(undefined, { tickMs: TICK_MS }, (deliveries) => {
    for (const [, frame] of deliveries) sent.bytes += frame?.length ?? 0;
  });
  return { broker, sent };
}

/** Each device reports once a second, and the reports are spread evenly over the ticks. */
async function record(plan: FleetPlan, progress: Progress): Promise<Recording> {
  const { surface, devices, circles, motion, seconds } = plan;
  const { broker, sent } = await countingBroker();
  const calls: Call[] = [];
  const [nodes, fleet] = [new VirtualNodes(Node, recorderOf(broker, calls)), new Fleet(surface, devices)];
  let nodeCount = 0;
  async function spread<T extends { ready: Promise<void> }>(
    count: number,
    each: number,
    make: (node: Node, n: number) => T,
  ) {
    const connecting = Array.from({ length: Math.ceil(count / each) }, () => nodes.connect(nodeCount++));
    const connected = await nodes.until(Promise.all(connecting));
    const made = Array.from({ length: count }, (_, n) => make(connected[Math.floor(n / each)], n));
    await nodes.until(Promise.all(made.map(({ ready }) => ready)));
    return made;
  }
  let updates = 0;
  const count = (): void => void updates++;
  const states: State[] = await spread(devices, DEVICES_PER_NODE, (node, n) =>
    node.state('fleet', String(n), fleet.attrsOf(n, 0)),
  );
  const watches: Watch[] = await spread(circles, CIRCLES_PER_NODE, (node, n) =>
    node.watch('fleet', {}, fleet.circleOf(n, motion === 'follow' ? undefined : 0)).on('update', count),
  );
  const lastSecond = WARM_UP_SECONDS + seconds;
  let setUp: Call[] = [];
  for (let second = 1; second <= lastSecond; second++) {
    progress(`${surface}: recording`, second - 1, lastSecond);
    if (second === WARM_UP_SECONDS + 1) [setUp, updates] = [calls.splice(0), 0];
    for (let tick = 0; tick < TICKS_PER_SECOND; tick++) {
      for (let n = tick; n < devices; n += TICKS_PER_SECOND) {
        states[n].set(fleet.attrsOf(n, second));
        if (motion === 'update') void watches[n]?.update({}, fleet.circleOf(n, second));
      }
      await nodes.advanceTo(nodes.now + TICK_MS);
    }
  }
  await nodes.advanceTo(nodes.now + 3 * TICK_MS);
  const isWrong = ({ items }: Watch, n: number): boolean =>
    [...items.keys()].sort().join() !== fleet.keysAround(n, lastSecond).sort().join();
  return {
    setUp,
    measured: calls,
    sentBytes: sent.bytes,
    updates,
    meanHeld: watches.reduce((sum, { items }) => sum + items.size, 0) / circles,
    wrongCircles: watches.slice(0, AUDITED_CIRCLES).filter(isWrong).length,
  };
}

/** They are made out here, so that they keep neither the nodes nor the first broker in memory. */
const CALLS = {
  open: (node: number) => (broker: VirtualBroker) => broker.open(node),
  send: (node: number, frame: Uint8Array | undefined) => (broker: VirtualBroker) => broker.send(node, frame),
  advance: (ms: number) => (broker: VirtualBroker) => broker.advance(ms),
};

function recorderOf(first: VirtualBroker, calls: Call[]): FarEnd {
  const recorded = <T>(call: (broker: VirtualBroker) => T): T => {
    calls.push(call);
    return call(first);
  };
  return {
    open: (node) => recorded(CALLS.open(node)),
    send: (node, frame) => recorded(CALLS.send(node, frame && new Uint8Array(frame))),
    advance: (ms) => recorded(CALLS.advance(ms)),
  };
}

async function replay({ setUp, measured, sentBytes }: Recording): Promise<number> {
  const { broker, sent } = await countingBroker();
  for (const call of setUp) await call(broker);
  // This collects the garbage of all that went before.
  liveBytes();
  const before = process.cpuUsage();
  for (const call of measured) await call(broker);
  const { user, system } = process.cpuUsage(before);
  if (sent.bytes !== sentBytes)
    throw new EarshotError('failed', 'The broker did not do the same when it was played again');
  return (user + system) / 1e6;
}

export async function measureFleet(plan: FleetPlan, progress: Progress): Promise<FleetCost> {
  const recording = await record(plan, progress);
  const cpuSeconds: number[] = [];
  while (cpuSeconds.length < plan.rounds) {
    progress(`${plan.surface}: measuring`, cpuSeconds.length, plan.rounds);
    cpuSeconds.push(await replay(recording));
  }
  const { updates, meanHeld, wrongCircles } = recording;
  return { cpuSeconds, updates, meanHeld, wrongCircles };
}
