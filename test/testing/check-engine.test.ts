import { afterEach, describe, expect, test, vi } from 'vitest';
import { area, cached, defineEngine, object, tile } from '../../plugins/index.js';
import { checkEngine } from '../../testing/index.js';
import { rejectionOf } from '../support/failures.js';

afterEach(() => vi.useRealTimers());

/** A built-in engine with some of its members replaced. */
function altered(change, base = cached) {
  const create = async (context) => {
    const engine = await base.create(context);
    const members = {
      spawn: (init) => engine.spawn(init),
      view: (spec, observer) => engine.view(spec, observer),
      whenShown: engine.whenShown?.bind(engine),
    };
    return { ...members, ...change(engine, context) };
  };
  return defineEngine({ name: 'broken', traits: base.traits, create });
}

/** With some of what its observers hear replaced. It has no `move`, so every change comes by `update`. */
function misreporting(change) {
  return altered((engine) => ({
    view: (spec, observer) =>
      engine.view(spec, {
        enter: (state, props) => observer.enter(state, props),
        update: (handle, state, props) => observer.update(handle, state, props),
        leave: (handle, reason) => observer.leave(handle, reason),
        hear: (event) => observer.hear?.(event),
        ...change(observer, spec),
      }),
  }));
}

/** With its views' options changed on the way in. */
function misreading(change) {
  return altered((engine) => ({
    view(spec, observer) {
      const view = engine.view({ ...spec, ...change(spec) }, observer);
      return { ...view, update: (next) => view.update({ ...next, ...change(next) }) };
    },
  }));
}

const copyOf = ({ key, from, serial, x, y, heading, attrs }) => ({ key, from, serial, x, y, heading, attrs });

function goingBack(observer) {
  const firsts = new Map();
  return {
    enter(state, props) {
      const handle = observer.enter(state, props);
      firsts.set(handle, [copyOf(state), props]);
      return handle;
    },
    update(handle, state, props) {
      observer.update(handle, state, props);
      observer.update(handle, ...firsts.get(handle));
    },
  };
}

function leavingAtTransfers(observer) {
  return {
    enter: (state, props) => ({ handle: observer.enter(state, props), owner: state.from.nodeId }),
    update(held, state, props) {
      if (held.owner === state.from.nodeId) return observer.update(held.handle, state, props);
      observer.leave(held.handle, 'destroyed');
      Object.assign(held, { handle: observer.enter(state, props), owner: state.from.nodeId });
    },
    leave: ({ handle }, reason) => observer.leave(handle, reason),
  };
}

function leakingTimer(_engine, { pubsub: { clock } }) {
  const beat = () => clock.after(1000, beat);
  beat();
}

const BROKEN = {
  'forgets leaves': [misreporting(() => ({ leave() {} })), 2, /destroyed o\d+\n.* is a ghost at .*; it is gone/],
  'repeats enters': [
    misreporting((observer) => ({ enter: (...args) => observer.enter(...args) && observer.enter(...args) })),
    1,
    /entered twice/,
  ],
  'drops an object at a transfer': [misreporting(leavingAtTransfers), 1, /hosts transfer.*left as destroyed/s],
  'takes circles for squares': [misreading(() => ({ isCircle: false })), 2, /"circle".* is a ghost/],
  'ignores maxItems': [misreading(() => ({ maxItems: undefined })), 2, /budgets.*it holds \d+ objects/s],
  'halves halos': [misreading(({ isHalo, range }) => isHalo && { range: range / 2 }), 2, /halo of 8: .* is missing/],
  'sees through walls': [
    defineEngine({ ...area, name: 'broken', create: (context) => area.create({ ...context, walls: undefined }) }),
    2,
    /among walls.* is a ghost/s,
  ],
  'is ready too soon': [
    altered((engine) => ({ view: (...args) => ({ ...engine.view(...args), inForce: async () => {} }) })),
    2,
    /is missing.*when ready resolved/,
  ],
  'lacks whenShown': [altered(() => ({ whenShown: undefined }), object), 2, /resolved while the view showed/],
  'goes back': [misreporting(goingBack), 3, /went back from version/],
  'repeats broadcasts': [
    misreporting((observer) => ({ hear: (event) => [1, 2].map(() => observer.hear?.(event)) })),
    4,
    /broadcast \d+ came twice/,
  ],
  'leaves a timer': [altered(leakingTimer), 5, /timers that are still set: 6/],
};

const failureOf = (engine, options?) =>
  checkEngine(engine, options).then(
    () => expect.unreachable('it passed'),
    (error) => error,
  );

test.each([cached, area, tile, object].map((engine, at) => [engine.name, engine, at + 1]))(
  '%s passes',
  (_name, engine, seed) => expect(checkEngine(engine, { seeds: [seed] })).resolves.toBeUndefined(),
);

test.each(Object.keys(BROKEN))('an engine that %s fails, by the right promise', async (name) => {
  const [engine, promise, story] = BROKEN[name];
  const error = await failureOf(engine);
  expect(error.message).toMatch(story);
  expect(error.message).toContain(`the engine "broken" broke promise ${promise}: `);
  expect(error).toMatchObject({ name: 'EngineCheckError', promise });
});

test('a failure names its seed, which tells the same short story again', async () => {
  const [engine] = BROKEN['forgets leaves'];
  const error = await failureOf(engine, { seeds: [41, 42] });
  expect(error.seed).toBe(41);
  expect(error.message).toMatch(/Seed 41, on one broker:\n.* entered player \d's view \d\n.*\{ seeds: \[41\] \}/s);
  expect(error.message.split('\n').length).toBeLessThanOrEqual(12);
  expect((await failureOf(engine, { seeds: [41] })).message).toBe(error.message);
});

describe('an error of the engine is the cause of a failure', () => {
  const cause = new Error('not written yet');
  const fail = () => {
    throw cause;
  };
  test.each([
    ['create', altered(fail)],
    ['spawn', altered(() => ({ spawn: fail }))],
    ['a timer', altered((_engine, { pubsub }) => void pubsub.clock.after(700, fail))],
    ['a timer, while nodes join', altered((_engine, { pubsub }) => void pubsub.clock.after(0, fail))],
    ['an observer', misreporting(() => ({ update: fail }))],
  ])('in %s', async (_where, engine) => {
    const error = await failureOf(engine);
    expect(error).toMatchObject({ name: 'EngineCheckError', seed: 1, promise: undefined });
    expect(error.message).toContain('not written yet');
    expect([error.cause, error.cause.cause]).toContain(cause);
  });
});

test('a create that never resolves fails', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const hang = () => {
    vi.runAllTimersAsync();
    return new Promise<never>(() => {});
  };
  expect((await failureOf(defineEngine({ ...cached, name: 'stuck', create: hang }))).message).toContain(
    'does create resolve?',
  );
});

test.each([
  [['cached'], 'checkEngine.engine: expected a plain object, got "cached"'],
  [[{ ...cached, create: undefined }], 'checkEngine.engine.create: expected a function'],
  [[{ ...cached, create: area.create }], 'checkEngine.engine: another engine is called "cached"'],
  [[cached, 20], 'checkEngine: expected a plain object, got 20'],
  [[cached, { seed: 3 }], 'did you mean "seeds"?'],
  ...[0, 1.5, '3', null, [], [1, 'a'], Number.POSITIVE_INFINITY].map((seeds) => [
    [cached, { seeds }],
    'checkEngine.seeds: expected a count of 1 or more, or a list of whole numbers',
  ]),
])('bad arguments are refused: %#', async ([engine, options], problem) => {
  const rejection = await rejectionOf(checkEngine(engine, options));
  expect(rejection).toMatch(/^invalid-argument: /);
  expect(rejection).toContain(problem);
});
