import type { Master, World } from '../../client-sdk/index.js';
import { Node } from '../../client-sdk/node.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import type { Scope } from '../../tooling/scope.js';
import type { Connection, Dial } from '../../transports/connection.js';
import { systemClock } from '../../transports/system-clock.js';

/** What the visitors have done so far. */
export class Turnover {
  nodes = 0;
  /** Nodes that went without a goodbye, and connections that were cut and resumed. */
  vanished = 0;
  reconnects = 0;
  objects = 0;
  transfers = 0;
  topics = 0;
  /** Enters, events and answers to calls that reached them. */
  heard = 0;
  /** What `node.on('error')` was told. */
  errors: string[] = [];
}

const STEP_MS = 250;
const SIDE = 300;
const MOST_ERRORS = 10;

/** A call or a transfer may fail because the other end has just gone. */
const mayFail = (): void => {};

/** One node's stay of a few seconds. Every name that it makes is its own, so that a table which forgets nothing grows. */
export async function visit(scope: Scope, dial: Dial, number: number, turnover: Turnover): Promise<void> {
  const random = seededRandom(number);
  let connection: Connection | undefined;
  const cuttable: Dial = (listener) => {
    connection = dial(listener);
    return connection;
  };
  const node = await scope.open(Node.open([cuttable], systemClock));
  node.on('error', ({ message }) => turnover.errors.length < MOST_ERRORS && turnover.errors.push(message));
  // One world for each engine lasts throughout; the rest have a few visitors each, and are never used again.
  const world = await scope.step(
    'a world',
    node.join(ENGINE_NAMES[number % (ENGINE_NAMES.length + 1)] ?? `room ${Math.floor(number / 20)}`),
  );
  const isHost = number % 20 < 10;
  if (isHost) await scope.step('a node to become a host', world.host({ halo: 30 }));
  const acts = [play(world, number, isHost, random, turnover), await scope.wait(chat(node, number, turnover))];
  const steps = 4 + Math.floor(20 * random());
  for (let step = 0; step < steps; step++) {
    for (const act of acts) act(step);
    await scope.sleep(STEP_MS);
    if (random() > 0.01) continue;
    connection?.abort();
    turnover.reconnects++;
  }
  turnover.nodes++;
  if (random() < 0.75) return;
  connection?.abort();
  turnover.vanished++;
}

function play(world: World, number: number, isHost: boolean, random: () => number, turnover: Turnover) {
  const somewhere = () => ({ x: SIDE * random(), y: SIDE * random() });
  const hear = (): number => turnover.heard++;
  const me = world.spawn({
    id: `visitor ${number}`,
    type: 'visitor',
    ...somewhere(),
    tags: { team: `team ${number}` },
  });
  const view = world.view({ follow: me, range: 60 }).on('enter', hear).on('broadcast', hear);
  const things: Master[] = [];
  world.handle('visitor', 'greet', () => number);
  turnover.objects++;
  return (step: number): void => {
    me.move(step % 8 === 7 ? somewhere() : { x: me.x + 1 });
    me.set({ [`note ${number} ${step}`]: step, [`note ${number} ${step - 1}`]: undefined });
    const id = step % 2 === 0 ? undefined : `thing ${number} ${step}`;
    things.push(world.spawn({ id, type: 'thing', ...somewhere(), props: { step } }));
    turnover.objects++;
    if (things.length > 3) things.shift()?.destroy();
    if (step % 4 !== 3) return;
    world.broadcast('wave', me, step, { range: 10 });
    const other = [...view.objects.values()].find(({ type, id }) => type === 'visitor' && id !== me.id);
    other?.call('greet').then(hear, mayFail);
    const successor = isHost ? [...world.hosts.keys()].find((nodeId) => nodeId !== me.owner) : undefined;
    const gift = successor === undefined ? undefined : things.shift();
    // One whose transfer has failed may still turn out to have arrived.
    gift?.on('lost', mayFail);
    gift?.transfer(successor as string).then(() => turnover.transfers++, mayFail);
  };
}

async function chat(node: Node, number: number, turnover: Turnover) {
  const [topic, neighbours] = [`topic ${number}`, `topic ${number + 1}`];
  const hear = (): number => turnover.heard++;
  await node.subscribe(neighbours, { step: { gte: 0 }, from: number + 1 }, hear);
  let watch = node.watch(neighbours, { x: [0, 100], y: [0, 100] }).on('enter', hear);
  let state = node.state(topic, 'first', { x: 0, y: 0 });
  turnover.topics++;
  return (step: number): void => {
    node.publish(topic, { step, from: number }, 'hello');
    state.set({ x: step });
    if (step % 4 !== 1) return;
    state.delete();
    state = node.state(topic, `key ${step}`, { x: step, y: 0 });
    void watch.close();
    watch = node.watch(neighbours, { x: [0, 100 + number], y: [0, 100] }).on('enter', hear);
  };
}
