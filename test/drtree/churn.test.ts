import { expect, test } from 'vitest';
import { holdsPoint, squareAt } from '../../base/box.js';
import { STRATEGY_NAMES } from '../../broker/overlay/drtree/strategies.js';
import { seedsToRun } from '../conformance/seeds.js';
import { groveOf } from './grove.js';

const seeds = seedsToRun(2);

function churn(seed: number, strategy: string) {
  const grove = groveOf(20, seed, { strategy });
  const { random, peers } = grove;
  const point = () => ({ x: 100 * random(), y: 100 * random() });
  const filters = [];
  const subscribe = (peer) => {
    const { x, y } = point();
    const box = squareAt(x, y, 5 + 25 * random());
    filters.push({ peer, box, withdraw: grove.want(peer, box), version: peer.router.version, owed: [] });
  };
  const missing = [];
  let owedCount = 0;
  const audit = ({ peer, owed }) => {
    const heard = new Set(peer.heard);
    const due = owed.filter(({ from }) => !from.clock.hasCrashed && !peer.clock.hasCrashed);
    owedCount += due.length;
    for (const payload of due)
      if (!heard.has(payload)) missing.push(`${payload.from.id} #${payload.number} at ${peer.id}`);
  };
  const trees = new Set();
  for (const peer of peers) subscribe(peer);
  for (let step = 0; step < 500; step++) {
    const [from, at] = [grove.of(peers), point()];
    // A broker takes no nodes before it is in a tree.
    from.isServing ||= from.router.isSettled;
    for (let burst = 0; from.isServing && burst < 3; burst++) {
      const payload = grove.publish(from, at);
      for (const { peer, box, version, owed, isClosing } of filters) {
        const isInForce = version <= peer.router.inForceEverywhere && from.members.everyone.has(peer.id);
        if (peer !== from && isInForce && !isClosing && holdsPoint(box, at.x, at.y)) owed.push(payload);
      }
    }
    const dice = random();
    if (dice < 0.02) subscribe(grove.add());
    else if (dice < 0.03 && peers.length > 12) grove.crash(grove.of(peers));
    else if (dice < 0.035) grove.crash(peers.find(({ id }) => id === peers[0].members.digest.planner) ?? peers[0]);
    else if (dice < 0.045) grove.reset(from, grove.of(peers.filter((peer) => peer !== from)));
    else if (dice < 0.055) grove.partition(...peers.filter(() => random() < 0.3));
    else if (dice < 0.12) grove.partition();
    else if (dice < 0.25) subscribe(grove.of(peers));
    else if (dice < 0.35) grove.of(filters).isClosing = true;
    // A filter goes only once it has had its due.
    for (const filter of filters.filter(({ isClosing }) => isClosing)) {
      if (!filter.owed.every((payload) => filter.peer.heard.includes(payload))) continue;
      audit(filters.splice(filters.indexOf(filter), 1)[0]);
      filter.withdraw();
    }
    trees.add(from.router.place?.epoch);
    grove.run(60 * random());
  }
  grove.partition();
  grove.run(15_000);

  const label = `seed ${seed}`;
  for (const filter of filters) audit(filter);
  expect(missing, label).toEqual([]);
  for (const { heard, gaps, router } of peers) {
    const last = new Map();
    const disorder = heard.filter(({ from, number }) => number <= last.get(from) || !last.set(from, number));
    expect([disorder.length, gaps, router.isSettled, router.sizes.events], label).toEqual([0, 0, true, 0]);
    expect([router.inForceEverywhere, router.arrived], label).toEqual([router.version, router.published]);
  }
  for (const { peer, withdraw } of filters) if (!peer.clock.hasCrashed) withdraw();
  grove.run(10_000);
  expect([...peers.map(({ router }) => router.sizes.rectangles), grove.timeline.size].filter(Boolean), label).toEqual(
    [],
  );
  return { owedCount, trees: trees.size };
}

test.each(STRATEGY_NAMES)(
  '%s misses nothing and keeps order while peers join, crash and part, and filters move',
  { timeout: 10_000 * seeds.length },
  (strategy) => {
    const runs = seeds.map((seed) => churn(seed, strategy));
    expect(runs.reduce((sum, { owedCount }) => sum + owedCount, 0)).toBeGreaterThan(1000 * seeds.length);
    expect(runs.reduce((sum, { trees }) => sum + trees, 0)).toBeGreaterThan(5 * seeds.length);
  },
);

test.each(['a link is reset', 'a peer joins'])('a dense stream has no hole where %s', (change) => {
  const grove = groveOf(6, 1, { strategy: 'enhanced' });
  const listeners = [...grove.peers];
  // A topic each, so that a cover shrinks when its subtree does.
  for (const peer of listeners) grove.want(peer, undefined, peer.id);
  grove.run(1000);
  const sent = listeners.map(() => []);
  for (let round = 0; round < 30; round++) {
    const [source, peer] = [grove.of(listeners), grove.of(listeners.filter(({ router }) => router.place.ancestors[0]))];
    // Word of the new tree comes late to some, who carry on in the old one meanwhile.
    const planner = grove.peers.find(({ id }) => id === peer.members.digest.planner);
    for (const other of grove.peers) if (grove.random() < 0.5) grove.delay(planner, other, 300);
    for (let step = 0; step < 20; step++) {
      for (const [i, to] of listeners.entries()) if (to !== source) sent[i].push(grove.publish(source, {}, to.id));
      if (step === 2 && change === 'a peer joins') grove.add();
      else if (step === 2)
        grove.reset(
          peer,
          grove.peers.find(({ id }) => id === peer.router.place.ancestors[0]),
        );
      grove.run(step < 3 ? 1 : 10);
    }
    grove.run(2000);
  }
  expect(listeners.map(({ heard }) => heard.length)).toEqual(sent.map(({ length }) => length));
});
