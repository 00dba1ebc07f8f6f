import type { Node } from '../../client-sdk/index.js';
import type { PlacementName } from '../../protocol/world/settings.js';
import { createSim, type Sim } from '../../testing/index.js';
import { type EngineChoice, enginesFor } from '../../tooling/engine-choice.js';
import type { Scope } from '../../tooling/scope.js';
import { type Act, type Actor, type Script, STEP_MS } from './script.js';
import { serve } from './server.js';

const STEPS_PER_SECOND = 1000 / STEP_MS;
/** An object that is back within this long, and less than a quarter of a halo from where it left, has bounced. */
const BOUNCE_MS = 30_000;

export interface Setting {
  readonly hosts: number;
  readonly capacity: number;
  readonly stateBytes: number;
  readonly warmUpSeconds: number;
  readonly engine: EngineChoice;
  readonly seed: number;
}

/** What was counted after the warm-up. */
export interface PlacementCounts {
  /** By second, then by host. */
  readonly inbound: number[][];
  readonly players: number[][];
  readonly migrations: Record<string, number>;
  warmUpMigrations: number;
  bounces: number;
  /** At the end: objects with no master or with two. */
  misheld: number;
  readonly errors: string[];
}

/** Plays a script under one policy, on two simulated brokers with delay and loss. */
export async function runPolicy(
  scope: Scope,
  script: Script,
  placement: PlacementName,
  setting: Setting,
  onSecond: () => void,
): Promise<PlacementCounts> {
  const { map, halo, items } = script;
  const { seed, engine, stateBytes, capacity, warmUpSeconds } = setting;
  const sim = createSim({
    seed,
    brokers: 2,
    delayMs: [5, 30],
    loss: 0.01,
    tickMs: STEP_MS,
    world: { map, placement, engine },
  });
  const counts: PlacementCounts = {
    inbound: [],
    players: [],
    migrations: {},
    warmUpMigrations: 0,
    bounces: 0,
    misheld: 0,
    errors: [],
  };
  const entries = new Map<string, Act>();
  const nodes: Node[] = [];
  const connect = async (): Promise<Node> =>
    (await sim.connect({ engines: enginesFor(engine) })).on('error', ({ message }) => counts.errors.push(message));
  while (nodes.length < setting.hosts) nodes.push(await connect());
  const worlds = await Promise.all(nodes.map((node) => node.join('main', { player: false })));
  const departures = new Map<string, { atMs: number; x: number; y: number }>();
  let isMeasuring = false;
  for (const [i, world] of worlds.entries()) {
    serve(world, { halo, stateBytes, entryOf: (nodeId) => entries.get(nodeId) as Act });
    world.on('gain', (master) => {
      const { id, type, x, y } = master;
      const left = departures.get(`${i} ${id}`);
      master.on('lost', () => departures.set(`${i} ${id}`, { atMs: sim.now, x: master.x, y: master.y }));
      if (!isMeasuring) counts.warmUpMigrations++;
      else {
        counts.migrations[type] = (counts.migrations[type] ?? 0) + 1;
        if (left && sim.now - left.atMs < BOUNCE_MS && Math.hypot(x - left.x, y - left.y) < halo / 4) counts.bounces++;
      }
    });
  }
  await Promise.all(worlds.map((world) => world.host({ halo, capacityBytesPerSecond: capacity })));
  for (const [i, { x, y }] of items.entries())
    worlds[i % worlds.length].spawn({ type: 'item', x, y, props: { backAt: 0 } });

  const startMs = sim.now;
  const stepNow = (): number => Math.floor((sim.now - startMs) / STEP_MS);
  let before = nodes.map((node) => node.bytesReceived);
  for (let step = 0; step < script.steps; step++) {
    for (const actor of script.actors) {
      if (actor.firstStep === step) play(connect(), actor, entries, stepNow).catch((error) => scope.stop(error));
    }
    await scope.wait(sim.advance(STEP_MS));
    if ((step + 1) % STEPS_PER_SECOND > 0) continue;
    const after = nodes.map((node) => node.bytesReceived);
    if (isMeasuring) {
      counts.inbound.push(after.map((bytes, i) => bytes - before[i]));
      counts.players.push(worlds.map(({ masters }) => [...masters.values()].filter(({ boundTo }) => boundTo).length));
    }
    before = after;
    isMeasuring = step + 1 >= warmUpSeconds * STEPS_PER_SECOND;
    onSecond();
  }
  counts.misheld = await misheld(
    sim,
    () => worlds.flatMap(({ masters }) => [...masters.values()].filter(({ type }) => type === 'item')),
    items.length,
  );
  await sim.close();
  return counts;
}

async function play(
  connecting: Promise<Node>,
  { firstStep, acts }: Actor,
  entries: Map<string, Act>,
  stepNow: () => number,
): Promise<void> {
  const node = await connecting;
  entries.set(node.id, acts[0]);
  const world = await node.join();
  // The hosts' traffic is what is measured, so a player looks no further than its own avatar.
  const view = world.view({ follow: node.id, range: 0, props: [] });
  world.every(STEP_MS, () => {
    const act = acts[stepNow() - firstStep];
    if (!act) void node.close();
    else
      view.objects
        .get(node.id)
        ?.send('input', [...[act.x, act.y, act.heading].map((value) => Math.round(100 * value)), act.fires]);
  });
}

/** An object that is being transferred has no master for a moment, so the best of several looks counts. */
async function misheld(sim: Sim, held: () => { id: string }[], expected: number): Promise<number> {
  let least = Number.POSITIVE_INFINITY;
  for (let look = 0; look < 300 && least > 0; look++, await sim.advance(STEP_MS)) {
    const ids = held().map(({ id }) => id);
    least = Math.min(least, ids.length - new Set(ids).size + Math.abs(expected - new Set(ids).size));
  }
  return least;
}
