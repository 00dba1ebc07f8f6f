import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { cluster, counting, lives, THING } from './cluster.js';

const VICTIMS = ['sender', 'receiver', 'broker 0', 'broker 1', 'broker 2', 'sender link', 'receiver link'];
/** A transfer is over within this. `TRANSFER_SEEDS=20` tries each of its milliseconds, with other delays and homes. */
const SPAN_MS = 100;
const SEEDS = Number(process.env.TRANSFER_SEEDS ?? 1);

async function crashAt(engine, victim: string, atMs: number, seed: number) {
  const { sim, host, join } = await cluster(engine, { seed, failover: true, delayMs: [3, 7] });
  const ran: number[] = [];
  const hosts = [await host(0, counting(ran)), await host(1, counting(ran)), await host(2, counting(ran))];
  const [p, q] = hosts;
  const viewer = await join(2);
  const view = viewer.world.view({ x: 0, y: 0, range: 100 });
  const log = lives(view);
  const master = p.world.spawn({ ...THING, survive: true, hidden: { secret: 1 } });
  await sim.settle();
  const replica = view.objects.get('A');
  let sent = 0;
  const stop = viewer.world.every(10, () => replica.send('add', sent++));
  await sim.advance(100 + (seed % 50));
  const strike = viewer.world.every(atMs + 1, () => {
    strike();
    if (victim.startsWith('broker')) sim.crash(sim.brokers[Number(victim.at(-1))]);
    else if (victim.endsWith('link')) sim.drop(victim === 'sender link' ? p.node : q.node, 700);
    else sim.crash(victim === 'sender' ? p.node : q.node);
  });
  master.transfer(q.id).catch(() => {});
  await sim.advance(400);
  stop();
  await sim.advance(12_000);
  const alive = hosts.filter((each) => each !== { sender: p, receiver: q }[victim]);
  const masters = alive.flatMap(({ world }) => world.masters.get('A') ?? []);
  const where = `${victim} at ${atMs} ms, seed ${seed}`;
  expect(masters.length, where).toBe(1);
  // A node's death may lose its last writes, which the next owner's copy then lacks.
  const isDeath = victim === 'sender' || victim === 'receiver';
  expect(
    log.filter((entry) => !(isDeath && entry === 'rewound A')),
    where,
  ).toEqual(['enter A']);
  expect(ran, where).toEqual([...new Set(ran)].sort((a, b) => a - b));
  if (victim.endsWith('link')) expect(ran.length, where).toBe(sent);
  expect(await replica.call('add', sent), where).toBe(masters[0].props.count);
  expect([replica.owner, replica.props, masters[0].hidden], where).toEqual([
    masters[0].owner,
    masters[0].props,
    { secret: 1 },
  ]);
}

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  test.each(VICTIMS)(
    'one master is left, and no call runs twice, whenever in a transfer the %s fails',
    async (victim) => {
      // Each engine takes its own quarter of the steps, which are as far apart as one hop.
      for (let round = 0; round < SEEDS; round++) {
        for (let atMs = (5 * ENGINE_NAMES.indexOf(engine) + round) % 20; atMs < SPAN_MS; atMs += 20) {
          await crashAt(engine, victim, atMs, 1 + atMs + 1000 * round);
        }
      }
    },
    SEEDS * 30_000,
  );
});

test('a sender that fails over hears of its heir before the heir has the key, and views still see no leave', () =>
  crashAt('cached', 'broker 0', 42, 2043));
