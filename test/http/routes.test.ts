import { expect, it } from 'vitest';
import { AMPLY, faultsOf } from '../fuzz/fuzzing.js';
import { checkSchema, LIVE, OPENAPI, queryOf } from './described.js';
import { httpSim } from './sim-client.js';

it('carries events both ways, with bytes and numbers that JSON lacks', async () => {
  const { sim, ask } = await httpSim();
  const [node, heard] = [await sim.connect(), []];
  await node.subscribe('news/today', {}, ({ attrs, data }) => heard.push([attrs, data]));
  const stream = await ask('GET', `/v1/events/news%2Ftoday${queryOf({ filter: { n: [2, 9] } })}`);
  for (const body of [{ attrs: { n: 1 }, data: null }, { attrs: { n: 2 }, dataBase64: 'AP8=' }, {}])
    expect((await ask('POST', '/v1/events/news/today', { body })).status).toBe(204);
  node.publish('news/today', { n: 3 }, [Number.NaN, new Date(0), '\n\nevent: gap\rdata: {}\n\n\ud83d']);
  await sim.settle();
  expect(heard.slice(0, 3)).toEqual([
    [{ n: 1 }, null],
    [{ n: 2 }, Uint8Array.of(0, 255)],
    [{}, undefined],
  ]);
  expect(stream.messages.map(([name, { data }]) => [name, data])).toEqual([
    ['ready', undefined],
    ['message', { base64: 'AP8=' }],
    ['message', ['NaN', '1970-01-01T00:00:00.000Z', '\n\nevent: gap\rdata: {}\n\n\ud83d']],
  ]);
  expect(stream.messages[2][1].from).toEqual({ nodeId: node.id });
});

it('replaces the whole of a state, which a watch sees as one stay', async () => {
  const { sim, ask } = await httpSim();
  await ask('PUT', '/v1/states/vans/a', { body: { attrs: { x: 1, y: 2, free: true }, data: { load: 3, note: 'n' } } });
  const stream = await ask('GET', '/v1/states/vans', { headers: LIVE });
  const put = await ask('PUT', '/v1/states/vans/a', { body: { attrs: { x: 'left', z: 4 }, data: { load: null } } });
  expect(put.body).toEqual({ topic: 'vans', key: 'a', ttlMs: 60_000 });
  await sim.settle();
  expect((await ask('DELETE', '/v1/states/vans/a')).status).toBe(204);
  await sim.settle();
  expect(stream.messages.map(([name, { attrs, data, reason }]) => [name, attrs, data, reason])).toEqual([
    ['enter', { x: 1, y: 2, free: true }, { load: 3, note: 'n' }, undefined],
    ['ready', undefined, undefined, undefined],
    ['update', { x: 'left', z: 4 }, { load: null }, undefined],
    ['leave', { x: 'left', z: 4 }, { load: null }, 'destroyed'],
  ]);
  expect((await ask('DELETE', '/v1/states/vans/a')).summary).toMatch(/^404 not-found: no state "a" on "vans"/);
});

it('lists by filter and options', async () => {
  const { ask } = await httpSim();
  for (const x of [1, 2, 3, 4, 50])
    await ask('PUT', `/v1/states/vans/v${x}`, { body: { attrs: { x, y: 0, odd: x % 2 === 1 }, data: { a: 1, b: 2 } } });
  const query = queryOf({ filter: { odd: false }, options: { x: 5, y: 0, range: 10, maxItems: 1, props: ['b'] } });
  expect((await ask('GET', `/v1/states/vans${query}`)).body.items).toMatchObject([{ key: 'v4', data: { b: 2 } }]);
  expect((await ask('GET', '/v1/states/none')).body).toEqual({ items: [] });
});

it('holds a state for ttlMs from its last PUT, and leaves nothing behind', async () => {
  const { sim, ask, list } = await httpSim();
  const idleTasks = sim.pendingTasks;
  const stream = await ask('GET', '/v1/events/news');
  await ask('PUT', '/v1/states/vans/a', { body: { ttlMs: 20_000 } });
  await sim.advance(15_000);
  await ask('PUT', '/v1/states/vans/a', { body: { ttlMs: 10_000 } });
  await sim.advance(9500);
  expect(await list('vans')).toEqual({ a: {} });
  await sim.advance(500);
  expect(await list('vans')).toEqual({});
  expect(stream.text).toMatch(/\n\n:\n\n$/);
  stream.hangUp();
  await sim.advance(20_000);
  expect(sim.brokers[0].stats()).toMatchObject({ nodes: 0, states: 0, watches: 0, subscriptions: 0 });
  expect(sim.pendingTasks).toBe(idleTasks);
});

it('takes any text as a topic or a key', async () => {
  const { ask, list } = await httpSim();
  const names = ['a/b', '..', 'a b+c', '%2F', '?x=1#y', 'line\nend', '__proto__', 'Töölö 🚐', '~0123456789.1'];
  for (const name of names) {
    const path = `/v1/states/${encodeURIComponent(name)}/${encodeURIComponent(name)}`;
    expect((await ask('PUT', path, { body: `{"attrs":{"__proto__":1}}` })).body).toMatchObject({
      topic: name,
      key: name,
    });
    expect(JSON.stringify(await list(name))).toBe(`{${JSON.stringify(name)}:{"__proto__":1}}`);
  }
  const raw = Buffer.from('Töölö').toString('latin1');
  expect((await ask('PUT', `/v1/states/t/${raw}`, { body: {} })).body.key).toBe('Töölö');
});

it('holds thousands of keys with one node', async () => {
  const { sim, send, list } = await httpSim();
  const answers = Array.from({ length: 2000 }, (_, n) =>
    send('PUT', `/v1/states/vans/${n}`, { body: { attrs: { n } } }),
  );
  await sim.settle();
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200]));
  expect(Object.values(await list('vans')).map(({ n }) => n)).toEqual([...answers.keys()]);
  expect(sim.brokers[0].stats().nodes).toBe(1);
});

it('keeps the order of requests for one key that come together', async () => {
  const { sim, send, list } = await httpSim();
  const answers = [1, 2, undefined, 3, 4].map((n) =>
    send(n ? 'PUT' : 'DELETE', '/v1/states/vans/a', { body: { attrs: { n } } }),
  );
  await sim.settle();
  expect(answers.map(({ status }) => status).filter((status) => status !== 200)).toEqual([
    expect.toBeOneOf([204, 404]),
  ]);
  expect(await list('vans')).toEqual({ a: { n: 4 } });
});

it('names what is wrong with a request, and changes nothing', async () => {
  const { ask, list } = await httpSim({ limits: { maxDataBytes: 1000 } });
  await ask('PUT', '/v1/states/vans/a', { body: { attrs: { n: 1 } } });
  const put = (body: unknown) => ['PUT', '/v1/states/vans/a', body] as const;
  const post = (body: unknown) => ['POST', '/v1/events/news', body] as const;
  const cases: [readonly [string, string, unknown?], string | RegExp][] = [
    [put('{"attrs":'), '400 invalid-argument: body: it is not valid JSON ('],
    [put(''), '400 invalid-argument: body: it is empty'],
    [put(Uint8Array.of(0x1f, 0x8b, 8)), '400 invalid-argument: body: it is not UTF-8 text'],
    [put([1]), '400 invalid-argument: body: expected a plain object'],
    [put({ atrs: {} }), 'body: "atrs" is unknown; did you mean "attrs"?'],
    [put({ attrs: { lat: null } }), '400 invalid-argument: attrs.lat: expected a finite number'],
    [put({ data: 'text' }), '400 invalid-argument: data: expected a plain object'],
    [put({ ttlMs: '5' }), '400 invalid-argument: ttlMs: expected milliseconds from 1 to'],
    [put({ ttlMs: 0 }), '400 invalid-argument: ttlMs: expected milliseconds from 1 to'],
    [
      put('{"attrs":{"imei":1234567890123456789}}'),
      '"1234567890123456789" is too large to be kept exactly; send it as a string',
    ],
    [put('{"data":{"n":[1e999]}}'), '400 invalid-argument: body: the number "1e999"'],
    [put({ data: { a: 'x'.repeat(600), b: 'x'.repeat(600) } }), /^413 limit-exceeded: .*limits.maxDataBytes/],
    [put(`{}${' '.repeat(600_000)}`), /^413 limit-exceeded: the body is past limits.maxFrameBytes/],
    [post(`{"data":${'['.repeat(100_000)}${']'.repeat(100_000)}}`), /^400 limit-exceeded: .*limits.maxDepth/],
    [post({ dataBase64: 'no!' }), '400 invalid-argument: dataBase64: expected base64'],
    [post({ data: 1, dataBase64: '' }), 'either data or dataBase64'],
    [['POST', '/v1/events/$objects:main', {}], '400 invalid-argument: topic: "$objects:main" begins with "$"'],
    [['POST', '/v1/events/news?access_token=x', {}], '400 invalid-argument: query: this route takes none'],
    [['PUT', '/v1/states/vans/acme/a', {}], 'write a slash within a topic or a key as %2F'],
    [['PUT', '/v1/states/vans/', {}], '400 invalid-argument: key:'],
    [['PUT', '/v1/states/vans/50%', {}], '400 invalid-argument: URL: it is not percent-encoded UTF-8'],
    [['GET', '/v1/states/vans/a'], '405 not-supported: /v1/states/TOPIC/KEY takes PUT and DELETE, not GET'],
    [['GET', '/v1/state/vans'], '404 not-found: there is no route "/v1/state/vans"'],
    [['GET', '/v1/states/vans?filters={}'], 'query: "filters" is unknown; did you mean "filter"?'],
    [['GET', '/v1/states/vans?filter={}&filter={}'], 'query: "filter" is given twice'],
    [['GET', '/v1/states/vans?filter=n=1'], '400 invalid-argument: filter: it is not valid JSON'],
    [['GET', '/v1/events/news?filter={"n":[2,1]}'], '400 invalid-filter: filter.n: the low end 2 is above'],
    [['GET', '/v1/states/vans?options={"x":0,"y":0,"range":-1}'], '400 invalid-argument: options.range:'],
    [['GET', '/v1/states/vans?options=null'], '400 invalid-argument: options: expected a plain object'],
  ];
  for (const [[method, target, body], expected] of cases)
    expect.soft((await ask(method, target, { body })).summary).toMatch(expected);
  expect(await list('vans')).toEqual({ a: { n: 1 } });
  const digits = '{"attrs":{"id":"1234567890123456789 \\" 1e999","n":0.12345678901234567,"big":1e+30}}';
  expect((await ask(...put(digits).slice(0, 2), { body: `\ufeff${digits}\r\n` })).status).toBe(200);
});

it('merges the changes that a slow reader has missed, and tells it of events that it has lost', async () => {
  const { sim, ask } = await httpSim({ limits: { eventWindowBytes: 100_000 } });
  const node = await sim.connect();
  const vans = ['a', 'b'].map((key) => node.state('vans', key, { n: 0 }, { pad: 'x'.repeat(4000) }));
  const open = () => Promise.all([ask('GET', '/v1/states/vans', { headers: LIVE }), ask('GET', '/v1/events/news')]);
  const [slow, quick] = [await open(), await open()];
  for (const stream of slow) stream.stall();
  for (let n = 1; n <= 60; n++) {
    for (const van of vans) van.set({ n });
    node.publish('news', { n }, 'x'.repeat(4000));
    await sim.advance(50);
  }
  vans[1].delete();
  await sim.advance(100);
  node.state('vans', 'b', { n: -1 });
  await sim.settle();
  for (const stream of slow) {
    expect(stream.waitingBytes).toBeLessThan(50_000);
    stream.resume();
  }
  await sim.settle();
  const numbers = ({ messages }) => messages.map(([name, { attrs }]) => attrs?.n ?? name);
  const upTo60 = (first: number) => Array.from({ length: 61 - first }, (_, at) => first + at);
  expect(numbers(quick[1])).toEqual(['ready', ...upTo60(1)]);
  expect(quick[0].names.filter((name) => name === 'update').length).toBeGreaterThan(110);
  expect(slow[0].names.length).toBeLessThan(20);
  const lastOf = (key: string) =>
    slow[0].messages.filter(([, item]) => item.key === key).map(([name, { attrs }]) => `${name} ${attrs.n}`);
  expect([lastOf('a').at(-1), ...lastOf('b').slice(-2)]).toEqual(['update 60', 'leave 60', 'enter -1']);
  const heard = numbers(slow[1]);
  const after = heard.slice(heard.indexOf('gap') + 1);
  expect(heard).toEqual(['ready', ...upTo60(1).slice(0, heard.indexOf('gap') - 1), 'gap', ...upTo60(after[0])]);
  expect(after.length).toBeLessThan(26);
});

it('ends a stream whose reader has stalled, and says why', async () => {
  const { sim, ask, send } = await httpSim();
  const node = await sim.connect();
  for (const key of 'abcd') node.state('vans', key, {}, { pad: 'x'.repeat(50_000) });
  const [late, never] = [await ask('GET', '/v1/events/news'), await ask('GET', '/v1/events/news')];
  const list = send('GET', '/v1/states/vans');
  for (const answer of [late, never, list]) answer.stall();
  node.publish('news', {}, '🚐'.repeat(50_000));
  await sim.advance(7000);
  expect(sim.brokers[0].stats()).toMatchObject({ subscriptions: 0, watches: 0 });
  late.resume();
  expect(late.names).toEqual(['ready', 'message', 'end']);
  expect(late.messages[2][1].error.message).toMatch('the reader has taken nothing for 5 s');
  expect([late.outcome, never.outcome, list.outcome]).toEqual(['ended', 'open', 'aborted']);
  await sim.advance(32_000);
  expect(never.outcome).toBe('aborted');
});

it('tells a browser that comes back of the gap', async () => {
  const { ask } = await httpSim();
  const [, id] = /^id: (.+)$/m.exec((await ask('GET', '/v1/events/news')).text);
  expect((await ask('GET', '/v1/events/news', { headers: { 'last-event-id': id } })).names).toEqual(['ready', 'gap']);
});

it("takes the OpenAPI file's own examples", async () => {
  const { ask } = await httpSim();
  const { schemas } = OPENAPI.components;
  const [attrs, filter, options] = ['Attrs', 'Filter', 'WatchOptions'].map((name) => {
    checkSchema({ $ref: `#/components/schemas/${name}` }, schemas[name].examples[0]);
    return schemas[name].examples[0];
  });
  const { default: ttlMs, maximum } = schemas.StateBody.properties.ttlMs;
  const put = (body: object) => ask('PUT', '/v1/states/vans/a', { body });
  expect([(await put({ ttlMs: maximum })).status, (await put({ ttlMs: maximum + 1 })).status]).toEqual([200, 400]);
  expect((await put({ attrs: { ...attrs, speed: 6 } })).body.ttlMs).toBe(ttlMs);
  expect((await ask('GET', `/v1/states/vans${queryOf({ filter, options })}`)).body.items).toHaveLength(1);
  expect(() => checkSchema({ $ref: '#/components/schemas/Item' }, { key: 'a' })).toThrow('required');
});

it('answers a mutated request with an error of the client, or with success', AMPLY, async () => {
  const { ask } = await httpSim();
  const options = '{"near":{"lat":60.1,"lon":24.9},"radiusMetres":500,"maxItems":2}';
  const samples = [
    'PUT states/vans/a {"attrs":{"lat":60.1,"lon":24.9,"x":1},"data":{"load":[3,{"a":null}]},"ttlMs":50}',
    'POST events/news%2Ftoday {"attrs":{"n":1},"dataBase64":"AP8="}',
    `GET states/vans?filter={"x":{"in":[1,2]},"lat":[0,70]}&options=${options}`,
    'GET events/news?filter={"n":{"prefix":"a"}}',
  ];
  const read = async (input: Uint8Array): Promise<void> => {
    const [method, target, ...body] = Buffer.from(input).toString('latin1').split(' ');
    if (!['GET', 'PUT', 'POST'].includes(method)) return;
    const answer = await ask(method, `/v1/${target}`, { body: Buffer.from(body.join(' '), 'latin1') });
    answer.hangUp();
    if (answer.status >= 400) throw Object.assign(new Error(answer.summary), answer.body.error);
  };
  const codes = ['invalid-argument', 'invalid-filter', 'not-found', 'not-supported', 'limit-exceeded'];
  expect(await faultsOf({ samples, cases: 100, codes, read })).toEqual([]);
});

it('says where a position goes that stands at the top of a body', async () => {
  const { ask } = await httpSim();
  expect((await ask('PUT', '/v1/states/vans/a', { body: { lat: 60 } })).summary).toBe(
    '400 invalid-argument: body: "lat" is unknown; a body has attrs, data and ttlMs, and what filters see goes in attrs',
  );
});
