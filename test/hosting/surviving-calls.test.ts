import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { upTo } from './cluster.js';
import { BOX, boxGame, outcomeOf } from './surviving-calls.js';

const PATIENT = { timeoutMs: 30_000 };

async function scene(engine = 'cached' as const, options = {}, spawn = (_player) => ({})) {
  const game = await boxGame(engine, { delayMs: 10, ...options });
  const hosts = [await game.host(0), await game.host(1)];
  const ann = await game.player(2);
  const master = hosts[0].world.spawn({ ...BOX, ...spawn(ann) });
  await game.sim.settle();
  /** Calls `act` with 0, 1, 2 and so on, every 50 ms, until what it returns is called. That gives the numbers. */
  function play(act, { world } = ann) {
    let count = 0;
    const stop = world.every(50, () => act(count++));
    return () => {
      stop();
      return upTo(count);
    };
  }
  const included = (host = hosts[1]) => host.world.masters.get('box').hidden.ann;
  return { ...game, hosts, ann, master, box: ann.view.objects.get('box'), play, included };
}

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  test('calls and sends with retry show exactly once and in order, and every call gets its answer', async () => {
    const { sim, hosts, box, play, included, runs, errors } = await scene(engine, {}, ({ id }) => ({ boundTo: id }));
    const answers = [];
    let lastSend = 0;
    const stop = play((n) => {
      answers.push(outcomeOf(box.call('retried', ['ann', 2 * n], PATIENT)));
      lastSend = box.send('retried', ['ann', 2 * n + 1]);
    });
    await sim.advance(1035);
    sim.crash(hosts[0].node);
    await sim.advance(5000);
    const numbers = stop();
    await sim.advance(1000);
    expect(included()).toEqual(upTo(2 * numbers.length));
    expect(answers.map(({ value }) => value)).toEqual(numbers.map((n) => 2 * n));
    expect([box.props.count, box.lastInput, errors]).toEqual([2 * numbers.length, lastSend, []]);
    expect(runs.length, 'some ran on both hosts').toBeGreaterThan(2 * numbers.length);
  });
});

describe('a call without retry', () => {
  const FAULTS = {
    'has crashed': (sim, { node }) => sim.crash(node),
    'is frozen': (sim, { node }) => sim.freeze(node),
    'has crashed with its broker': (sim, { node }) => [sim.crash(node), sim.crash(sim.brokers[0])],
  };

  test.each(Object.keys(FAULTS))('runs if it is made just after the adoption from a host that %s', async (fault) => {
    const { sim, hosts, box, runs } = await scene();
    let seen = [];
    hosts[1].world.on('gain', () => {
      seen = [box.owner, outcomeOf(box.call('plain', ['ann', 7]))];
    });
    FAULTS[fault](sim, hosts[0]);
    await sim.advance(5000);
    sim.freeze(hosts[0].node, false);
    await sim.advance(1000);
    expect([seen, runs]).toEqual([[hosts[0].id, { value: 7 }], ['plain ann 7']]);
  });

  test.each([false, true])('runs once if its host had no connection (it comes back: %s)', async (comesBack) => {
    const { sim, hosts, box, play, included, runs, errors } = await scene();
    hosts[0].world.masters.get('box').on('lost', () => {});
    if (comesBack) sim.drop(hosts[0].node, 4200);
    else sim.crash(hosts[0].node);
    const stop = play((n) => box.send(n % 3 ? 'plain' : 'retried', ['ann', n]));
    await sim.advance(8000);
    const numbers = stop();
    await sim.advance(1000);
    expect([included(), runs.length, errors]).toEqual([numbers, numbers.length, []]);
  });

  test('that may have run is passed over, and those with retry round it keep their order', async () => {
    const { sim, hosts, box, included, runs } = await scene();
    hosts[0].world.masters.get('box').on('lost', () => {});
    sim.freeze(hosts[0].node);
    const answers = upTo(4).map((n) => outcomeOf(box.call(n % 2 ? 'plain' : 'retried', ['ann', n], PATIENT)));
    await sim.advance(5000);
    sim.freeze(hosts[0].node, false);
    await sim.advance(2000);
    expect(answers.map(({ value }) => value)).toEqual([0, 'outcome-unknown', 2, 'outcome-unknown']);
    expect(included()).toEqual([0, 2]);
    expect(runs.filter((run) => run.startsWith('plain'))).toEqual(['plain ann 1', 'plain ann 3']);
  });
});

describe('the answer to a call with retry', () => {
  test('waits for the standby, and one without does not', async () => {
    const { sim, hosts, box } = await scene();
    sim.freeze(hosts[1].node);
    const answers = [outcomeOf(box.call('retried', ['ann', 1])), outcomeOf(box.call('plain', ['ann', 2]))];
    await sim.advance(2000);
    expect(answers).toEqual([{}, { value: 2 }]);
    sim.freeze(hosts[1].node, false);
    await sim.advance(200);
    expect(answers[0]).toEqual({ value: 1 });
  });

  test('comes when the standby is lost, and at once while there is none', async () => {
    const { sim, hosts, box } = await scene();
    sim.crash(hosts[1].node);
    expect(await box.call('retried', ['ann', 1])).toBe(1);
    const sinceMs = sim.now;
    expect([await box.call('retried', ['ann', 2]), sim.now - sinceMs < 100]).toEqual([2, true]);
  });

  test('comes though the handler destroys or transfers the object', async () => {
    const { sim, hosts, box, errors } = await scene();
    hosts[0].world.handle('box', 'go', (master) => void master.transfer(hosts[1].id), { retry: true });
    hosts[1].world.handle('box', 'end', (master) => master.destroy(), { retry: true });
    await box.call('go');
    await sim.settle();
    await box.call('end');
    await sim.advance(2000);
    const before = sim.brokers[2].stats().messages.fromNodes.call;
    await sim.advance(2000);
    expect([sim.brokers[2].stats().messages.fromNodes.call - before, errors], 'no more polls').toEqual([0, []]);
  });
});

describe('calls with retry', () => {
  test.each([0, 20, 40, 60])('whose async handlers overlap are copied whole (crash at +%i ms)', async (offsetMs) => {
    const { sim, hosts, box, play, included } = await scene();
    const stop = play((n) => box.send('slow', ['ann', n]));
    await sim.advance(2000 + offsetMs);
    sim.crash(hosts[0].node);
    let countAtAdoption = 0;
    hosts[1].world.on('gain', ({ props }) => {
      countAtAdoption = props.count;
    });
    await sim.advance(5000);
    const numbers = stop();
    await sim.advance(1000);
    expect([included(), hosts[1].world.masters.get('box').hidden.finished]).toEqual([numbers, numbers.length]);
    expect(countAtAdoption, 'the standby was not starved').toBeGreaterThan(25);
  });

  test('that have not finished when their host closes are run again', async () => {
    const { sim, hosts, box } = await scene();
    const answer = outcomeOf(box.call('slow', ['ann', 5]));
    await sim.advance(50);
    await hosts[0].node.close();
    await sim.advance(1000);
    expect([answer.value, hosts[1].world.masters.get('box').hidden]).toEqual([5, { ann: [5], finished: 1 }]);
  });

  test('are not refused when their host is superseded while it offers the object to a third', async () => {
    const { sim, hosts, ann, host, master, box, included } = await scene('cached', { graceMs: 20_000 });
    const third = await host(0);
    master.on('lost', () => {});
    outcomeOf(master.transfer(third.id));
    while (!master.authority.draft) await sim.advance(1);
    sim.freeze(third.node);
    const answer = outcomeOf(box.call('retried', ['ann', 5], PATIENT));
    await sim.advance(100);
    const frozen = [hosts[0].node, ann.node];
    for (const node of frozen) sim.freeze(node);
    await sim.advance(16_500);
    for (const node of [third.node, ...frozen]) {
      sim.freeze(node, false);
      await sim.advance(200);
    }
    await sim.advance(2000);
    expect([answer.value, included()]).toEqual([5, [5]]);
  });

  test('outlive a transfer and then two adoptions, though the caller has no view', async () => {
    const { sim, hosts, ann, master, host, box, play, included } = await scene();
    hosts.push(await host(2), await host(0));
    await ann.view.close();
    const stop = play((n) => box.send('retried', ['ann', n]));
    await sim.advance(300);
    await master.transfer(hosts[1].id);
    const owner = () => hosts.find(({ world }) => world.masters.has('box'));
    for (const _ of upTo(2)) {
      await sim.advance(300);
      sim.crash(hosts.splice(hosts.indexOf(owner()), 1)[0].node);
      while (!owner()) await sim.advance(50);
    }
    const numbers = stop();
    await sim.advance(2000);
    expect(included(owner())).toEqual(numbers);
  });

  test('that were answered on the losing side of a partition are run again by the winner', async () => {
    const { sim, master, player, play, included } = await scene('cached', { failover: false });
    const near = await player(0);
    const box = near.view.objects.get('box');
    master.on('lost', () => {});
    sim.partition(sim.brokers[0]);
    const stop = play((n) => box.send('retried', ['ann', n]), near);
    await sim.advance(6000);
    const numbers = stop();
    await sim.advance(2000);
    sim.partition();
    await sim.advance(5000);
    expect(included()).toEqual(numbers);
  });

  test('that were sent again are not said never to have run, though the adopter has destroyed the object', async () => {
    const { sim, hosts, box } = await scene();
    for (const { world } of hosts) world.handle('box', 'end', (master) => master.destroy(), { retry: true });
    sim.freeze(hosts[0].node);
    box.send('end');
    const outcome = outcomeOf(box.call('retried', ['ann', 0], PATIENT));
    await sim.advance(8000);
    expect(outcome.value).toBe('outcome-unknown');
  });

  test('that were refused as not-found are not sent to a copy that lives on beyond a partition', async () => {
    const { sim, master, player, runs } = await scene('cached', { failover: false });
    const near = await player(0);
    const box = near.view.objects.get('box');
    sim.partition(sim.brokers[0]);
    await sim.advance(6000);
    master.destroy();
    const outcome = outcomeOf(box.call('retried', ['ann', 0], PATIENT));
    await sim.advance(100);
    sim.partition();
    await sim.advance(5000);
    near.view.objects.get('box').send('retried', ['ann', 1]);
    await sim.advance(3000);
    expect([outcome.value, runs]).toEqual(['not-found', ['retried ann 1']]);
  });

  test('can be made by a host, through its halo or a master that it had', async () => {
    const { sim, hosts, host, master, play } = await scene();
    const other = await host(2, { halo: 20 });
    other.world.spawn({ type: 'npc', x: 1, y: 1 });
    const last = await host(1);
    await master.transfer(last.id);
    await sim.settle();
    const stop = play((n) => {
      other.world.near(0, 0, 0)[0]?.send('retried', ['halo', n]);
      master.send('retried', ['master', n]);
    }, other);
    await sim.advance(500);
    sim.crash(last.node);
    await sim.advance(3000);
    const numbers = stop();
    await sim.advance(3000);
    const [adopted] = [...hosts, other].flatMap(({ world }) => world.masters.get('box') ?? []);
    expect(adopted.hidden).toEqual({ halo: numbers, master: numbers });
  });

  test('take bounded memory at the caller, which keeps the latest, and nothing once they are old', async () => {
    const { sim, hosts, box, play, included } = await scene('cached', { limits: { eventWindowBytes: 4 << 20 } });
    await sim.advance(61_000);
    const idleTasks = sim.pendingTasks;
    sim.crash(hosts[0].node);
    const stop = play((n) => box.send('retried', ['ann', n, new Uint8Array(100_000)]));
    await sim.advance(2500);
    const numbers = stop();
    await sim.advance(3000);
    expect(included()).toEqual(numbers.slice(-20));
    await sim.advance(31_000);
    expect(sim.pendingTasks).toBeLessThan(idleTasks);
  });
});

test('calls to an object that need not survive bring no other message', async () => {
  const { sim, box } = await scene('cached', {}, () => ({ survive: false }));
  const calls = () => sim.brokers.reduce((sum, broker) => sum + broker.stats().messages.fromNodes.call, 0);
  const before = calls();
  await box.call('retried', ['ann', 0]);
  await sim.advance(3000);
  expect(calls() - before).toBe(2);
});

test('the options of a handler are checked', async () => {
  const { hosts } = await scene();
  const handle = (options) => () => hosts[0].world.handle('box', 'x', () => {}, options);
  expect(handle({ retry: 'yes' })).toThrow(/handle\.retry/);
  expect(handle({ retries: 1 })).toThrow(/retries/);
});
