// Fences over the states that nodes and the HTTP routes hold, under overlapping faults, against the model.
import { expect, test } from 'vitest';
import { seededRandom } from '../../testing/random.js';
import type { RestartableBroker } from '../../testing/sim-broker.js';
import { pick } from '../fuzz/fuzzing.js';
import { httpSim } from '../http/sim-client.js';
import { byKey, FENCE, lonOf, Model, SEEDS, somewhere, worded } from './fence-model.js';
import { alertsAt, distinct } from './zones.js';

const BROKERS = [0, 1, 2, 3];
const STEP_MS = 10;

/**
 * Each van waits until its last position is confirmed, so the model knows what the brokers were sent. `fixed` stays at
 * broker 0, which is never stopped. `roams` fails over, `shared` passes from node to node, and `put` is sent to any broker.
 */
async function play(seed: number, faults: readonly string[]) {
  const random = seededRandom(seed);
  const options = { seed, brokers: 4, failover: true, delayMs: [1, 20], loss: 0.02, logLevel: 'silent' };
  const { sim, send } = await httpSim({ ...options, fences: [FENCE] });
  const brokers = sim.brokers as RestartableBroker[];
  const events = await alertsAt(await sim.connect({ broker: [0] }));
  const [home, ...roamers] = await Promise.all(
    [[0], [1, 2, 3], [2, 3, 1], [3, 1, 2]].map((broker) => sim.connect({ broker })),
  );
  await sim.advance(2000);

  const model = new Model();
  /** The alerts that each position can give, whichever came before it. */
  const possible = new Set<string>();
  let count = 0;
  function place(key: string) {
    const [x, row] = somewhere(random);
    const y = row + ++count / 1e6;
    model.report(key, x, y);
    for (const line of Model.alertsAt(key, x, y)) possible.add(line);
    return { lon: lonOf(x), lat: y / 1000 };
  }

  /** These return a step, which moves the van on if it may, and says whether its last position is confirmed. */
  function byNode(key: string, nodes: typeof roamers) {
    const watches = new Map(nodes.map((node) => [node, node.watch('vans', {})]));
    let [node, state, attrs] = [nodes[0], undefined, undefined];
    const open = () => {
      const opened = node.state('vans', key, attrs);
      const lost = () => {
        if (state === opened) state = undefined;
      };
      opened.on('lost', lost);
      opened.ready.catch(lost);
      state = opened;
    };
    return (goesOn: boolean): boolean => {
      if (attrs && !state) open();
      if (attrs && watches.get(node).items.get(key)?.attrs.lat !== attrs.lat) return false;
      if (!goesOn) return true;
      attrs = place(key);
      if (nodes.length > 1 && random() < 0.3) {
        state?.delete();
        [node, state] = [pick(nodes, random), undefined];
      }
      if (state) state.set(attrs);
      else open();
      return false;
    };
  }
  function byHttp(key: string) {
    let [answer, body] = [undefined, undefined];
    const ask = (method: string) =>
      send(method, `/v1/states/vans/${key}`, {
        broker: pick(BROKERS, random),
        body: method === 'PUT' ? body : undefined,
      });
    return (goesOn: boolean): boolean => {
      if (answer?.outcome === 'open') return false;
      if (answer && ![200, 204, 404].includes(answer.status)) answer = ask('PUT');
      else if (!goesOn) return true;
      else if (answer?.status === 200 && random() < 0.3) answer = ask('DELETE');
      else {
        body = { attrs: place(key), ttlMs: 600_000 };
        answer = ask('PUT');
      }
      return false;
    };
  }
  const vans = [byNode('fixed', [home]), byNode('roams', [roamers[0]]), byNode('shared', roamers), byHttp('put')];

  const history: string[] = [];
  const ends: { atMs: number; end: () => unknown }[] = [];
  const busy = new Set<unknown>();
  function strike(): void {
    const fault = pick(faults, random);
    const at = pick(['crash', 'drain'].includes(fault) ? BROKERS.slice(1) : BROKERS, random);
    const [broker, ms] = [brokers[at], pick([50, 500, 1400, 3000, 7000], random)];
    const held = fault === 'cut' || faults.length === 1 ? fault : at;
    if (busy.has(held)) return;
    busy.add(held);
    history.push(`${sim.now}: ${fault} ${at} for ${ms}`);
    const toggle = (set: (isOn: boolean) => unknown) => {
      set(true);
      ends.push({ atMs: sim.now + ms, end: () => Promise.resolve(set(false)).then(() => busy.delete(held)) });
    };
    if (fault === 'forward') toggle((isOn) => broker.forward.setUp(!isOn));
    if (fault === 'freeze') toggle((isOn) => sim.freeze(broker, isOn));
    if (fault === 'cut') toggle((isOn) => sim.partition(...(isOn ? [broker] : [])));
    if (fault === 'crash') toggle((isOn) => (isOn ? sim.crash(broker) : sim.restart(broker)));
    if (fault === 'drop') toggle((isOn) => isOn && sim.drop(pick(roamers, random), ms / 10));
    if (fault === 'drain')
      void sim
        .drain(broker)
        .then(() => sim.restart(broker))
        .then(() => busy.delete(held));
  }

  /** Drives for so long, and then until all is confirmed and has arrived. Returns what was told, and what was owed. */
  async function run(ms: number, isStormy: boolean) {
    const before = [sim.forwarded.length, events.length, model.alerts.length];
    const endMs = sim.now + ms;
    for (let isDone = false; !isDone; await sim.advance(STEP_MS)) {
      expect(sim.now, history.join('\n')).toBeLessThan(endMs + 60_000);
      const areConfirmed = vans.map((step) => step(sim.now < endMs && random() < 0.2));
      for (const due of ends.filter(({ atMs }) => atMs <= sim.now)) ends.splice(ends.indexOf(due), 1)[0].end();
      if (isStormy && sim.now < endMs && random() < 0.012) strike();
      isDone = sim.now >= endMs && busy.size === 0 && !areConfirmed.includes(false);
    }
    await sim.advance(isStormy ? 9000 : 1000);
    const forwarded = sim.forwarded.slice(before[0]).map(({ alert }) => alert);
    return { forwarded, events: events.slice(before[1]), truth: model.alerts.slice(before[2]) };
  }
  return { run, possible, history };
}

// In the last two, a key reaches its next broker before its side or its alerts do.
test.each([...SEEDS, 34, 37])(
  'through rolling restarts, each crossing is told once, in order: seed %i',
  async (seed) => {
    const { run, history } = await play(seed, ['drain']);
    const { forwarded, events, truth } = await run(8000, true);
    expect([history.length > 0, truth.length > 50]).toEqual([true, true]);
    for (const told of [forwarded, events]) expect(byKey(worded(told)), history.join('\n')).toEqual(byKey(truth));
    expect(distinct(forwarded).length).toBe(truth.length);
  },
);

test.each(SEEDS)('under all faults no alert is invented, and afterwards all is exact again: seed %i', async (seed) => {
  const { run, possible, history } = await play(seed, ['forward', 'freeze', 'cut', 'crash', 'drain', 'drop']);
  const stormy = await run(15_000, true);
  const story = history.join('\n');
  expect(history.length).toBeGreaterThan(3);
  const all = [...stormy.forwarded, ...stormy.events];
  expect(
    worded(all).filter((line) => !possible.has(line)),
    story,
  ).toEqual([]);
  expect(new Set(worded(all).map((line, at) => line + all[at].id)).size, story).toBe(distinct(all).length);
  const ofFixed = (lines: string[]) => lines.filter((line) => line.startsWith('fixed '));
  for (const told of [distinct(stormy.forwarded), stormy.events])
    expect(ofFixed(worded(told)), story).toEqual(ofFixed(stormy.truth));
  // A position that a lost broker alone has heard may have left the model on another side, until each van has moved on.
  await run(2000, false);
  const { forwarded, events, truth } = await run(2000, false);
  expect(truth.length).toBeGreaterThan(10);
  for (const told of [forwarded, events]) expect(byKey(worded(told)), story).toEqual(byKey(truth));
});
