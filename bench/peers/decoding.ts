// What the SDK spends on reading its frames. One process plays `walk` against a broker and records what each node is sent.
// Others then play the same nodes against the recording, so that no broker or socket shares their heap, caches or compiler.
import { readFileSync, writeFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { EarshotError } from '../../base/errors.js';
import type { Replica } from '../../client-sdk/index.js';
import { RANGE, STEP_MS, worldSide } from '../../tooling/bots/load.js';
import { Paths } from '../loads/paths.js';
import { SCALE } from '../loads/standards.js';
import { importFrom } from './baseline.js';
import type { Timing } from './clients.js';
import { VirtualBroker } from './virtual-broker.js';
import { type Delivery, type FarEnd, VirtualNodes } from './virtual-nodes.js';

export interface DecodingOptions extends Timing {
  readonly players: number;
  readonly baseline: string | undefined;
  /** The path of the recording. */
  readonly file: string;
}

/** What the views' listeners were told. The sum of the poses tells one run from another. */
interface Shown {
  updates: number;
  sum: number;
}

interface Recording {
  readonly deliveries: (readonly Delivery[])[];
  readonly shown: Shown;
}

/** With more at once, a broker would make some wait. */
const JOIN_BATCH = 250;
/** Ticks that it takes for the last moves to arrive. */
const TAIL_STEPS = 3;

export async function recordFrames(options: DecodingOptions): Promise<null> {
  const deliveries: Recording['deliveries'] = [];
  const settings = { tickMs: STEP_MS, world: { precision: 1 / SCALE } };
  const broker = await VirtualBroker.start(options.baseline, settings, (sent) => deliveries.push(sent));
  const { shown } = await walk(options, broker);
  writeFileSync(options.file, serialize({ deliveries, shown } satisfies Recording));
  return null;
}

/** CPU seconds per million updates. */
export async function timeDecoding(options: DecodingOptions): Promise<number> {
  const recording: Recording = deserialize(readFileSync(options.file));
  let next = 0;
  const player: FarEnd = { open() {}, send() {}, advance: async () => recording.deliveries[next++] ?? [] };
  const { shown, cpuPerMillion } = await walk(options, player);
  if (shown.updates !== recording.shown.updates || shown.sum !== recording.shown.sum) {
    throw new EarshotError('failed', 'the same frames showed the nodes something else than when they were recorded');
  }
  return cpuPerMillion;
}

async function walk(options: DecodingOptions, farEnd: FarEnd): Promise<{ shown: Shown; cpuPerMillion: number }> {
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

  const read = () => ({ cpuSeconds: nodes.readingSeconds, updates: shown.updates });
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
  return { shown, cpuPerMillion: (1e6 * (after.cpuSeconds - before.cpuSeconds)) / (after.updates - before.updates) };
}
