import { describe, expect, it } from 'vitest';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';
import { errorsOf, inbox, pair, upTo } from './pair.js';

const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)]);
const entries = (count: number) => Object.fromEntries(upTo(count).map((n) => [`k${n}`, n]));

describe('the limits', () => {
  it('let through an event that is at every one of them', async () => {
    const { sim, writer, reader } = await pair({ brokers: 2 });
    const text = '語'.repeat(1024);
    const attrs = Object.fromEntries(upTo(64).map((n) => [`${n}${text}`.slice(0, 1024), text]));
    const heard = await inbox(reader, text, attrs);
    // MessagePack puts five bytes before a binary of this size.
    writer.publish(text, attrs, new Uint8Array((1 << 20) - 5));
    writer.publish(text, attrs, nested(32));
    await sim.settle();
    const [large, deep] = heard.data();
    expect([(large as Uint8Array).length, deep]).toEqual([(1 << 20) - 5, nested(32)]);
  });

  it('refuse at the call what is one past them, and the node goes on', async () => {
    const { sim, writer, reader } = await pair();
    const heard = await inbox(reader, 't');
    const loop: unknown[] = [];
    loop.push(loop);
    const attempts = [
      () => writer.publish('t', {}, new Uint8Array((1 << 20) - 4)),
      () => writer.publish('t', {}, nested(33)),
      () => writer.publish('t', {}, loop),
      () => writer.publish('t'.repeat(1025), {}),
      () => writer.publish('t', { name: 'n'.repeat(1025) }),
      () => writer.publish('t', entries(65)),
      () => writer.state('t', 'k', {}, entries(1025)),
      () => writer.watch('t', entries(65)),
      () => writer.watch('t', { n: { in: upTo(1025) } }),
    ];
    expect(attempts.map(thrownBy)).toEqual([
      'limit-exceeded: data: size in bytes: 1048577 is past limits.maxDataBytes, which is 1048576',
      'limit-exceeded: data: nesting: 33 is past limits.maxDepth, which is 32',
      'limit-exceeded: data: nesting: 33 is past limits.maxDepth, which is 32',
      'limit-exceeded: topic: length: 1025 is past limits.maxTextLength, which is 1024',
      'limit-exceeded: attrs.name: length: 1025 is past limits.maxTextLength, which is 1024',
      'limit-exceeded: attrs: count: 65 is past limits.maxAttrs, which is 64',
      'limit-exceeded: "k": properties: 1025 is past limits.maxProps, which is 1024',
      'limit-exceeded: filter: conditions: 65 is past limits.maxAttrs, which is 64',
      'limit-exceeded: filter.n.in: values: 1025 is past limits.maxListValues, which is 1024',
    ]);
    writer.publish('t', {}, 'still here');
    await sim.settle();
    expect(heard.data()).toEqual(['still here']);
  });

  it('count the whole of a state, however it was put together', async () => {
    const { sim, writer, reader } = await pair({ limits: { maxDataBytes: 1000 } });
    const state = writer.state<Record<string, unknown>>('t', 'k', {}, { a: 'a'.repeat(600) });
    const watch = reader.watch('t');
    await watch.ready;
    expect(thrownBy(() => state.set({}, { b: 'b'.repeat(600) }))).toMatch(/^limit-exceeded: "k": size in bytes/);
    state.set({}, { b: 'b'.repeat(600), a: undefined });
    await sim.settle();
    expect(watch.items.get('k')?.data).toEqual({ b: 'b'.repeat(600) });
  });

  it('on states and subscriptions make room as soon as one goes', async () => {
    const { sim, writer } = await pair({ limits: { maxStates: 2, maxSubscriptions: 2 } });
    const errors = errorsOf(writer);
    const [state, watch] = [writer.state('t', 'a', {}), writer.watch('t')];
    await Promise.all([writer.state('t', 'b', {}).ready, inbox(writer, 't')]);
    expect(thrownBy(() => writer.state('t', 'c', {}))).toMatch(/^limit-exceeded: .* limits.maxStates, which is 2$/);
    expect(await rejectionOf(inbox(writer, 't'))).toMatch(/^limit-exceeded: .* limits.maxSubscriptions, which is 2$/);
    state.delete();
    void watch.close();
    await Promise.all([writer.state('t', 'c', {}).ready, inbox(writer, 't')]);
    expect([errors, sim.brokers[0].stats()]).toMatchObject([[], { states: 2, subscriptions: 2 }]);
  });

  it('on unacknowledged events clear with a flush, as the message says', async () => {
    const { writer } = await pair({ limits: { eventWindowBytes: 10_000 } });
    const publishFour = () => upTo(4).map(() => writer.publish('t', {}, new Uint8Array(2000)));
    publishFour();
    expect(thrownBy(publishFour)).toMatch(/^limit-exceeded: publish: .*eventWindowBytes.*await node.flush\(\)/);
    await writer.flush();
    expect(thrownBy(publishFour)).toBe('nothing was thrown');
  });
});

describe('what cannot be carried', () => {
  it.for([null, undefined, Number.NaN, Number.POSITIVE_INFINITY, [1], {}, 1n])('as an attribute: %o', async (x) => {
    const { writer } = await pair();
    expect(thrownBy(() => writer.publish('t', untyped({ x })))).toMatch(
      /^invalid-argument: attrs.x: expected a finite number, a string or a boolean, got /,
    );
  });

  it.each([
    ['a Map', new Map([[1, 2]])],
    ['a Set', new Set([1])],
    ['a function', () => {}],
    ['a bigint', 1n],
    ['a symbol', Symbol('s')],
    ['an ArrayBuffer', new ArrayBuffer(1)],
    ['a key named __proto__', JSON.parse('{"__proto__":1}')],
    ['a Float32Array, which would arrive as its bytes', Float32Array.of(1.5)],
    ['an Error, which would arrive empty', new Error('lost')],
    ['a RegExp, which would arrive empty', /lost/],
    ['an invalid Date, which would arrive as 1970', new Date(Number.NaN)],
  ])('as data: %s', async (_name, value) => {
    const { writer } = await pair();
    expect(thrownBy(() => writer.publish('t', {}, { list: [value] }))).toMatch(/^invalid-argument: data.list.0/);
  });

  it.each([[[1]], ['text'], [new Map()]])('as the data of a state: %o', async (data) => {
    const { writer } = await pair();
    expect(thrownBy(() => writer.state('t', 'k', {}, untyped(data)))).toMatch(
      /^invalid-argument: data: expected a plain object/,
    );
  });
});
