import { describe, expect, it } from 'vitest';
import { EarshotError } from '../../client-sdk/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import type { SimOptions } from '../../testing/index.js';
import { errorsOf, upTo } from '../pubsub/pair.js';
import { rejectionOf, thrownBy } from '../support/failures.js';
import { replicaIn, stage } from './stage.js';

describe.each(ENGINE_NAMES)('calls under %s', (engine) => {
  async function doorway(options?: SimOptions, caller: 'host' | 'guest' = 'guest') {
    const staged = await stage(engine, options);
    const master = staged.host.spawn({ id: 'd1', type: 'door', x: 0, y: 0, props: { open: false } });
    await master.ready;
    const view = staged[caller].view({ x: 0, y: 0, range: 10 });
    await view.ready;
    return { ...staged, master, view, door: replicaIn(view, 'd1') };
  }

  it('give the handler the master, the arguments and the caller, and resolve with its result', async () => {
    const { host, guestNode, master, door } = await doorway();
    host.handle('door', 'echo', (target, args, caller) => [target === master, args, caller.nodeId]);
    host.handle('door', 'same', (_door, args) => args);
    host.handle('chest', 'echo', () => 'the wrong type');
    expect(await door.call('echo', { key: 7 })).toEqual([true, { key: 7 }, guestNode.id]);
    for (const value of [undefined, null, 0, false, Uint8Array.of(1)]) {
      expect(await door.call('same', value)).toEqual(value);
    }
  });

  it.each([
    ['guest', 1],
    ['guest', 5000],
    ['host', 1],
    ['host', 5000],
  ] as const)("resolve when the %s's replica shows what the handler set, %i bytes of it", async (caller, size) => {
    const { host, door } = await doorway({ tickMs: 1000, delayMs: [1, 10] }, caller);
    host.handle('door', 'open', (master, n: number) => {
      master.set({ note: String(n).repeat(size) });
      master.setTags({ n });
      master.move({ x: n });
    });
    for (const n of [1, 2, 3]) {
      await door.call('open', n);
      expect([door.props.note, door.tags.n, door.x]).toEqual([String(n).repeat(size), n, n]);
    }
  });

  it('do not wait for the tick', async () => {
    const { sim, host, door } = await doorway({ tickMs: 1000 });
    host.handle('door', 'open', (master) => master.set({ open: true }));
    const start = sim.now;
    for (const _ of upTo(3)) await door.call('open');
    expect(sim.now - start).toBeLessThan(50);
  });

  it('wait for an async handler, without holding up later calls', async () => {
    const { host, door } = await doorway();
    let unlock = (): void => {};
    host.handle('door', 'open', async (master) => {
      await new Promise<void>((resolve) => {
        unlock = resolve;
      });
      master.set({ open: true });
      return 'ok';
    });
    host.handle('door', 'unlock', () => unlock());
    const opened = door.call('open').then((result) => [result, door.props.open]);
    await door.call('unlock');
    expect(await opened).toEqual(['ok', true]);
  });

  it("run once each in their sender's order, mixed with sends, through dropped connections", async () => {
    const { sim, host, hostNode, guestNode, door } = await doorway({ delayMs: [1, 10] });
    const ran: number[] = [];
    host.handle('door', 'knock', (_door, n: number) => ran.push(n) - 1);
    const calls: Promise<unknown>[] = [];
    for (const n of upTo(1000)) {
      if (n % 2) door.send('knock', n);
      else calls.push(door.call('knock', n));
      if (n % 20 === 0) await sim.advance(20);
      if (n % 240 === 0) sim.drop(n % 480 ? hostNode : guestNode);
    }
    expect(await Promise.all(calls)).toEqual(upTo(500).map((n) => 2 * n));
    await sim.settle();
    expect(ran).toEqual(upTo(1000));
  });

  it.each([
    [new Error('locked'), 'handler-failed: locked'],
    [new EarshotError('no-key', 'find the key'), 'no-key: find the key'],
    [Object.assign(new Error('rusted'), { code: 'E_RUST' }), 'E_RUST: rusted'],
    ['just text', 'handler-failed: just text'],
    [null, 'handler-failed: null'],
  ])("reject with the handler's error: %s", async (thrown, expected) => {
    const { host, hostNode, door } = await doorway();
    const errors = errorsOf(hostNode);
    host.handle('door', 'reject', () => Promise.reject(thrown));
    host.handle('door', 'throw', (master) => {
      master.set({ tried: true });
      throw thrown;
    });
    expect([await rejectionOf(door.call('throw')), door.props.tried]).toEqual([expected, true]);
    expect([await rejectionOf(door.call('reject')), errors]).toEqual([expected, []]);
  });

  it('reject without a handler, or with arguments or a result that cannot be sent', async () => {
    const { host, door } = await doorway();
    host.handle('door', 'map', () => new Map());
    expect(await rejectionOf(door.call('toString'))).toBe(
      'no-handler: the master\'s node has no handler "toString" for the type "door"',
    );
    expect(await rejectionOf(door.call('map'))).toMatch(/^invalid-argument: result: a Map cannot be sent/);
    expect(await rejectionOf(door.call('map', new Set()))).toMatch(/^invalid-argument: args: a Set cannot be sent/);
    expect(thrownBy(() => door.send('map', new Set()))).toMatch(/^invalid-argument: args: a Set cannot be sent/);
  });

  it("report a failed send at the master's node", async () => {
    const { sim, host, hostNode, door } = await doorway();
    const errors = errorsOf(hostNode);
    host.handle('door', 'kick', () => Promise.reject(new Error('ouch')));
    door.send('kick');
    await sim.settle();
    expect(errors).toEqual(['handler-failed: the send "kick" failed: ouch']);
  });

  it('never reach a later object with the same id', async () => {
    const { sim, host, master, door } = await doorway();
    host.handle('door', 'open', () => 'opened');
    master.destroy();
    host.spawn({ id: 'd1', type: 'door', x: 0, y: 0 });
    expect(await rejectionOf(door.call('open'))).toBe('not-found: the object has been destroyed');
    await sim.settle();
    expect(await rejectionOf(door.call('open'))).toBe('not-found: "d1" has been destroyed');
  });

  it('resolve when the handler destroys its object, which only the first caller gets', async () => {
    const { host, door } = await doorway();
    host.handle('door', 'take', (master) => {
      master.destroy();
      return 'yours';
    });
    const [first, second] = [door.call('take'), rejectionOf(door.call('take'))];
    expect([await first, await second]).toEqual(['yours', 'not-found: the object has been destroyed']);
  });

  it('still reach an object that has left the view', async () => {
    const { sim, host, view, door } = await doorway();
    host.handle('door', 'flee', (master) => {
      master.move({ x: master.x + 1000 });
      master.set({ note: 'n'.repeat(master.x) });
      return master.x;
    });
    expect(await door.call('flee')).toBe(1000);
    await sim.settle();
    expect([view.objects.size, await door.call('flee')]).toEqual([0, 2000]);
  });

  it.each([
    [undefined, 5000],
    [250, 250],
  ])('with timeoutMs %s give up after %i ms, as outcome-unknown', async (timeoutMs, waitedMs) => {
    const { sim, host, door } = await doorway();
    host.handle('door', 'hang', () => new Promise(() => {}));
    const start = sim.now;
    expect(await rejectionOf(door.call('hang', null, { timeoutMs }))).toBe(
      `outcome-unknown: the call "hang" may or may not have run: no answer came in ${waitedMs} ms`,
    );
    expect(sim.now - start).toBe(waitedMs);
  });

  it("reject as outcome-unknown when the master's node dies, or the caller's closes", async () => {
    const { sim, hostNode, guestNode, door } = await doorway();
    sim.crash(hostNode);
    expect(await rejectionOf(door.call('open'))).toMatch(/^outcome-unknown: /);
    const pending = rejectionOf(door.call('open'));
    await guestNode.close();
    expect(await pending).toMatch(/^outcome-unknown: .* the node was closed first$/);
    expect(await rejectionOf(door.call('open'))).toMatch(/^closed: /);
  });
});
