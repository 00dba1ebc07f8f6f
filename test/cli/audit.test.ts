import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { Audit } from '../../bench/loads/audit.js';
import { Paths } from '../../bench/loads/paths.js';
import { RANGE, worldSide } from '../../tooling/bots/load.js';

const PLAYERS = 150;
const NOW = 9;
const paths = new Paths(PLAYERS, worldSide('walk', PLAYERS), NOW + 1);
const everyone = [...Array(PLAYERS).keys()];
const near = everyone.filter((other) => other > 0 && paths.distance(NOW, 0, other) < RANGE - 10);
const far = everyone.find((other) => paths.distance(NOW, 0, other) > RANGE + 10);

/** Player 0's view, which has been told the truth of everyone in range, but for `except`. */
function audited(except = -1) {
  const audit = new Audit({ paths, latestStep: () => NOW, isMeasured: () => true, sentAtMs: () => performance.now() });
  const view = new EventEmitter();
  audit.watch(view, 0);
  const tell = (event, player, step = NOW) => view.emit(event, { id: String(player), ...paths.poseAt(step, player) });
  for (const other of everyone) if (other !== except && paths.distance(NOW, 0, other) <= RANGE) tell('enter', other);
  const faults = () => {
    audit.inspect();
    return [audit.stale, audit.ghosts, audit.corrupt];
  };
  return { audit, view, tell, faults };
}

test('the updates owed are those that brute force finds', () => {
  const owed = new Float64Array(PLAYERS);
  paths.countNeighbours(NOW, owed);
  const poses = everyone.map((player) => paths.poseAt(NOW, player));
  const seenBy = (a) => poses.filter((b) => b !== a && Math.abs(a.x - b.x) <= RANGE && Math.abs(a.y - b.y) <= RANGE);
  expect([...owed]).toEqual(poses.map((pose) => seenBy(pose).length));

  const { audit, tell, faults } = audited();
  tell('update', near[0]);
  expect(audit.useful).toBe(owed[0]);
  expect(faults()).toEqual([0, 0, 0]);
});

test('a player who is absent, or three steps behind, is stale', () => {
  expect(audited(near[0]).faults()).toEqual([1, 0, 0]);
  for (const behind of [2, 3]) {
    const { tell, faults } = audited(near[0]);
    tell('enter', near[0], NOW - behind);
    expect(faults()).toEqual([behind - 2, 0, 0]);
  }
});

test('a player held far out of range is a ghost', () => {
  const { tell, faults } = audited();
  tell('enter', far);
  expect(faults()).toEqual([0, 1, 0]);
});

test('a pose that is on no path is corrupt', () => {
  const { view, faults } = audited();
  view.emit('update', { id: String(near[0]), x: -50, y: -50, heading: 0 });
  expect(faults()).toEqual([0, 0, 1]);
});
