import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { polygonsOfRows } from '../../testing/conformance/floor-plan.js';
import { SightModel } from '../../testing/conformance/sight-model.js';
import { simTestbed } from '../../testing/conformance/testbed.js';
import { runTrial } from '../../testing/conformance/trial.js';
import { caveRows, roomRows, separatePolygons } from '../support/generated-maps.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';
import { seedsFor } from './seeds.js';

const [tickMs, graceMs] = [50, 4000];

function fromRows(rows: string[]) {
  const side = rows.length / 2;
  return { map: polygonsOfRows(rows), arena: { x: side, y: side, side, sight: SightModel.fromRows(rows) } };
}

function fromPolygons(map) {
  return { map, arena: { x: 12, y: 12, side: 12, sight: SightModel.fromPolygons(map) } };
}

/** Plays round a walkable cell that the seed picks. */
function fromFile(name: string, seed: number) {
  const map = sharedData(`maps/movingai/${name}`);
  const rows = readFileSync(map, 'utf8').trimEnd().split('\n').slice(4);
  const open = rows.flatMap((row, y) => [...row].flatMap((cell, x) => (cell === '.' ? [{ x, y }] : [])));
  return { map, arena: { ...open[(seed * 7919) % open.length], side: 24, sight: SightModel.fromRows(rows) } };
}

const GENERATED = {
  rooms: (seed: number) => fromRows(roomRows(seed, 32, 32)),
  caves: (seed: number) => fromRows(caveRows(seed)),
  'slanted walls': (seed: number) => fromPolygons(separatePolygons(seed)),
};

async function play(engine, levelOf) {
  const seen = { pairsInView: 0, pairsHidden: 0 };
  const seeds = seedsFor(engine);
  // A game in a cramped corner has few pairs to judge, so up to three more are played.
  for (const [index, seed] of [...seeds, 101, 102, 103].entries()) {
    if (index >= seeds.length && Math.min(seen.pairsInView, seen.pairsHidden) > 20) break;
    const { map, arena } = levelOf(seed);
    const stage = simTestbed({
      seed,
      brokers: 2,
      tickMs,
      graceMs,
      delayMs: [1, 10],
      world: { engine, map, maxTileSize: 6 },
    });
    const pace = { players: 7, rounds: 4, steps: 20, stepMs: 30, settleMs: 10 * tickMs, graceMs };
    const { pairsInView, pairsHidden } = await runTrial(stage, {
      seed,
      arena,
      brokers: 2,
      faults: seed % 2 ? 'none' : 'short',
      ...pace,
    });
    seen.pairsInView += pairsInView;
    seen.pairsHidden += pairsHidden;
  }
  expect(Math.min(seen.pairsInView, seen.pairsHidden)).toBeGreaterThan(20);
}

describe.each(ENGINE_NAMES)(
  'the five promises hold among walls under %s',
  { timeout: 60_000 * seedsFor('cached').length },
  (engine) => {
    test.each(Object.keys(GENERATED))('in generated %s', (name) => play(engine, GENERATED[name]));

    test.for(['lt_gallowsprison_n.map', 'ca_caverns1_mines.map'])('on %s', (name, context) => {
      if (!hasSharedData) context.skip('../shared/data is absent');
      return play(engine, (seed: number) => fromFile(name, seed));
    });
  },
);
