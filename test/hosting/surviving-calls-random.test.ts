// Calls to one object that must survive, while hosts, brokers and callers fail at random and the faults overlap.
// `CALL_SEEDS=1-500` in the environment plays those seeds.
import { expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import { upTo } from './cluster.js';
import { BOX, boxGame, outcomeOf } from './surviving-calls.js';

const [FIRST, LAST] = (process.env.CALL_SEEDS ?? '1-8').split('-').map(Number);
const GRACE_MS = 2000;

async function play(seed: number): Promise<void> {
  const random = seededRandom(seed);
  const pick = (among) => among[Math.floor(random() * among.length)];
  const routing = { kind: seed % 5 === 0 ? 'drtree' : 'mesh' };
  const game = await boxGame(ENGINE_NAMES[seed % 4], { seed, graceMs: GRACE_MS, delayMs: [2, 20], routing });
  const { sim } = game;
  const story: string[] = [];
  const hosts = [];
  async function addHost(broker?: number) {
    const host = await game.host(broker);
    host.world.on('gain', (master) => {
      story.push(`${sim.now} gain on ${host.id}`);
      master.on('lost', (reason) => story.push(`${sim.now} ${reason} on ${host.id}`));
    });
    hosts.push(host);
  }
  for (const broker of upTo(6)) await addHost(broker % 3);
  const players = [await game.player(0), await game.player(1), await game.player(2)];
  hosts[0].world.spawn(BOX).on('lost', () => {});
  await sim.settle();
  const owners = () => hosts.filter(({ world }) => world.masters.has('box'));

  const callers = players.map(({ world, view }, at) => {
    const [name, made] = [`caller${at}`, []];
    let box = view.objects.get('box');
    // The loser of a partition may leave a view so, a tick before the winner enters.
    const isDestroyed = new Set();
    view.on('leave', (object, reason) => reason === 'destroyed' && isDestroyed.add(object));
    const stop = world.every(110 + 20 * at, () => {
      box = view.objects.get('box') ?? box;
      if (isDestroyed.has(box)) return;
      const [handler, number] = [pick(['retried', 'retried', 'plain', 'plain', at ? 'retried' : 'slow']), made.length];
      if (random() < 0.5)
        made.push({ handler, outcome: outcomeOf(box.call(handler, [name, number], { timeoutMs: 60_000 })) });
      else made.push({ handler, seq: box.send(handler, [name, number]) });
    });
    return { name, made, stop };
  });

  // Each returns what ends it. A standby that is lost with its owner would take the object along, so none is struck.
  const FAULTS = {
    crashOwner: (owner) => void sim.crash(hosts.splice(hosts.indexOf(owner), 1)[0].node),
    closeOwner: (owner) => void hosts.splice(hosts.indexOf(owner), 1)[0].node.close(),
    dropOwner: ({ node }) => void sim.drop(node, random() * 3000),
    freezeOwner: ({ node }) => [sim.freeze(node), () => sim.freeze(node, false)][1],
    transfer: ({ world }) => void outcomeOf(world.masters.get('box').transfer(pick(hosts).id)),
    dropCaller: () => void sim.drop(pick(players).node, random() * 3000),
    partition: () => [sim.partition(pick(sim.brokers)), () => sim.partition()][1],
    crashBroker() {
      const broker = pick(sim.brokers);
      sim.crash(broker);
      return () => void sim.restart(broker);
    },
  };
  const endings: { atMs: number; end: () => void }[] = [];
  async function pass(ms: number): Promise<void> {
    for (const untilMs = sim.now + ms; sim.now < untilMs; await sim.advance(Math.min(20, untilMs - sim.now)))
      for (const ending of endings.filter(({ atMs }) => atMs <= sim.now))
        endings.splice(endings.indexOf(ending), 1)[0].end();
  }
  for (const _ of upTo(5)) {
    await pass(1 + Math.floor(random() * 2000));
    const [name, owner] = [pick(Object.keys(FAULTS)), pick(owners())];
    if (!owner && /Owner|transfer/.test(name)) continue;
    story.push(`${sim.now} ${name} ${owner?.id}`);
    const end = FAULTS[name](owner);
    if (end) endings.push({ atMs: sim.now + random() * 3500, end });
  }
  await pass(3600);
  for (const { stop } of callers) stop();
  await pass(7000);

  const context = `seed ${seed}\n${story.join('\n')}\n`;
  const plainRuns = game.runs.filter((run) => run.startsWith('plain'));
  expect(
    plainRuns.filter((run, at) => plainRuns.indexOf(run) < at),
    `${context}ran twice`,
  ).toEqual([]);
  // A handler that is still running when its object has gone cannot finish.
  expect(
    game.errors.filter((error) => !error.startsWith('closed: the send "slow"')),
    context,
  ).toEqual([]);
  // Overlapping faults may take the owner and its standby together.
  if (owners().length === 0) lostObjects++;
  for (const { world } of owners()) {
    const { hidden } = world.masters.get('box');
    for (const { name, made } of callers) {
      const included: number[] = hidden[name];
      const isRetried = (number: number): boolean => made[number].handler !== 'plain';
      expect(included, `${context}in order`).toEqual([...new Set(included)].sort((a, b) => a - b));
      expect(
        upTo(made.length).filter((n) => isRetried(n) && !included.includes(n)),
        `${context}lost by ${name}`,
      ).toEqual([]);
      const unanswered = upTo(made.length).filter(
        (n) => isRetried(n) && made[n].outcome && made[n].outcome.value !== n,
      );
      expect(unanswered, `${context}unanswered for ${name}`).toEqual([]);
      const refused = made.filter(
        ({ outcome }) => typeof outcome?.value === 'string' && outcome.value !== 'outcome-unknown',
      );
      expect(refused, `${context}refused`).toEqual([]);
    }
    expect(hidden.finished, `${context}whole`).toBe(callers[0].made.filter(({ handler }) => handler === 'slow').length);
  }
}

let lostObjects = 0;

test.each(upTo(LAST - FIRST + 1).map((at) => FIRST + at))('calls keep their promises in game %i', play);

test('the object outlives most games, so that they test something', () => {
  expect(lostObjects).toBeLessThanOrEqual((LAST - FIRST + 1) / 4);
});
