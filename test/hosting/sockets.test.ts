import { describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../client-sdk/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { PATIENTLY, runningBackbone, runningBroker } from '../broker/running.js';
import { startRelay } from '../support/stage.js';
import { counting, lives, THING, upTo } from './cluster.js';

describe.each(ENGINE_NAMES)('on real sockets, under %s', (engine) => {
  async function site(options = {}) {
    const shared = { transport: await runningBackbone(), tickMs: 10, world: { engine }, ...options };
    const brokers = [await runningBroker(shared), await runningBroker(shared)];
    return async (broker: number, player: boolean) => {
      const relay = await startRelay(brokers[broker].url);
      const node = await connect(relay.url);
      onTestFinished(() => node.close().then(() => relay.close()));
      return { node, relay, world: await node.join('main', { player }) };
    };
  }

  test('calls sent every 4 ms through twenty transfers each run once, in order', async () => {
    const join = await site();
    const [hosts, player] = [[await join(0, false), await join(1, false)], await join(1, true)];
    const ran: number[] = [];
    for (const { world } of hosts) counting(ran)(world);
    await Promise.all(hosts.map(({ world }) => world.host()));
    await hosts[0].world.spawn(THING).ready;
    const view = player.world.view({ x: 0, y: 0, range: 10 });
    const log = lives(view);
    await expect.poll(() => view.objects.size, PATIENTLY).toBe(1);
    const calls = [];
    const stop = player.world.every(
      4,
      () => void calls.push(view.objects.get('A').call('add', calls.length, { timeoutMs: 20_000 })),
    );
    for (const round of upTo(20)) {
      await hosts[round % 2].world.masters.get('A').transfer(hosts[1 - (round % 2)].node.id);
      const before = calls.length;
      await expect.poll(() => calls.length, { ...PATIENTLY, interval: 2 }).toBeGreaterThan(before + (round % 3));
    }
    stop();
    expect(await Promise.all(calls)).toEqual(upTo(calls.length).map((number) => number + 1));
    expect([ran, log]).toEqual([upTo(calls.length), ['enter A']]);
  });

  test('no byte of hidden reaches a player, nor of private another player, through transfer and adoption', async () => {
    const join = await site({ graceMs: 1500 });
    const [p, q, me, other] = [await join(0, false), await join(1, false), await join(0, true), await join(0, true)];
    await Promise.all([p, q].map(({ world }) => world.host({ halo: 10 })));
    const [mine, theirs] = [me, other].map(({ world }) => world.view({ x: 0, y: 0, range: 10 }));
    const secrets = (n: number) => [
      { [`PRIVATE-${n}`]: `PRIVATE-value-${n}` },
      { [`HIDDEN-${n}`]: `HIDDEN-value-${n}` },
    ];
    const [first, second] = secrets(0);
    p.world.spawn({
      ...THING,
      props: { shown: 'PUBLIC-0' },
      boundTo: me.node.id,
      survive: true,
      private: first,
      hidden: second,
    });
    async function write({ world }, n: number) {
      await expect.poll(() => world.masters.has('A'), PATIENTLY).toBe(true);
      const master = world.masters.get('A');
      master.setPrivate(secrets(n)[0]);
      master.setHidden(secrets(n)[1]);
      master.set({ shown: `PUBLIC-${n}` });
      const shown = () => [mine, theirs].map(({ objects }) => objects.get('A')?.props.shown);
      await expect.poll(shown, PATIENTLY).toEqual([`PUBLIC-${n}`, `PUBLIC-${n}`]);
      return master;
    }
    await (await write(p, 1)).transfer(q.node.id);
    await write(q, 2);
    await expect.poll(() => p.relay.received().includes('HIDDEN-value-2'), PATIENTLY).toBe(true);
    q.relay.cut(60_000);
    const master = await write(p, 3);

    const all = (side: number) => Object.assign({}, ...upTo(4).map((n) => secrets(n)[side]));
    expect([master.private, master.hidden]).toEqual([all(0), all(1)]);
    expect([mine.objects.get('A').private, theirs.objects.get('A').private]).toEqual([all(0), {}]);
    const onWire = ({ relay }) => ['PUBLIC', 'PRIVATE', 'HIDDEN'].filter((word) => relay.received().includes(word));
    expect([onWire(me), onWire(other)]).toEqual([['PUBLIC', 'PRIVATE'], ['PUBLIC']]);
  });
});
