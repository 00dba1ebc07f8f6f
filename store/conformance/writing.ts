// The rules of `checkStore` on what is written, and what is read back.
import { deepStrictEqual, ok } from 'node:assert';
import { unpack } from '../../protocol/codec/pack.js';
import type { StoreConnection, StoredObject } from '../../protocol/world/store.js';
import { PARTS } from '../rules.js';
import { bury, create, DOUBLES, field, has, head, put, type Rules, same, save, TEXTS } from './samples.js';

const MOST = Number.MAX_SAFE_INTEGER;

const goldOf = (object: StoredObject | undefined): number => unpack((object as StoredObject).fields[0].value) as number;

/** A store may give up on a write that races with others, if it says that nothing was changed. */
async function race(write: Promise<boolean[]>): Promise<boolean[]> {
  return write.catch((error) => (error?.code === 'store-unavailable' ? [] : Promise.reject(error)));
}

export const WRITING: Rules = {
  async 'read gives what was written, in the order of the keys'({ open, scope }) {
    const store = await open();
    const a = create(head(scope, 'a', { z: 7, pinned: true }), ...PARTS.map((part) => field('name', part, part)));
    const b = create(head(scope, 'b'));
    await put(store, a, b);
    const keys = ['b', 'missing', 'a', 'b'].map((id) => ({ scope, id }));
    same(await store.read(keys, true), [b, undefined, a, b]);
    same(await store.read(keys, false), [b, undefined, { head: a.head, fields: [] }, b]);
    deepStrictEqual([await store.read([], true), await store.write([]), await store.write([[]])], [[], [], [true]]);
  },

  async 'a write is made only if the store has what it expects'({ open, scope }) {
    const store = await open();
    const first = create(head(scope, 'a'), field('gold', 1));
    await put(store, first);
    const wrong = [{ generation: 0 }, { generation: 2 }, { revision: 1 }, { revision: 3 }, { writer: 'Writer' }];
    for (const write of [
      create(first.head, field('gold', 2)),
      save(head(scope, 'missing')),
      ...wrong.map((version) => save({ ...first.head, ...version }, { x: 9 }, field('gold', 2))),
    ]) {
      deepStrictEqual(
        await store.write([[write]]),
        [false],
        `a write that expected ${JSON.stringify(write.expected)} was made`,
      );
      same(await store.read([first.head, { scope, id: 'missing' }], true), [first, undefined]);
    }
    const unchanged = save(first.head, { revision: first.head.revision, x: 9 }, field('gold', 3));
    await put(store, unchanged);
    await has(store, unchanged);
  },

  async 'a write replaces the head, and changes only the fields that it names unless it is whole'({ open, scope }) {
    const store = await open();
    const [kept, twin] = [field('kept', 1), field('gone', 2, 'hidden')];
    const first = create(head(scope, 'a', { z: 1 }), kept, twin, field('gone', 3), field('changed', 4), field('never'));
    const bystander = create(head(scope, 'b'), field('gone', 5));
    await put(store, first, bystander);
    const changes = {
      ...{ generation: 7, writer: 'w', world: 'v', lineage: 'l', holder: 'h', bornMs: 8, version: 9, type: 't' },
      ...{ x: 10, y: 11, z: undefined, heading: 12, pinned: true },
    };
    const [changed, added] = [field('changed', null), field('added', 6)];
    const second = save(first.head, changes, changed, added, field('gone'), field('absent'));
    await put(store, second);
    await has(store, { head: second.head, fields: [kept, twin, changed, added] });
    const whole = { ...save(second.head, {}, field('added', 7), field('new', 8)), isWhole: true };
    await put(store, whole);
    await has(store, whole, bystander);
  },

  async 'a group is made whole or not at all, whatever becomes of the others'({ open, scope }) {
    const store = await open();
    const [a, b, c, d] = [...'abcd'].map((id) => create(head(scope, id), field('gold', 1)));
    await put(store, a, b, c, d);
    const [nextA, nextB, nextD] = [a, b, d].map((each) => save(each.head, {}, field('gold', 2)));
    const [e, f] = [...'ef'].map((id) => create(head(scope, id), field('gold', 3)));
    const stale = save({ ...c.head, revision: 0 });
    deepStrictEqual(await store.write([[nextA], [nextB, e, stale], [nextD, f]]), [true, false, true]);
    await has(store, nextA, b, c, nextD, f);
    same(await store.read([e.head], true), [undefined]);
  },

  async 'any text comes back as it went in, and no two are taken for the same'({ open, scope }) {
    const store = await open();
    const named = TEXTS.map((text, i) => field(text, i));
    const writes = TEXTS.flatMap((text) => [
      create(head(scope, text, { writer: text, world: text, lineage: text, type: text }), field(text, text)),
      create(head(text, scope, { holder: text })),
    ]);
    const splits = [head(`${scope}x`, 'yz'), head(`${scope}xy`, 'z'), head('', scope)].map((each) => create(each));
    const all = create(head(scope, 'all'), ...named, field('', 0));
    await put(store, ...writes, ...splits, all);
    await has(store, ...writes, ...splits, all);
    await put(store, ...writes.map((write) => save(write.head)));
    const removal = save(all.head, {}, ...TEXTS.filter((_, i) => i % 2 === 0).map((text) => field(text)), field(''));
    await put(store, removal);
    await has(store, { head: removal.head, fields: named.filter((_, i) => i % 2 === 1) });
    for (const text of TEXTS) {
      deepStrictEqual(await store.holders(text), [text]);
      same(await store.scan(text, text, undefined, 9), [save(head(text, scope, { holder: text }))]);
    }
  },

  async 'numbers and bytes come back exactly'({ open, scope }) {
    const store = await open();
    const bytes = Uint8Array.from({ length: 300_000 }, (_, i) => i + (i >> 8));
    const large = head(scope, 'large', { generation: MOST, revision: MOST - 1, bornMs: MOST, version: MOST });
    const writes = [
      ...DOUBLES.map((n, i) => create(head(scope, `${i}`, { x: n, y: -n, z: n, heading: n }))),
      create(large, field('bytes', bytes), { part: 'props', name: 'view', value: bytes.subarray(5, 6) }),
    ];
    await put(store, ...writes);
    await has(store, ...writes);
    await put(store, bury(large, MOST));
    await has(store, bury(large, MOST));
  },

  async 'a store shares no memory with its callers'({ open, scope }) {
    const store = await open();
    const sample = () => create(head(scope, 'a'), field('name', 'sword'));
    const written = sample();
    await put(store, written);
    for (const { head, fields } of [written, ...(await store.read([written.head], true))] as StoredObject[]) {
      fields[0].value.fill(0);
      Reflect.set(head, 'x', -1);
    }
    await has(store, sample());
  },

  async 'of writes that race from one version, one is made'({ open, scope }) {
    const stores = await Promise.all([open(), open(), open()]);
    const heads = Array.from({ length: 20 }, (_, i) => head(scope, `${i}`));
    for (const isNew of [true, false]) {
      const writes = [...stores, ...stores].map((_, n) =>
        heads.map((each) => (isNew ? create(each, field('by', n)) : save(each, {}, field('by', n)))),
      );
      const made = await Promise.all(writes.map((own, n) => race(stores[n % 3].write(own.map((write) => [write])))));
      for (const i of heads.keys()) {
        const winners = writes.filter((_, n) => made[n][i]);
        ok(winners.length === 1, `${winners.length} of 6 were made`);
        await has(stores[i % 3], winners[0][i]);
      }
    }
  },

  async 'no object is read half written'({ open, scope }) {
    const [writer, reader] = [await open(), await open()];
    let last = create(head(scope, 'a', { x: 0 }), field('gold', 0));
    await put(writer, last);
    let isWriting = true;
    async function write(): Promise<void> {
      for (let gold = 1; gold <= 40; gold++) {
        last = save(last.head, { x: gold }, field('gold', gold));
        await put(writer, last);
      }
    }
    async function watch(read: () => Promise<(StoredObject | undefined)[]>): Promise<void> {
      while (isWriting) {
        const [object] = await read();
        ok(goldOf(object) === object?.head.x, 'a head and its fields were of different moments');
      }
    }
    await Promise.all([
      write().finally(() => {
        isWriting = false;
      }),
      watch(() => reader.read([last.head], true)),
      watch(() => reader.scan(scope, last.head.holder, undefined, 1)),
    ]);
  },

  async 'groups that overlap lose no update'({ open, scope }) {
    const stores = await Promise.all([open(), open(), open()]);
    const accounts = [...'abcd'].map((id) => head(scope, id, { x: 100, revision: 0 }));
    await put(stores[0], ...accounts.map((each) => create(each, field('gold', 100))));
    let trades = 0;
    async function trade(store: StoreConnection, n: number): Promise<void> {
      for (let round = 0; round < 20; round++) {
        const from = (n + round) % 4;
        const pair = (await store.read([accounts[from], accounts[(from + 1 + (n % 3)) % 4]], true)) as StoredObject[];
        const group = pair.map(({ head }, i) => {
          const gold = head.x + (i === 0 ? -1 - n : 1 + n);
          return save(head, { x: gold }, field('gold', gold));
        });
        if ((await race(store.write([group])))[0]) trades++;
      }
    }
    await Promise.all([...stores, ...stores].map(trade));
    const after = (await stores[0].read(accounts, true)) as StoredObject[];
    const sum = (of: (object: StoredObject) => number) => after.reduce((total, each) => total + of(each), 0);
    ok(trades > 0, 'no write was made');
    deepStrictEqual({ gold: sum(goldOf), saves: sum(({ head }) => head.revision) }, { gold: 400, saves: 2 * trades });
  },
};
