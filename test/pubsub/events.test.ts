import { describe, expect, it } from 'vitest';
import type { Filter } from '../../client-sdk/index.js';
import { rejectionOf } from '../support/failures.js';
import { CLUSTERS, inbox, pair, upTo } from './pair.js';

describe.each(CLUSTERS)('events on $cluster', ({ brokers }) => {
  it('carry their topic, attributes, data and publisher', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const { messages } = await inbox(reader, 'sounds', { x: [0, 100], y: [0, 100], team: 'red' });
    const attrs = { x: 12.5, y: 40, team: 'red', loud: true };
    writer.publish('sounds', attrs, { clip: 'door' });
    await sim.settle();
    const from = { nodeId: writer.id, user: undefined };
    expect(messages).toEqual([{ topic: 'sounds', attrs, data: { clip: 'door' }, from }]);
  });

  it('carry whatever MessagePack does', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const heard = await inbox(reader, 't');
    const numbers = [0, 0.1, 2 ** 53, -(2 ** 40), Number.NaN, Number.POSITIVE_INFINITY];
    const values = [undefined, null, false, '', ...numbers, new Date(1e12), Uint8Array.of(1, 2), [[], {}, [null]]];
    for (const value of values) writer.publish('t', {}, value);
    await sim.settle();
    expect(heard.data()).toEqual(values);
  });

  it('carry data as it was at the call, and give each subscription its own copy', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    await reader.subscribe<{ list: number[]; bytes: Uint8Array }>('t', {}, ({ data }) => {
      data.list.fill(7);
      data.bytes.fill(7);
    });
    const heard = await inbox(reader, 't');
    const data = { list: [1], bytes: Uint8Array.of(1) };
    writer.publish('t', {}, data);
    data.list.fill(9);
    data.bytes.fill(9);
    await sim.settle();
    expect(heard.data()).toEqual([{ list: [1], bytes: Uint8Array.of(1) }]);
  });

  it("reach each matching subscription once, the publisher's own included", async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const matching = [await inbox(writer, 't'), await inbox(reader, 't'), await inbox(reader, 't', { x: [0, 9] })];
    const others = [await inbox(reader, 't', { x: 2 }), await inbox(reader, 'other')];
    writer.publish('t', { x: 1 }, 'hello');
    await sim.settle();
    expect(matching.map(({ data }) => data())).toEqual([['hello'], ['hello'], ['hello']]);
    expect(others.flatMap(({ data }) => data())).toEqual([]);
  });

  it("keep their publisher's order across topics, with none thinned, on a lossy backbone", async () => {
    const { sim, writer, reader } = await pair({ brokers, delayMs: [1, 20], loss: 0.1 });
    const heard: unknown[] = [];
    for (const topic of ['even', 'odd']) await reader.subscribe(topic, {}, ({ data }) => heard.push(data));
    await sim.settle();
    for (const n of upTo(2000)) {
      writer.publish(n % 2 ? 'odd' : 'even', { x: 1 }, n);
      if (n % 50 === 0) await sim.advance(3);
    }
    await sim.settle();
    expect(heard).toEqual(upTo(2000));
  });

  it('do not wait for the tick', async () => {
    const { sim, writer, reader } = await pair({ brokers, tickMs: 10_000 });
    const heard = await inbox(reader, 't');
    writer.publish('t', {}, 1);
    await sim.advance(5);
    expect(heard.data()).toEqual([1]);
  });

  it('are not kept for later subscribers, and never mix with states', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const watch = reader.watch('t');
    writer.publish('t', {}, 'early');
    await sim.settle();
    const heard = await inbox(reader, 't');
    writer.state('t', 'key', {});
    await sim.settle();
    expect([heard.data(), [...watch.items.keys()]]).toEqual([[], ['key']]);
  });

  it('are heard from the moment that subscribe or update resolves', async () => {
    const { sim, writer, reader } = await pair({ brokers, delayMs: [0, 40] });
    const heard = await inbox(reader, 't', { x: [0, 1] });
    for (const n of upTo(10)) {
      writer.publish('t', { x: 1000 * n }, n);
      await sim.settle();
      await heard.subscription.update({ x: [1000 * (n + 1), 1000 * (n + 1) + 1] });
    }
    expect(heard.data()).toEqual(upTo(10));
  });

  it('have no gap and no duplicate while the filter keeps changing', async () => {
    const { sim, writer, reader } = await pair({ brokers, delayMs: [1, 15] });
    const heard = await inbox(reader, 't', { x: [0, 100] });
    const filters: Filter[] = [{ x: [50, 5000] }, { x: 75 }, { x: { gt: 70 } }, {}, { x: [-9000, 75] }];
    for (const n of upTo(200)) {
      writer.publish('t', { x: 75 }, n);
      void heard.subscription.update(filters[n % filters.length]);
      await sim.advance(2);
    }
    await sim.settle();
    expect(heard.data()).toEqual(upTo(200));
  });

  it('follow the newest of several pending updates, all of which resolve', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const heard = await inbox(reader, 't', { x: 0 });
    await Promise.all([1, 2, 3].map((x) => heard.subscription.update({ x })));
    for (const x of upTo(4)) writer.publish('t', { x }, x);
    await sim.settle();
    expect(heard.data()).toEqual([3]);
  });

  it('stop at close, even those that are under way', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const heard: unknown[] = [];
    const subscription = await reader.subscribe('t', {}, ({ data }) => {
      if (heard.push(data) === 2) void subscription.close();
    });
    for (const n of upTo(5)) writer.publish('t', {}, n);
    await sim.settle();
    await subscription.close();
    expect(heard).toEqual([0, 1]);
    expect(sim.brokers.map((broker) => broker.stats().subscriptions)).toEqual(Array(brokers).fill(0));
    expect(await rejectionOf(subscription.update({}))).toBe('closed: the subscription is closed');
  });

  it('can be published from a listener', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    await reader.subscribe<number>('ping', {}, ({ data }) => reader.publish('pong', {}, 2 * data));
    const heard = await inbox(writer, 'pong');
    for (const n of [1, 2, 3]) writer.publish('ping', {}, n);
    await sim.settle();
    expect(heard.data()).toEqual([2, 4, 6]);
  });

  it('are at the broker when flush resolves, so they outlive their publisher', async () => {
    const { sim, writer, reader } = await pair({ brokers, delayMs: 20 });
    const heard = await inbox(reader, 't');
    writer.publish('t', {}, 'flushed');
    await writer.flush();
    writer.publish('t', {}, 'not flushed');
    sim.crash(writer);
    await sim.settle();
    expect(heard.data()).toEqual(['flushed']);
  });

  it('are sent by close', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const heard = await inbox(reader, 't');
    writer.publish('t', {}, 'last words');
    await writer.close();
    await sim.settle();
    expect(heard.data()).toEqual(['last words']);
  });
});
