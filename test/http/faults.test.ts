// Seeded clients put, delete and publish at random brokers, under overlapping faults, against a model of what they were told.
import { expect, it } from 'vitest';
import { seededRandom } from '../../testing/random.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { pick, seedsUpTo } from '../fuzz/fuzzing.js';
import { LIVE } from './described.js';
import { httpSim } from './sim-client.js';

const BROKERS = [0, 1, 2];
const KEYS = ['a', 'b', 'c', 'd'];
const TOKENS = [ADMIN, ADMIN, { publish: [{ topic: '*' }] }].map((grants) => tokenFor('ann', grants));
const [token] = TOKENS;
const TTL_MS = 600_000;

/** What a reader of a watch believes. It throws if the messages of a key are not `(enter update* leave)*`. */
function believedBy({ messages }): Record<string, { n: number }> {
  const items = {};
  for (const [name, { key, attrs }] of messages.filter(([, { key }]) => key)) {
    expect(key in items, `${name} ${key}`).toBe(name !== 'enter');
    if (name === 'leave') delete items[key];
    else items[key] = attrs;
  }
  return items;
}

/** Without `isHarsh`, brokers only drain, so no write that was confirmed may be lost. */
async function play(seed: number, isHarsh: boolean): Promise<void> {
  const random = seededRandom(seed);
  const options = {
    seed,
    brokers: 3,
    auth: AUTH,
    delayMs: [1, 8] as [number, number],
    loss: isHarsh ? 0.02 : 0,
    graceMs: 2500,
  };
  const { sim, send, ask, list } = await httpSim({ ...options, logLevel: 'silent' });
  await sim.advance(3000);
  const open = (broker: number) => ({
    watch: send('GET', '/v1/states/vans', { broker, token, headers: LIVE }),
    events: send('GET', '/v1/events/news', { broker, token }),
    /** The events that were published once it was ready. */
    due: [],
  });
  const readers = BROKERS.map(open);
  const retired = [];
  /** For each key, the values that it may have; `undefined` is none. */
  const possible = new Map(KEYS.map((key) => [key, new Set([undefined])]));
  const writing = new Map();
  const posts = [];
  const replacing = new Set();
  let count = 0;

  function settleWrites(): void {
    for (const [key, { answer, n }] of writing) {
      if (answer.outcome === 'open') continue;
      writing.delete(key);
      expect([0, 200, 204, 404, 503, ...(isHarsh ? [409] : [])], answer.summary).toContain(answer.status);
      if (answer.status === 404) expect(possible.get(key), `404 for ${key}`).toContain(undefined);
      if (!isHarsh && [200, 204, 404].includes(answer.status)) possible.get(key).clear();
      possible.get(key).add(n);
    }
  }

  function replace(broker: number, stop: () => unknown): void {
    if (replacing.has(broker) || (!isHarsh && replacing.size > 0)) return;
    replacing.add(broker);
    sim.freeze(sim.brokers[broker], false);
    void Promise.resolve(stop())
      .then(() => sim.restart(sim.brokers[broker]))
      .then(() => replacing.delete(broker));
  }

  const faults: ((broker: number) => unknown)[] = [
    (broker) => replace(broker, () => sim.drain(sim.brokers[broker])),
    (broker) => readers[broker].watch.stall(),
    (broker) => readers[broker].watch.resume(),
  ];
  if (isHarsh) {
    faults.push(
      (broker) => replace(broker, () => sim.crash(sim.brokers[broker])),
      (broker) => sim.partition(sim.brokers[broker]),
      (broker) => replacing.has(broker) || sim.freeze(sim.brokers[broker], random() < 0.5),
      (broker) => sim.skew(sim.brokers[broker], 2000 * random()),
      () => sim.partition(),
    );
  }
  const reopen = (): void => {
    for (const [broker, reader] of readers.entries()) {
      if (reader.watch.outcome === 'open' && reader.events.outcome === 'open') continue;
      for (const stream of [reader.watch, reader.events]) stream.hangUp();
      retired.push(reader);
      readers[broker] = open(broker);
    }
  };

  for (let step = 0; step < 80; step++) {
    const [broker, key, n] = [pick(BROKERS, random), pick(KEYS, random), random() < 0.25 ? undefined : ++count];
    if (random() < 0.15) pick(faults, random)(pick(BROKERS, random));
    if (!writing.has(key)) {
      const sending = { broker, token: pick(TOKENS, random), body: { attrs: { n }, ttlMs: TTL_MS } };
      writing.set(key, { n, answer: send(n ? 'PUT' : 'DELETE', `/v1/states/vans/${key}`, sending) });
    }
    posts.push(send('POST', '/v1/events/news', { broker, token, body: { attrs: { step } } }));
    for (const { events, due } of readers) if (events.names.includes('ready')) due.push(step);
    await sim.advance(pick([2, 10, 40, 300], random));
    settleWrites();
    reopen();
  }
  sim.partition();
  for (const broker of sim.brokers) sim.freeze(broker, false);
  for (const { watch } of readers) watch.resume();
  await sim.advance(9000);
  reopen();
  await sim.advance(2000);
  settleWrites();
  expect([writing.size, replacing.size, posts.filter(({ outcome }) => outcome === 'open').length]).toEqual([0, 0, 0]);

  async function checkAgreement(): Promise<void> {
    const vans = await list('vans', { token });
    for (const key of KEYS) expect(possible.get(key), key).toContain(vans[key]?.n);
    for (const { watch } of readers) expect(believedBy(watch)).toEqual(vans);
  }
  await checkAgreement();
  for (const { watch } of retired) believedBy(watch);
  for (const { events, due } of readers) {
    const heard = events.messages.flatMap(([, { attrs }]) => attrs?.step ?? []);
    expect(new Set(heard).size).toBe(heard.length);
    const missing = due.filter((step) => posts[step].status === 204 && !heard.includes(step));
    if (!events.names.includes('gap') && !isHarsh) expect(missing).toEqual([]);
  }

  // Whatever has happened, every key can be written again from anywhere, and then removed.
  for (const n of [++count, undefined]) {
    for (const key of KEYS) {
      const sending = { broker: pick(BROKERS, random), token, body: { attrs: { n } } };
      expect((await ask(n ? 'PUT' : 'DELETE', `/v1/states/vans/${key}`, sending)).summary).toBe(n ? '200' : '204');
      possible.set(key, new Set([n]));
    }
    await sim.advance(isHarsh ? 2000 : 200);
    await checkAgreement();
  }
  for (const { watch, events } of readers) for (const stream of [watch, events]) stream.hangUp();
  await sim.advance(6000);
  for (const broker of sim.brokers)
    expect(broker.stats()).toMatchObject({ nodes: 0, states: 0, watches: 0, subscriptions: 0 });
}

it.each(seedsUpTo(2))('loses no confirmed write while brokers drain (seed %i)', (seed) => play(seed, false));

it.each(seedsUpTo(2))('comes to one value for each key after crashes, partitions and freezes (seed %i)', (seed) =>
  play(seed, true),
);
