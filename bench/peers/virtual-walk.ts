// The load `walk` on virtual time, with every player the whole SDK.
import { EarshotError } from '../../base/errors.js';
import type { Replica } from '../../client-sdk/index.js';
import type { EngineName } from '../../engines/registry.js';
import { RANGE, STEP_MS, worldSide } from '../../tooling/bots/load.js';
import { Paths } from '../loads/paths.js';
import { SCALE } from '../loads/standards.js';
import { importFrom } from './baseline.js';
import type { Timing } from './clients.js';
import { VirtualBroker } from './virtual-broker.js';
import { type Delivery, type FarEnd, VirtualNodes } from './virtual-nodes.js';

export interface WalkOptions extends Timing {
  readonly players: number;
  readonly baseline?: string;
  readonly engine?: EngineName;
}

/** What the views' listeners were told. The sum of the poses tells one run from another. */
export interface Shown {
  updates: number;
  sum: number;
}

export interface Walked {
  readonly shown: Shown;
  /** CPU seconds per million updates: of the nodes as they read their frames, and of the whole process. */
  readonly readingPerMillion: number;
  readonly totalPerMillion: number;
}

const JOIN_BATCH = 250;
/** Ticks that it takes for the last moves to arrive. */
const TAIL_STEPS = 5;

export function startWalkBroker(
  { baseline, engine }: WalkOptions,
  tap: (deliveries: readonly Delivery[]) => void = () => {},
): Promise<VirtualBroker> {
  return VirtualBroker.start(baseline, { tickMs: STEP_MS, world: { engine, precision: 1 / SCALE } }, tap);
}

/** What a broker and its nodes spend together, with no sockets, in CPU seconds per million updates. */
export async function timeWalk(options: WalkOptions): Promise<number> {
  return (await walk(options, await startWalkBroker(options))).totalPerMillion;
}

/** Throws unless every view ends up right. */
export async function walk(options: WalkOptions, farEnd: FarEnd): Promise<Walked> {
  const { players: count, warmup, seconds, baseline } = options;
  const from = 1 + (1000 * warmup) / STEP_MS;
  const paths = new Paths(count, worldSide('walk', count), from + (1000 * seconds) / STEP_MS);
  const nodes = new VirtualNodes((await importFrom(baseline, 'client-sdk/node.js')).Node, farEnd);
  const shown: Shown = { updates: 0, sum: 0.5 };

  async function join(player: number) {
    const world = await (await nodes.connect(player)).join();
    const master = world.spawn({ id: String(player), type: 'player', ...paths.poseAt(0, player) });
    const view = world.view({ follow: master, range: RANGE });
    let own: Replica | undefined;
    // As a game would, it reads each pose that it is told of.
    function see(object: Replica): void {
      if (object !== own) shown.updates++;
      shown.sum += object.x + object.y + object.heading;
    }
    view.on('update', see).on('enter', (object) => {
      if (object.id === master.id) own = object;
      see(object);
    });
    await Promise.all([master.ready, view.ready]);
    return { master, view };
  }
  const players: Awaited<ReturnType<typeof join>>[] = [];
  while (players.length < count) {
    const length = Math.min(JOIN_BATCH, count - players.length);
    players.push(...(await nodes.until(Promise.all(Array.from({ length }, (_, at) => join(players.length + at))))));
  }

  function read() {
    const { user, system } = process.cpuUsage();
    return { reading: nodes.readingSeconds, total: (user + system) / 1e6, updates: shown.updates };
  }
  let before = read();
  for (let step = 1; step < paths.steps; step++) {
    if (step === from) before = read();
    for (const [player, { master }] of players.entries()) master.move(paths.poseAt(step, player));
    await nodes.advanceTo(nodes.now + STEP_MS);
  }
  const after = read();

  await nodes.advanceTo(nodes.now + TAIL_STEPS * STEP_MS);
  const last = paths.steps - 1;
  const neighbours = new Float64Array(count);
  paths.countNeighbours(last, neighbours);
  for (const [player, { view }] of players.entries()) {
    const isTrue = (object: Replica): boolean => paths.stepOf(Number(object.id), object, last) === last;
    if (view.objects.size !== 1 + neighbours[player] || ![...view.objects.values()].every(isTrue)) {
      throw new EarshotError('failed', `player ${player} was left with a wrong view`);
    }
  }
  const perMillion = (name: 'reading' | 'total'): number =>
    (1e6 * (after[name] - before[name])) / (after.updates - before.updates);
  return { shown, readingPerMillion: perMillion('reading'), totalPerMillion: perMillion('total') };
}
