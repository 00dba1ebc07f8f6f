import { expect, test } from 'vitest';
import { cached, defineEngine } from '../../plugins/index.js';
import { createSim } from '../../testing/index.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';

async function nodeWith(create) {
  const engine = defineEngine({ ...cached, name: 'mine', create });
  const sim = createSim({ world: { engine } });
  return { sim, node: await sim.connect({ engines: [engine] }) };
}

test.each([
  [() => undefined, 'invalid-argument: the engine "mine": create gave undefined, which lacks the method spawn'],
  [
    async () => ({ spawn() {} }),
    'invalid-argument: the engine "mine": create gave an object, which lacks the method view',
  ],
  [() => Promise.reject('no luck'), 'listener-failed: the engine "mine" threw in create: no luck'],
])('join rejects if create gives no engine', async (create, message) => {
  const { node } = await nodeWith(create);
  expect(await rejectionOf(node.join())).toBe(message);
});

test('a create that hangs holds join only until the node closes', async () => {
  const { node } = await nodeWith(({ pubsub }) => new Promise(() => pubsub.clock.after(10, () => void node.close())));
  expect(await rejectionOf(node.join())).toBe('closed: the node was closed');
});

test('a master or a view that lacks a method is refused at once', async () => {
  const { node } = await nodeWith(async (context) => {
    const engine = await cached.create(context);
    return { spawn: (object) => ({ ...engine.spawn(object) }), view: async () => {} };
  });
  const world = await node.join();
  expect(thrownBy(() => world.spawn({ type: 't', x: 0, y: 0 }))).toMatch(
    /"mine": spawn gave .* lacks the method setPose$/,
  );
  expect(thrownBy(() => world.view({ x: 0, y: 0, range: 1 }))).toMatch(/"mine": view gave a Promise, which lacks/);
});

test('an observer that throws closes its node, and is not taken for a bad frame', async () => {
  const enter = () => JSON.parse('{');
  const { sim, node } = await nodeWith(async (context) => {
    const engine = await cached.create(context);
    return { ...engine, view: (spec) => engine.view(spec, { enter, update() {}, leave() {} }) };
  });
  const errors = [];
  node.on('error', ({ code, message }) => errors.push(`${code}: ${message}`));
  const world = await node.join();
  await world.view({ x: 0, y: 0, range: 1 }).ready;
  world.spawn({ type: 't', x: 0, y: 0 });
  await sim.settle();
  expect([node.status, errors]).toEqual([
    'closed',
    [expect.stringMatching(/^listener-failed: an engine's observer threw/)],
  ]);
});

test('a path is for config files and flags', () => {
  expect(thrownBy(() => createSim({ world: { engine: untyped('./mine.js') } }))).toContain(
    'world.engine: "./mine.js" is a path, which only config files and flags take',
  );
});
