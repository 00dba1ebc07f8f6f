// The checks of the bank test, each shown to fail. The runs themselves are in test/cli/chaos.test.ts.
import { expect, test } from 'vitest';
import { Ledger, newAccount, withRequest } from '../../bench/bank/accounts.js';
import { failingsOf } from '../../bench/bank/run.js';

const WHOLE = { wrongSums: 0, wrongItems: 0, undone: 0 };
const after = (...numbers) =>
  numbers.reduce((account, number) => Object.assign(account, withRequest(account, number)), newAccount('ann'));
const reading = (ann) => async () =>
  new Map(Object.entries({ ann, bob: newAccount('bob') }).filter(([, account]) => account));

test.each([
  ['all is there', after(2, 3), {}],
  ['gold is made', { ...after(2), gold: 101 }, { wrongSums: 1 }],
  ['an item is lost', { ...after(2), items: after().items.slice(1) }, { wrongItems: 1 }],
  [
    'an item is doubled in place of another',
    { ...after(2), items: after().items.with(0, "bob's ring") },
    { wrongItems: 1 },
  ],
  ['the last request is undone', after(1), { undone: 1 }],
  ['a later request follows one that is undone', after(1, 3), { undone: 1 }],
  ['a character is lost', undefined, { wrongSums: 1, wrongItems: 1, undone: 1 }],
])('the ledger knows when %s', async (_, ann, breaches) => {
  const ledger = new Ledger(['ann', 'bob']);
  ledger.confirm('ann', 2);
  await ledger.check(reading(ann));
  expect(ledger.breaches).toEqual({ ...WHOLE, ...breaches });
});

test('a reading need not have what is confirmed while it is under way, and the next must', async () => {
  const ledger = new Ledger(['ann', 'bob']);
  const checking = ledger.check(reading(after()));
  ledger.confirm('ann', 1);
  await checking;
  expect(ledger.breaches.undone).toBe(0);
  await ledger.check(reading(after()));
  expect(ledger.breaches.undone).toBe(1);
});

test.each([
  [{}, []],
  [{ undone: 2, wrongCharacters: 1 }, ['undone 2', 'wrongCharacters 1']],
  [{ trades: 9 }, ['too few trades or saves']],
  [{ across: 0 }, ['too few trades or saves']],
  [{ readings: 1 }, ['too few readings of the store']],
  [{ episodes: [{ fault: 'kill-all', tradingMs: null }] }, ['a player never traded after kill-all']],
])('a run with %j fails for %j', (change, failings) => {
  const counts = { players: 2, trades: 10, across: 1, saves: 1, readings: 9, wrongCharacters: 0 };
  expect(failingsOf({ ...WHOLE, ...counts, episodes: [{ fault: 'kill-all', tradingMs: 5 }], ...change })).toEqual(
    failings,
  );
});
