import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';
import { replicaIn, stage } from './stage.js';

const AT = { x: 0, y: 0 };
const PLAYER = { type: 'player', ...AT };

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it('a bad spawn is refused by name, and leaves nothing behind', async () => {
    const { sim, host } = await stage(engine);
    const cases: [object, string][] = [
      [{ x: Number.NaN }, 'spawn.x: expected a finite number, got NaN'],
      [{ y: undefined }, 'spawn.y: expected a finite number, got undefined'],
      [{ z: '1' }, 'spawn.z: expected a finite number, got "1"'],
      [{ x: 1e300 }, 'spawn.x: 1e+300 is too far from zero; the most is 9007199254740991'],
      [{ heading: null }, 'spawn.heading: expected a finite number, got null'],
      [{ id: 7 }, 'spawn.id: expected a non-empty string, got 7'],
      [{ type: '' }, 'spawn.type: expected a non-empty string, got ""'],
      [{ boundTo: true }, 'spawn.boundTo: expected a non-empty string, got true'],
      [{ private: 5 }, 'spawn.private: expected a plain object, got 5'],
      [{ hidden: [] }, 'spawn.hidden: expected a plain object, got []'],
      [{ survive: 'yes' }, 'spawn.survive: expected true or false, got "yes"'],
      [{ takeover: true }, 'spawn.takeover: give the id to take over'],
      [{ props: [1] }, 'spawn.props: expected a plain object, got [1]'],
      [{ prop: {} }, 'spawn: "prop" is unknown; did you mean "props"?'],
      [{ tags: { a: [1] } }, 'spawn.tags.a: expected a finite number, a string or a boolean, got [1]'],
      [{ tags: { type: 'a' } }, 'spawn.tags.type: in a filter, "type" is the type of the object; rename the tag'],
    ];
    for (const [options, message] of cases) {
      expect(thrownBy(() => host.spawn({ ...PLAYER, ...options }))).toBe(`invalid-argument: ${message}`);
    }
    const halves = { a: new Uint8Array(600_000), b: new Uint8Array(600_000) };
    expect(thrownBy(() => host.spawn({ ...PLAYER, props: halves }))).toMatch(/^limit-exceeded: .*maxDataBytes/);
    await sim.settle();
    expect(sim.brokers[0].stats().states).toBe(0);
  });

  it('a bad view is refused by name', async () => {
    const { host } = await stage(engine);
    const cases: [unknown, string][] = [
      [undefined, 'view: expected a plain object, got undefined'],
      [{}, 'view: give a range, and either follow, or x and y'],
      [{ range: 1 }, 'view: give follow, or x and y, to centre on'],
      [{ x: 0, range: 1 }, 'view.y: expected a finite number, got undefined'],
      [{ ...AT, follow: 'a', range: 1 }, 'view: give either follow, or x and y, not both'],
      [{ ...AT, range: -1 }, 'view.range: expected 0 or more, got -1'],
      [{ ...AT, range: 1, margin: -1 }, 'view.margin: expected 0 or more, got -1'],
      [{ ...AT, radius: 1 }, 'view: "radius" is unknown; '],
      [{ ...AT, range: 1, shape: 'round' }, 'view.shape: expected "square" or "circle", got "round"'],
      [{ ...AT, range: 1, props: 'hp' }, 'view.props: expected a list of property names, got "hp"'],
      [{ follow: null, range: 1 }, 'view.follow: expected a non-empty string, got null'],
    ];
    for (const [options, message] of cases) {
      expect(thrownBy(() => host.view(untyped(options)))).toContain(`invalid-argument: ${message}`);
    }
    expect(thrownBy(() => host.view({ ...AT, range: 1, where: { hp: [2, 1] } }))).toMatch(
      /^invalid-filter: view.where.hp: /,
    );
  });

  it('a bad move, handler, call or broadcast is refused by name, and changes nothing', async () => {
    const { host } = await stage(engine);
    const me = host.spawn({ id: 'me', ...PLAYER });
    const view = host.view({ follow: me, range: 1 });
    await view.ready;
    expect([
      thrownBy(() => me.move({ x: 5, y: Number.POSITIVE_INFINITY })),
      thrownBy(() => me.move(untyped([1, 2]))),
      thrownBy(() => me.move(untyped(1), untyped(2))),
      thrownBy(() => me.move(AT, untyped({ telport: true }))),
      thrownBy(() => host.handle('door', 'open', untyped('ok'))),
      thrownBy(() => host.broadcast('b', untyped(undefined))),
      thrownBy(() => host.broadcast('b', AT, 0, { range: -1 })),
      await rejectionOf(replicaIn(view, 'me').call('open', 0, untyped({ timeout: 1 }))),
    ]).toEqual([
      'invalid-argument: move.y: expected a finite number, got Infinity',
      'invalid-argument: move: expected an object with x, y, z or heading, got [1, 2] without them',
      'invalid-argument: move: expected an object with x, y, z or heading, got 1 without them',
      'invalid-argument: move: "telport" is unknown; did you mean "teleport"?',
      'invalid-argument: handler: expected a function, got "ok"',
      'invalid-argument: broadcast.x: expected a finite number, got undefined',
      'invalid-argument: broadcast.range: expected 0 or more, got -1',
      'invalid-argument: call: "timeout" is unknown; did you mean "timeoutMs"?',
    ]);
    expect(me.x).toBe(0);
  });

  it('the world of a closed node refuses everything with the code closed', async () => {
    const { host, hostNode } = await stage(engine);
    const me = host.spawn(PLAYER);
    const view = host.view({ follow: me, range: 1 });
    await view.ready;
    await hostNode.close();
    const attempts = [
      () => host.spawn(PLAYER),
      () => host.view({ ...AT, range: 1 }),
      () => host.broadcast('b', AT),
      () => me.move({ x: 1 }),
      () => view.update({ range: 2 }),
    ];
    expect(attempts.map(thrownBy)).toEqual(Array(5).fill(expect.stringMatching(/^closed: /)));
    me.destroy();
    await view.close();
  });
});
