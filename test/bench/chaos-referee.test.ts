import { expect, test } from 'vitest';
import { isSound } from '../../bench/chaos/episode.js';
import { Referee } from '../../bench/chaos/referee.js';

const pair = () =>
  new Referee(
    [
      { x: 0, y: 0 },
      { x: 90, y: 0 },
    ],
    100,
  );

test('a leave is false unless the two have been out of range since the last rest', () => {
  const referee = pair();
  const judge = (reason: string) => {
    referee.left(0, 1, reason);
    return referee.rest().falseLeaves;
  };
  const strayAndJudge = (reason: string) => {
    referee.moved(0, { x: 0, y: -101 });
    referee.moved(0, { x: 0, y: 0 });
    return judge(reason);
  };
  const calls = [strayAndJudge('out-of-view'), judge('out-of-view'), strayAndJudge('unreachable')];
  expect(calls).toEqual([0, 1, 1]);
});

test.each([
  [[1, 2, 3], undefined, {}],
  [[1, 2, 2, 3], undefined, { repeatedEvents: 1 }],
  [[1, 3, 2], undefined, { repeatedEvents: 1, lostSilently: 1 }],
  [[1], undefined, { lostSilently: 2 }],
  [[2], 0, { lostSilently: 2, gaps: 1 }],
  [[2], 1, { lostEvents: 2, gaps: 1 }],
])('events %j of three, with a gap at node %s, are called %j', (numbers, gapAt, expected) => {
  const referee = pair();
  for (let count = 0; count < 3; count++) referee.heard(0, 0, referee.publishing(0));
  for (const number of numbers) referee.heard(1, 0, number);
  if (gapAt !== undefined) referee.gap(gapAt);
  const { heardEvents, ...calls } = referee.rest();
  expect(Object.fromEntries(Object.entries(calls).filter(([, count]) => count > 0))).toEqual(expected);
  expect(Object.values(referee.rest())).toEqual(Array(6).fill(0));
});

test('what a fault may cost decides which findings fail it', () => {
  const always = ['neverLive', 'wrongPairs', 'disordered', 'repeatedEvents', 'lostSilently'];
  const names = [...always, 'falseLeaves', 'gaps'];
  const clean = { ...Object.fromEntries(names.map((name) => [name, 0])), heardEvents: 1 };
  const failing = (mayLose) => names.filter((name) => !isSound({ ...clean, [name]: 1 } as never, mayLose));
  expect(['nothing', 'events', 'events-and-objects'].map(failing)).toEqual([names, [...always, 'falseLeaves'], always]);
  expect(isSound({ ...clean, heardEvents: 0 } as never, 'nothing')).toBe(false);
});
