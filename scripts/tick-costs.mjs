// Compares what one node is charged for its watches (`broker/state/costs.ts`) with the time that its turns really take.
// Run `npm run build` first. A ratio near 1 is right; above 1, the node pays for more than it costs.
import { checkInvariants } from '../dist/base/invariant.js';
import { Feed } from '../dist/broker/state/feed.js';
import { TickShare } from '../dist/broker/state/tick-share.js';
import { createSim } from '../dist/testing/index.js';

const SIDE = 400;
const pillars = Array.from({ length: 400 }, (_, i) => {
  const [x, y] = [20 * (i % 20) + 8, 20 * Math.floor(i / 20) + 8];
  return [0, 1, 2, 3].map((corner) => [x + 3 * (corner % 3 > 0), y + 3 * (corner >> 1)]);
});
const map = { width: SIDE, height: SIDE, walls: pillars };
const where = Object.fromEntries(Array.from({ length: 8 }, (_, i) => [`t${i}`, { not: [-1] }]));
const tags = Object.fromEntries(Object.keys(where).map((name) => [name, 1]));

/** `moving` is the share of the objects that move in each tick, and `step` how far the views' focus does. */
const LOADS = {
  'small views': { views: 1000, view: { range: 5 } },
  'one wide view, all moving': { objects: 20_000, moving: 1, view: { range: 500 } },
  'wide views, a few moving': { objects: 10_000, views: 10, moving: 0.02, step: 0, view: { range: 500 } },
  'circles with a margin': { views: 100, view: { range: 100, margin: 10, shape: 'circle' } },
  filters: { views: 100, view: { range: 100, where } },
  maxItems: { views: 100, view: { range: 100, maxItems: 1 } },
  'a budget': { views: 1, moving: 1, view: { range: 500, maxBytesPerSecond: 2000 } },
  'a slow link': { moving: 1, link: { bytesPerSecond: 30_000 }, view: { range: 500 } },
  'a view that jumps': { objects: 20_000, step: 150, view: { range: 70 } },
  walls: { views: 50, world: { map }, view: { range: 60 } },
  'an interest rule': {
    views: 50,
    world: { engine: 'object', interest: (a, b) => a.type !== b.type },
    view: { range: 100 },
  },
};

const totals = { chargedNs: 0, realNs: 0 };
const { write } = Feed.prototype;
Feed.prototype.write = function (...given) {
  const [startMs, startCpu] = [performance.now(), process.cpuUsage()];
  const isComplete = write.apply(this, given);
  const wallNs = 1e6 * (performance.now() - startMs);
  const { user, system } = process.cpuUsage(startCpu);
  totals.realNs += Math.min(wallNs, 1000 * (user + system));
  return isComplete;
};
const { endTurn } = TickShare.prototype;
TickShare.prototype.endTurn = function (spentNs, ...rest) {
  totals.chargedNs += spentNs;
  endTurn.call(this, spentNs, ...rest);
};

async function measure({ objects = 2000, views = 1, moving = 0, step = 1, view, world, link }) {
  const sim = createSim({ limits: { maxTickShare: 1 }, world, logLevel: 'silent' });
  checkInvariants(false);
  const [server, viewer] = [await (await sim.connect()).join(), await (await sim.connect({ link })).join()];
  const spot = (i) => ({ x: (i * 37.3) % SIDE, y: (i * 91.7 + i / 50) % SIDE });
  const masters = Array.from({ length: objects }, (_, i) => server.spawn({ type: 'npc', tags, ...spot(i) }));
  const me = viewer.spawn({ type: 'player', x: 120, y: 200 });
  for (let i = 0; i < views; i++) viewer.view({ follow: me, ...view, range: view.range + i / 16 });
  const ticks = [];
  for (let tick = 0; tick < 60; tick++) {
    me.move({ x: 120 + (tick % 2) * step });
    for (let i = 0; i < moving * objects; i++) masters[i].move({ x: spot(i).x + (tick % 2) });
    Object.assign(totals, { chargedNs: 0, realNs: 0 });
    await sim.advance(50);
    ticks.push({ ...totals });
  }
  await sim.close();
  // The quickest tick is the one that other processes have disturbed least.
  return ticks.slice(20).sort((a, b) => a.realNs - b.realNs)[0];
}

const rows = {};
for (const [name, load] of Object.entries(LOADS)) {
  const { chargedNs, realNs } = await measure(load);
  const [charged, real] = [Math.round(chargedNs / 1000), Math.round(realNs / 1000)];
  rows[name] = { 'charged µs': charged, 'real µs': real, ratio: Number((charged / real).toFixed(2)) };
}
console.table(rows);
