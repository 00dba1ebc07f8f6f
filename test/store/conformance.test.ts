import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { checkStore, memoryStore, postgresStore, StoreCheckError, sqliteStore } from '../../store/index.js';
import { scratchFolder } from '../cli/earshot.js';
import { usePostgres } from '../support/postgres.js';

const postgres = usePostgres();

describe('the contract is kept by', () => {
  test('memory', () => expect(checkStore(memoryStore)).resolves.toBeUndefined());

  test('memory that is slow', () =>
    expect(checkStore(() => memoryStore({ faults: { delayMs: [0, 4] } }))).resolves.toBeUndefined());

  test('SQLite', () =>
    expect(checkStore(() => sqliteStore(join(scratchFolder({}), 'game.db')))).resolves.toBeUndefined());

  test('PostgreSQL', async (context) => {
    const server = await postgres(context);
    await expect(checkStore(async () => postgresStore(await server.createDatabase()))).resolves.toBeUndefined();
  });
});

/** A memory store with some of its connections' members replaced. */
function broken(replace) {
  return () => {
    const store = memoryStore();
    return {
      async open(context) {
        const real = await store.open(context);
        const methods = ['read', 'holders', 'scan', 'write', 'renew', 'purge', 'close'];
        return {
          id: real.id,
          ...Object.fromEntries(methods.map((name) => [name, real[name].bind(real)])),
          ...replace(real, store),
        };
      },
    };
  };
}

const changingWrites = (change) => (real) => ({
  write: async (groups) =>
    real.write(await Promise.all(groups.map((group) => Promise.all(group.map((write) => change(write, real)))))),
});
const changingHeads = (change) =>
  changingWrites((write) => ({ ...write, head: { ...write.head, ...change(write.head) } }));
const headIn = async (real, key) => (await real.read([key], false))[0]?.head;

const FAULTS = {
  'has a fixed id': [/one id/, () => ({ id: 'store' })],
  'leaves out missing keys': [
    /order of the keys/,
    (real) => ({ read: async (...args) => (await real.read(...args)).filter(Boolean) }),
  ],
  'always reads fields': [/order of the keys/, (real) => ({ read: (keys) => real.read(keys, true) })],
  'writes whatever it has': [
    /what it expects/,
    changingWrites(async (write, real) => ({ ...write, expected: await headIn(real, write.head) })),
  ],
  'ignores the writer': [
    /what it expects/,
    changingWrites(async (write, real) => ({
      ...write,
      expected: write.expected && { ...write.expected, writer: (await headIn(real, write.head))?.writer },
    })),
  ],
  'takes every write for whole': [/only the fields/, changingWrites((write) => ({ ...write, isWhole: true }))],
  'takes no write for whole': [/only the fields/, changingWrites((write) => ({ ...write, isWhole: false }))],
  'makes part of a group': [
    /whole or not at all/,
    (real) => ({
      write: (groups) =>
        Promise.all(groups.map(async (group) => (await real.write(group.map((write) => [write]))).every(Boolean))),
    }),
  ],
  'cuts text at a NUL': [/any text/, changingHeads(({ lineage }) => ({ lineage: lineage.split('\0')[0] }))],
  'keeps text as UTF-8': [/any text/, changingHeads(({ type }) => ({ type: Buffer.from(type).toString() }))],
  'keeps 32-bit floats': [/exactly/, changingHeads(({ y }) => ({ y: Math.fround(y) }))],
  'loses the sign of zero': [/exactly/, changingHeads(({ x }) => ({ x: x + 0 }))],
  'checks, and only later writes': [
    /race/,
    (real) => ({
      async write(groups) {
        const version = (head) => `${head?.generation} ${head?.revision} ${head?.writer}`;
        const fits = async (write) => version(await headIn(real, write.head)) === version(write.expected);
        const made = await Promise.all(
          groups.map(async (group) => (await Promise.all(group.map(fits))).every(Boolean)),
        );
        await real.write(groups.filter((_, i) => made[i]));
        return made;
      },
    }),
  ],
  'reads heads and fields apart': [
    /half written/,
    (real) => ({
      async read(keys, withFields) {
        const heads = await real.read(keys, false);
        await sleep(3);
        const wholes = await real.read(keys, withFields);
        return heads.map((object, i) => object && { head: object.head, fields: wholes[i].fields });
      },
    }),
  ],
  'counts the holders of tombstones': [
    /holders/,
    (real, store) => ({
      holders: async (scope) => [
        ...new Set([
          ...(await real.holders(scope)),
          ...store
            .tombstones()
            .filter((head) => head.scope === scope)
            .map((head) => head.holder),
        ]),
      ],
    }),
  ],
  'scans from the start each time': [
    /scan/,
    (real) => ({ scan: (scope, holder, _, limit) => real.scan(scope, holder, undefined, limit) }),
  ],
  'purges too early': [/tombstone/, (real) => ({ purge: (nowMs) => real.purge(nowMs + 1) })],
  'never purges': [/tombstone/, () => ({ purge: async () => {} })],
  'cannot end a lease': [
    /until it is ended/,
    (real) => ({ renew: (lease, ttlMs) => real.renew(lease, ttlMs || 1000) }),
  ],
  'times leases in seconds': [/runs out/, (real) => ({ renew: (lease, ttlMs) => real.renew(lease, ttlMs * 1000) })],
};

test.concurrent.each(Object.keys(FAULTS))('checkStore fails a store that %s', async (name) => {
  const [rule, replace] = FAULTS[name];
  const error = await checkStore(broken(replace)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StoreCheckError);
  expect(error.rule).toMatch(rule);
});

test('checkStore says what it needs', async () => {
  await expect(checkStore(memoryStore())).rejects.toThrow('checkStore.makeStore: expected a function');
  await expect(checkStore(() => undefined)).rejects.toThrow('expected a store, got undefined');
});
