import { settingsFrom } from '../../broker/config/settings.js';
import { BrokerCore } from '../../broker/core.js';
import type { Master } from '../../client-sdk/index.js';
import { Timeline } from '../../testing/timeline.js';
import { RANGE, STEP_MS, worldSide } from '../../tooling/bots/load.js';
import type { MemoryConnection } from '../../transports/memory-connection.js';
import { systemClock } from '../../transports/system-clock.js';
import { Paths } from '../loads/paths.js';
import { SCALE } from '../loads/standards.js';
import { LightNodes } from '../scale-out/light-nodes.js';

/** The broker's alone, for each player. */
export interface CostPerPlayer {
  microsecondsPerStep: number;
  kilobytes: number;
  updatesPerStep: number;
}

const WARM_STEPS = 20;
const STEPS = 30;
const JOIN_BATCH = 500;

/** A broker on virtual time, with a stopwatch round all that it does. */
class TimedBroker {
  readonly brokers = [this];
  now = 0;
  busyMs = 0;
  core: BrokerCore | undefined;
  #timeline = new Timeline();
  readonly #connections: MemoryConnection[] = [];

  constructor() {
    const after = (delayMs: number, run: () => void) => this.#timeline.timer(this.now + delayMs, () => this.#time(run));
    const clock = { ...systemClock, now: () => this.now, after, defer: (run: () => void) => void after(0, run) };
    this.core = new BrokerCore(settingsFrom({ tickMs: STEP_MS, world: { precision: 1 / SCALE } }), clock);
  }

  accept(connection: MemoryConnection, answered: (isTaken: boolean) => void): void {
    const listener = (this.core as BrokerCore).accept(connection);
    this.#connections.push(connection);
    connection.listener = {
      frame: (frame) => this.#time(() => listener.frame(frame)),
      closed: (reason) => listener.closed(reason),
    };
    answered(true);
  }

  async advance(ms: number): Promise<void> {
    this.now += ms;
    while (this.#timeline.nextAt <= this.now) this.#timeline.step();
    await new Promise(setImmediate);
  }

  /** Lets go of all that is the broker's, and of nothing that is the nodes'. */
  forget(): void {
    for (const connection of this.#connections) connection.listener = undefined;
    this.core = undefined;
    this.#timeline = new Timeline();
  }

  #time(run: () => void): void {
    const startMs = performance.now();
    run();
    this.busyMs += performance.now() - startMs;
  }
}

/** Needs `--expose-gc`. The second collection finishes the first, which frees typed arrays in the background. */
function liveBytes(): number {
  gc?.();
  gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Plays `walk` with no sockets. */
export async function measureGrowth(players: number): Promise<CostPerPlayer> {
  const paths = new Paths(players, worldSide('walk', players), 1 + WARM_STEPS + STEPS);
  const broker = new TimedBroker();
  const nodes = new LightNodes(broker);
  const masters: Master[] = [];
  async function join(player: number): Promise<Master> {
    const world = await nodes.join(0, false);
    const master = world.spawn({ id: String(player), type: 'player', ...paths.poseAt(0, player) });
    world.view({ follow: master, range: RANGE });
    return master;
  }
  while (masters.length < players) {
    const length = Math.min(JOIN_BATCH, players - masters.length);
    masters.push(...(await nodes.until(Promise.all(Array.from({ length }, (_, at) => join(masters.length + at))))));
  }
  const read = () => ({ busyMs: broker.busyMs, updates: broker.core?.stats().messages.toNodes.update ?? 0 });
  let before = read();
  for (let step = 1; step < paths.steps; step++) {
    if (step === 1 + WARM_STEPS) before = read();
    for (const [player, master] of masters.entries()) master.move(paths.poseAt(step, player));
    await nodes.advance(STEP_MS);
  }
  const [after, withBroker] = [read(), liveBytes()];
  broker.forget();
  const bytes = withBroker - liveBytes();
  return {
    microsecondsPerStep: (1000 * (after.busyMs - before.busyMs)) / STEPS / masters.length,
    kilobytes: bytes / 1000 / masters.length,
    updatesPerStep: (after.updates - before.updates) / STEPS / masters.length,
  };
}
