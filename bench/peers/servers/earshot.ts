// A broker with its defaults, but for the tick and the precision of the load; and nodes of the SDK, over the light socket.

import type { Replica } from '../../../client-sdk/index.js';
import type { EngineDefinition } from '../../../engines/definition.js';
import { RANGE, STEP_MS, worldSide } from '../../../tooling/bots/load.js';
import type { Joined } from '../../../tooling/nodes.js';
import type { Dial } from '../../../transports/connection.js';
import { systemClock } from '../../../transports/system-clock.js';
import { SCALE } from '../../loads/standards.js';
import { standInFor } from '../../unread-frame.js';
import { HOST } from '../common.js';
import { LightWebSocket } from '../light-socket.js';
import type { BenchClient, BenchEntry, PlayerStart } from '../server-adapter.js';

interface LightNode extends Joined {
  readonly socket: LightWebSocket['socket'];
  /** From now on its frames are not decoded. */
  discard(): void;
}

const A3 = { shape: 'circle', fovDegrees: 180, criticalRange: 40, attenuate: true, intervalMs: 250 } as const;
const TIGHT_QUOTA = { quotaBytes: 1000, periodMs: 6000, cellSize: 40 };
const RESTING_PER_NODE = 2500;

export async function serve(
  { engine, thinning }: BenchEntry,
  port: number,
  transport: string | undefined,
): Promise<void> {
  const { startBroker } = await import('../../../broker/index.js');
  const dynfilter = thinning === 'DynFilter' ? TIGHT_QUOTA : undefined;
  await startBroker({
    host: HOST,
    port,
    transport,
    dynfilter,
    logLevel: 'error',
    tickMs: STEP_MS,
    world: { engine, precision: 1 / SCALE },
  });
}

export async function join(port: number, engines: readonly EngineDefinition[] = []): Promise<LightNode> {
  const { Node } = await import('../../../client-sdk/node.js');
  const client = await LightWebSocket.open(port);
  let discard = (): void => {};
  const dial: Dial = (listener) => {
    client.onFrame = (frame) => listener.frame(Buffer.from(frame));
    discard = () => {
      client.onFrame = (frame) => listener.frame(standInFor(frame));
    };
    queueMicrotask(() => listener.opened());
    const abort = (): void => void client.socket.destroy();
    function send(frame: Uint8Array): number {
      client.send(frame);
      return frame.length;
    }
    return { send, bufferedBytes: 0, close: abort, abort };
  };
  const node = await Node.open([dial], systemClock, { engines });
  node.on('error', (error) => process.emit('uncaughtException', error));
  return { socket: client.socket, node, world: await node.join(), discard };
}

/** The resting objects lie as densely as the players, in a square beside theirs. */
export async function prepare({ load, players, resting = 0 }: BenchEntry, port: number): Promise<void> {
  const left = worldSide(load, players) + 2 * RANGE;
  const columns = Math.ceil(Math.sqrt(resting));
  const spacing = worldSide('walk', resting) / columns;
  for (let first = 0; first < resting; first += RESTING_PER_NODE) {
    const { world } = await join(port);
    const numbers = Array.from({ length: Math.min(RESTING_PER_NODE, resting - first) }, (_, at) => first + at);
    const spawn = (number: number): Promise<unknown> =>
      world.spawn({ type: 'rock', x: left + (number % columns) * spacing, y: Math.floor(number / columns) * spacing })
        .ready;
    await Promise.all(numbers.map(spawn));
  }
}

export async function connect(
  entry: BenchEntry,
  port: number,
  { id, pose, hp, witness }: PlayerStart,
): Promise<BenchClient> {
  const { socket, world, discard } = await join(port);
  const me = world.spawn({ id: String(id), type: 'player', ...pose, props: hp === undefined ? {} : { hp } });
  const view = world.view({ follow: me, range: RANGE, ...(entry.thinning === 'A3' && A3) });
  if (witness) {
    const see = (object: Replica): void =>
      witness.see(Number(object.id), object, object.props.hp as number | undefined);
    view.on('enter', see).on('update', see);
    view.on('leave', (object) => witness.lose(Number(object.id)));
  }
  await Promise.all([me.ready, view.ready]);
  // Under the other engines a node acts on what it sees, and that is part of the broker's load.
  if (!witness && !entry.decodesAll && world.engine === 'cached') discard();
  return {
    socket,
    move(to, newHp) {
      me.move(to);
      if (newHp !== undefined) me.set({ hp: newHp });
    },
  };
}
