// The rules of `checkStore`, in the order in which they are checked. Each name completes "the rule that".
import { deepStrictEqual, ok } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { NO_HOLDER, type StoreConnection, type StoredObject, type StoreLease } from '../../protocol/world/store.js';
import { bury, create, field, has, head, put, type Rules, same, save, TEXTS } from './samples.js';
import { WRITING } from './writing.js';

const HOUR_MS = 3_600_000;

const byId = (objects: StoredObject[]) => objects.toSorted((a, b) => (a.head.id < b.head.id ? -1 : 1));
const lease = (holder: string, ...bytes: number[]): StoreLease => ({ holder, note: Uint8Array.from(bytes) });

function sameLeases(found: StoreLease[], wanted: StoreLease[]): void {
  const comparable = (leases: StoreLease[]) =>
    leases.map(({ holder, note }) => JSON.stringify([holder, [...note]])).sort();
  deepStrictEqual(comparable(found), comparable(wanted));
}

/** Scans in pages of 7, and does `between` after each. */
async function scanAll(
  store: StoreConnection,
  scope: string,
  holder: string,
  between = async (_: StoredObject[]) => {},
) {
  const found: StoredObject[] = [];
  for (;;) {
    const page = await store.scan(scope, holder, found.at(-1)?.head.id, 7);
    ok(page.length <= 7, `a page of at most 7 had ${page.length}`);
    ok(!page.some(({ head }) => found.some((each) => each.head.id === head.id)), 'an object came twice');
    found.push(...page);
    await between(page);
    if (page.length < 7) return byId(found);
  }
}

export const RULES: Rules = {
  async 'connections that open a new store together get one id, which no other store has'({ open, openOther }) {
    const ids = (await Promise.all([open(), open(), open(), open()])).map(({ id }) => id);
    ok(typeof ids[0] === 'string' && ids[0] !== '', 'the id is no text');
    deepStrictEqual(new Set(ids), new Set([ids[0]]));
    ok((await openOther()).id !== ids[0], 'two stores have one id');
  },

  ...WRITING,

  async 'what was written outlasts its connection'({ open, scope }) {
    const [first, bystander] = [await open(), await open()];
    const write = create(head(scope, 'a'), field('gold', 1));
    await put(first, write);
    await first.close();
    await has(bystander, write);
    await bystander.close();
    const later = await open();
    deepStrictEqual(later.id, first.id);
    await has(later, write);
  },

  async "holders gives each holder of a scope's live objects once"({ open, scope }) {
    const store = await open();
    const holders = async () => (await store.holders(scope)).toSorted();
    deepStrictEqual(await holders(), []);
    const heads = ['ann', 'ann', 'bob', 'cy', NO_HOLDER].map((holder, i) => head(scope, `${i}`, { holder }));
    await put(store, ...[...heads, head(`${scope}-other`, 'a', { holder: 'di' })].map((each) => create(each)));
    deepStrictEqual(await holders(), [NO_HOLDER, 'ann', 'bob', 'cy']);
    await put(store, bury(heads[0], 1), bury(heads[2], 1), save(heads[3], { holder: 'eve' }));
    deepStrictEqual(await holders(), [NO_HOLDER, 'ann', 'eve']);
  },

  async "scan gives each of a holder's live objects once, even as they are taken away"({ open, scope }) {
    const store = await open();
    const held = TEXTS.map((id, i) => create(head(scope, id, { holder: NO_HOLDER }), field('n', i)));
    const dead = head(scope, 'dead', { holder: NO_HOLDER });
    const others = [dead, head(scope, 'held'), head(`${scope}-other`, 'b', { holder: NO_HOLDER })];
    await put(store, ...held, ...others.map((each) => create(each)));
    await put(store, bury(dead, 1));
    same(await scanAll(store, scope, NO_HOLDER), byId(held));
    const take = (page: StoredObject[]) => put(store, ...page.map(({ head }) => save(head, { holder: 'taker' })));
    same(await scanAll(store, scope, NO_HOLDER, take), byId(held));
    same(await scanAll(store, scope, NO_HOLDER), []);
    deepStrictEqual((await scanAll(store, scope, 'taker')).length, held.length);
  },

  async 'a tombstone keeps its key until it has expired and is purged'({ open, scope }) {
    const store = await open();
    const live = [...'abcd'].map((id) => create(head(scope, id), field('gold', 1)));
    await put(store, ...live);
    const [early, late, revived] = [1000, 3000, 1000].map((expiresMs, i) => bury(live[i].head, expiresMs));
    await put(store, early, late, revived);
    deepStrictEqual(await store.write([[live[0]]]), [false]);
    const again = { ...save(revived.head, { deletedMs: 0, expiresMs: 0 }, field('new', 1)), isWhole: true };
    await put(store, again);
    await store.purge(999);
    await has(store, early, late, again, live[3]);
    // One purge need remove only some.
    for (let i = 0; i < 10; i++) await store.purge(2000);
    same(await store.read([early.head], true), [undefined]);
    await has(store, late, again, live[3]);
    same(await scanAll(store, scope, 'holder'), [again, live[3]]);
    await put(store, create(live[0].head));
    await has(store, create(live[0].head));
  },

  async 'a lease is seen by all, with its latest note, until it is ended'({ open }) {
    const [a, b] = [await open(), await open()];
    const leases = TEXTS.map((holder, i) => lease(holder, 0, i, 255));
    for (const [i, each] of leases.entries()) sameLeases(await a.renew(each, HOUR_MS), leases.slice(0, i + 1));
    // A node's clock, which is what purge is given, has no say in leases.
    await b.purge(Date.now() + 2 * HOUR_MS);
    leases[0] = lease(TEXTS[0]);
    sameLeases(await b.renew(leases[0], HOUR_MS), leases);
    for (const [i, each] of leases.entries()) sameLeases(await b.renew(each, 0), leases.slice(i + 1));
  },

  async 'a lease runs out unless it is renewed'({ open }) {
    const store = await open();
    const [brief, renewed, watcher] = [lease('brief'), lease('renewed'), lease('watcher')];
    await store.renew(brief, 100);
    await store.renew(renewed, 100);
    await store.renew(renewed, HOUR_MS);
    await sleep(200);
    sameLeases(await store.renew(watcher, 0), [renewed]);
    await store.renew(renewed, 0);
  },
};
