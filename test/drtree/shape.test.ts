import { expect, test } from 'vitest';
import { squareAt } from '../../base/box.js';
import { RTree } from '../../broker/overlay/drtree/rtree.js';
import { seededRandom } from '../../testing/random.js';

test.each([3, 4, 8])('with at most %i children, the tree stays balanced as it grows and empties', (most) => {
  const [random, tree, ids] = [seededRandom(most), new RTree(most), []];
  let tallest = 0;
  for (let step = 0; step < 300 || ids.length > 0; step++) {
    if (step < 300 && (ids.length === 0 || random() < 0.75)) {
      ids.push(`p${step}`);
      tree.set(`p${step}`, random() < 0.2 ? undefined : squareAt(1000 * random(), 1000 * random(), 50 * random()));
    } else tree.delete(ids.splice(Math.floor(random() * ids.length), 1)[0]);
    const positions = tree.positions();
    const faults = [];
    for (const [id, { levels, ancestors }] of positions) {
      tallest = Math.max(tallest, levels.length);
      for (const [level, others] of levels.entries()) {
        const isRoot = ancestors.length === 0 && level === levels.length - 1;
        const least = isRoot ? Math.min(2, ids.length) : Math.ceil(most / 2);
        if (others.length + 1 < least || others.length + 1 > most) faults.push(`${id} has ${others.length + 1}`);
        for (const other of others) {
          const child = positions.get(other);
          if (child.levels.length !== level) faults.push(`${other} is at the wrong depth`);
          if (String(child.ancestors) !== String([id, ...ancestors])) faults.push(`${other} has other ancestors`);
          if (
            String(child.brothers) !== String(others.filter((each) => each !== other)) ||
            child.isUnderRoot !== isRoot
          )
            faults.push(`${other} has other brothers`);
        }
      }
    }
    expect([faults, [...positions.keys()].sort()]).toEqual([[], ids.toSorted()]);
  }
  expect(tallest).toBeGreaterThanOrEqual(3);
});

test('a split parts peers by where they are, and the largest filter holds each node', () => {
  const tree = new RTree(4);
  const squares = { a: [0, 1], x: [100, 9], b: [3, 5], y: [103, 1], c: [6, 1] };
  for (const [id, [x, halfWidth]] of Object.entries(squares)) tree.set(id, squareAt(x, 0, halfWidth));
  const positions = tree.positions();
  expect(positions.get('x').levels).toEqual([['y'], ['b']]);
  expect(positions.get('b').levels.map((level) => level.toSorted())).toEqual([['a', 'c']]);
});
