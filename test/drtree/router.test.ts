import { describe, expect, test } from 'vitest';
import { squareAt } from '../../base/box.js';
import { STRATEGY_NAMES } from '../../broker/overlay/drtree/strategies.js';
import { groveOf } from './grove.js';

const rootOf = ({ peers }) => peers.find(({ router }) => router.place.ancestors.length === 0);
const leavesOf = ({ peers }) => peers.filter(({ router }) => router.place.levels.length === 0);

describe.each(STRATEGY_NAMES)('under %s', (strategy) => {
  test('an answer finds the filter that its asker added just before asking', () => {
    const grove = groveOf(24, 1, { strategy });
    for (const peer of grove.peers) {
      grove.want(peer, undefined, 'question');
      peer.onEvent = ({ event, from }) => event.topic === 'question' && grove.publish(peer, {}, `answer ${from.id}`);
    }
    grove.run(1000);
    for (const asker of grove.peers) {
      grove.want(asker, undefined, `answer ${asker.id}`);
      grove.publish(asker, {}, 'question');
      grove.run(2000);
      expect(asker.heard.filter(({ event }) => event.topic !== 'question')).toHaveLength(23);
    }
  });

  test('a filter is in force on every peer the moment that its own says so', () => {
    const grove = groveOf(24, 2, { strategy });
    for (const [x, peer] of grove.peers.entries()) {
      grove.want(peer, squareAt(x, 0, 0.1), `t${x}`);
      for (let ms = 0; ms < 1000 && peer.router.inForce < peer.router.version; ms++) grove.run(1);
      for (const other of grove.peers) grove.publish(other, { x, y: 0 }, `t${x}`);
      for (let ms = 0; ms < 1000 && grove.peers.some(({ router }) => router.arrived < router.published); ms++)
        grove.run(1);
      expect(peer.heard).toHaveLength(23);
    }
  });
});

test.each([
  ['inside', { x: [0, 10], y: [0, 10] }, { x: 10, y: 0 }, 0, 1],
  ['outside', { x: [0, 10], y: [0, 10] }, { x: 11, y: 0 }, 0, 0],
  ['outside, but for its extent', { x: [0, 10], y: [0, 10] }, { x: 12, y: -2 }, 2, 1],
  ['with no y, for a filter on x', { x: [0, 10] }, { x: 5 }, 0, 1],
  ['with no y, for a filter on both', { x: [0, 10], y: [0, 10] }, { x: 5 }, 0, 0],
  ['with a text for x, for a filter on neither', { level: [1, 2] }, { x: 'left', level: 1 }, 0, 1],
  ['far along an open range', { x: [3, Number.POSITIVE_INFINITY] }, { x: 1e300 }, 0, 1],
])('an event %s', (_name, ranges, attrs, extent, count) => {
  const grove = groveOf(2, 1, { strategy: 'enhanced' });
  const [a, b] = grove.peers;
  b.router.want(
    't',
    Object.entries(ranges).map(([name, range]) => ({ name, range })),
  );
  grove.run(500);
  grove.publish(a, attrs, 't', extent);
  grove.run(500);
  expect(b.heard).toHaveLength(count);
});

test('the tree follows filters that have moved, and then keeps still', () => {
  const grove = groveOf(27, 3, { strategy: 'enhanced', maxChildren: 4 });
  const hopsForAll = () => {
    grove.hops.length = 0;
    for (const [i, peer] of grove.peers.entries()) grove.publish(peer, { x: 1000 * (i % 3), y: 1000 * (i % 9) });
    grove.run(500);
    return grove.hops.length;
  };
  for (const [i, peer] of grove.peers.entries()) grove.want(peer, squareAt(1000 * (i % 3), 1000 * (i % 9), 10));
  grove.run(500);
  const before = hopsForAll();
  grove.run(10_000);
  const { epoch } = rootOf(grove).router.place;
  expect(hopsForAll()).toBeLessThan(0.75 * before);
  expect(grove.peers.map(({ heard }) => heard.length)).toEqual(grove.peers.map(() => 4));
  grove.run(30_000);
  expect([rootOf(grove).router.place.epoch, grove.timeline.size]).toEqual([epoch, 0]);
});

test('a filter that its father covers already goes no further', () => {
  const grove = groveOf(24, 4, { strategy: 'enhanced' });
  const leaf = leavesOf(grove).find(({ router }) => router.place.ancestors.length > 1);
  grove.want(
    grove.peers.find(({ id }) => id === leaf.router.place.ancestors[0]),
    squareAt(0, 0, 100),
  );
  grove.run(500);
  const before = grove.counts.cover;
  grove.want(leaf, squareAt(0, 0, 10));
  grove.run(500);
  expect([grove.counts.cover - before, leaf.router.inForce]).toEqual([1, leaf.router.version]);
});

describe('while a peer is silent', () => {
  function withOneCutOff(limits) {
    const grove = groveOf(10, 5, { strategy: 'enhanced', ...limits });
    const [publisher, present, absent, late] = grove.peers;
    for (const peer of [present, absent]) grove.want(peer, undefined);
    grove.run(500);
    grove.partition(absent);
    grove.run(2000);
    for (let i = 0; i < 50; i++) {
      grove.publish(publisher, {});
      grove.run(200);
    }
    const kept = publisher.router.sizes.events;
    expect(present.heard).toHaveLength(50);
    grove.want(late, undefined);
    grove.partition();
    grove.run(3000);
    expect([present.heard.length, present.gaps, late.heard.length, publisher.router.sizes.events]).toEqual([
      50, 0, 0, 0,
    ]);
    return { kept, absent };
  }

  test('the others go on, and it alone is sent what it missed', () => {
    const { absent } = withOneCutOff({});
    expect([absent.heard.length, absent.gaps]).toEqual([50, 0]);
  });

  test.each([{ windowBytes: 2000 }, { keepMs: 2000 }])(
    'what is kept is bounded by %j, and it alone hears a gap',
    (limits) => {
      const { kept, absent } = withOneCutOff(limits);
      expect(kept).toBeLessThan(20);
      expect(absent.heard.length).toBeLessThan(20);
      expect(absent.gaps).toBeGreaterThan(0);
    },
  );
});

test('a father does not route by a cover that belongs to another tree', () => {
  const grove = groveOf(3, 6, { strategy: 'enhanced' });
  const [root, [publisher, child]] = [rootOf(grove), leavesOf(grove)];
  grove.want(child, undefined);
  grove.run(500);
  const epoch = root.router.place.epoch + 1;
  root.router.receive(child.id, { kind: 'cover', epoch, serial: 9, isToFather: true, isWhole: true, changes: [] });
  grove.publish(publisher, {});
  grove.run(500);
  expect(publisher.router.arrived).toBe(0);
  grove.reset(root, child);
  grove.run(2000);
  expect([publisher.router.arrived, child.heard.length]).toEqual([1, 1]);
});
