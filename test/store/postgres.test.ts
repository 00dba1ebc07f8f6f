import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { inspect } from 'node:util';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../bench/processes/programs.js';
import { create, field, has, head, put, save } from '../../store/conformance/samples.js';
import { postgresStore } from '../../store/index.js';
import { eventually } from '../cli/earshot.js';
import { query, usePostgres } from '../support/postgres.js';
import { PAIR, SAVING, withStore } from './processes.js';
import { failureOf, open } from './stores.js';

const postgres = usePostgres();
const newDatabase = async (context) => (await postgres(context)).createDatabase();
const changed = (url, parts) => Object.assign(new URL(url), parts).href;

/** Runs these lines of PL/pgSQL whenever a field is added. */
const onField = (url, body) =>
  query(
    url,
    `create function fault() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
     create trigger fault before insert on earshot_fields for each row execute function fault()`,
  );

test.each([
  [undefined, 'got undefined'],
  ['game.db', 'expected a URL such as'],
  ['mysql://game:hunter2@127.0.0.1/game', 'expected a URL such as'],
  ['postgres://game:hunter2@127.0.0.1:port/game', 'expected a URL such as'],
  ['postgres://game:12/hunter2@127.0.0.1/game', 'write / as %2F'],
  ['postgres://game:12#hunter2@127.0.0.1/game', '# as %23'],
])('the URL %s is refused at once, and not shown', (url, message) => {
  expect(() => postgresStore(url)).toThrow(message);
  expect(() => postgresStore(url)).not.toThrow('hunter2');
});

test('what is wrong with a server is told apart, and no error has the password', async (context) => {
  const { url } = await postgres(context);
  const [newer, latin] = [await newDatabase(context), changed(url, { pathname: '/latin' })];
  await query(newer, 'create table earshot_store as select 2 as format');
  await query(url, "create database latin encoding 'LATIN1' template template0");
  for (const [each, code, message] of [
    [changed(url, { password: 'hunter2' }), 'invalid-argument', 'password authentication failed'],
    [changed(url, { pathname: '/missing' }), 'invalid-argument', 'database "missing" does not exist'],
    [changed(url, { port: await freePort() }), 'store-unavailable', 'ECONNREFUSED'],
    [newer, 'not-supported', 'has format 2, and this Earshot reads only up to format 1'],
    [latin, 'not-supported', 'has the encoding LATIN1'],
  ]) {
    const error = await failureOf(open(postgresStore(each)));
    expect(error).toMatchObject({ code, message: expect.stringContaining(message) });
    expect(inspect(error, { depth: 9 })).not.toContain(new URL(each).password);
  }
});

test('a connection outlasts a crash of the server, and so does what was confirmed', async (context) => {
  const server = await postgres(context);
  const [store, first] = [
    await open(postgresStore(await server.createDatabase())),
    create(head('main', 'a'), field('gold', 1)),
  ];
  await put(store, first);
  await server.crash();
  await expect(store.holders('main')).rejects.toMatchObject({ code: 'store-unavailable' });
  await expect(put(store, save(first.head))).rejects.toMatchObject({ code: 'store-unavailable' });
  await server.start();
  await has(store, first);
  await put(store, save(first.head));
});

test.for([
  ['a full disk', "raise 'no space left' using errcode = 'disk_full'", 'store-full'],
  ['a cancelled statement', 'perform pg_cancel_backend(pg_backend_pid()), pg_sleep(9)', 'store-unavailable'],
  ['a session that ends', 'perform pg_terminate_backend(pg_backend_pid()), pg_sleep(9)', undefined],
])('%s fails a write with the right code', async ([, fault, code], context) => {
  const url = await newDatabase(context);
  const store = await open(postgresStore(url));
  await onField(url, fault);
  const error = await failureOf(put(store, create(head('main', 'a')), create(head('main', 'b'), field('gold', 1))));
  expect([error instanceof Error, error.code]).toEqual([true, code]);
  expect(await store.read(PAIR, false)).toEqual([undefined, undefined]);
});

test('a write whose answer is lost is not said to have changed nothing', async (context) => {
  const url = await newDatabase(context);
  let isLosing = false;
  const proxy = createServer((near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1');
    near.on('error', () => {}).pipe(far);
    far.on('error', () => {}).on('data', (bytes) => (isLosing ? near.destroy() : near.write(bytes)));
    far.on('close', () => near.destroy());
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  onTestFinished(() => void proxy.close());
  const store = await open(postgresStore(changed(url, { port: proxy.address().port })));
  const write = create(head('main', 'a'));
  isLosing = true;
  const error = await failureOf(put(store, write));
  isLosing = false;
  expect([error.code, error.message]).toEqual([undefined, expect.stringContaining('has not said whether')]);
  await eventually(() => has(store, write));
});

test('large groups that take the same rows in opposite orders never deadlock', async (context) => {
  const url = await newDatabase(context);
  const stores = [await open(postgresStore(url)), await open(postgresStore(url))];
  const heads = Array.from({ length: 300 }, (_, i) => head('main', `${i}`));
  await put(stores[0], ...heads.map((each) => create(each)));
  for (let round = 0; round < 10; round++) {
    // Each expects the version that it leaves, so both can be made.
    const group = heads.map((each) => save(each, { revision: each.revision }, field('round', round)));
    expect(await Promise.all([stores[0].write([group]), stores[1].write([group.toReversed()])])).toEqual([
      [true],
      [true],
    ]);
  }
  // A session reports its statistics as it ends.
  await Promise.all(stores.map((store) => store.close()));
  const statistics = 'select deadlocks, numbackends from pg_stat_database where datname = current_database()';
  await eventually(async () => expect(await query(url, statistics)).toEqual([{ deadlocks: '0', numbackends: 1 }]));
});

test('a process that is stopped while it saves holds no lock', async (context) => {
  const url = await newDatabase(context);
  const { child, started, ended } = withStore('postgres', url, SAVING);
  await started;
  const store = await open(postgresStore(url));
  child.kill('SIGSTOP');
  // Its last write may still be on its way.
  let made = false;
  for (let tries = 0; tries < 2 && !made; tries++) {
    [made] = await store.write([(await store.read(PAIR, false)).map(({ head }) => save(head, { generation: 2 }))]);
  }
  expect(made).toBe(true);
  child.kill('SIGCONT');
  expect(await ended).toBe(0);
});

test("a write that waits for another program's lock is refused in time, and never made", async (context) => {
  const url = await newDatabase(context);
  const [store, first] = [await open(postgresStore(url)), create(head('main', 'a'))];
  await put(store, first);
  const other = new pg.Client(url);
  await other.connect();
  await other.query('begin; select from earshot_objects for update');
  await expect(put(store, save(first.head))).rejects.toMatchObject({ code: 'store-unavailable' });
  await other.end();
  await has(store, first);
});
