// The game server of `bench abuse`, in a child process: it fills the world, and times the players' inputs.
import { randomBytes } from 'node:crypto';
import { connect } from '../../client-sdk/index.js';
import { seededRandom } from '../../testing/random.js';
import { Durations } from '../loads/durations.js';
import { FIELD, GATE, MARKET, machineMs, serverToken, TOWN, times } from './game.js';

export interface GameServerRole {
  readonly kind: 'abused-server';
  readonly url: string;
  readonly secret: string;
  /** How many objects rest in the field. */
  readonly objects: number;
}

/** The inputs of well-behaved players: how many have run in all, and the p99 of their delay since the last asking. */
export interface Inputs {
  readonly count: number;
  readonly p99Ms: number | null;
}

export interface GameServer {
  readonly url: string;
  takeInputs(): Inputs;
  close(): Promise<void>;
}

const CHANGE_MS = 100;

export async function startGameServer({ url, secret, objects }: GameServerRole): Promise<GameServer> {
  const node = await connect(url, { token: serverToken('server', secret) });
  const world = await node.join('main', { player: false });
  const random = seededRandom(1);
  const scatter = (count: number, x: number, y: number, side: number) =>
    times(count, () => world.spawn({ type: 'npc', x: x + side * random(), y: y + side * random() }));
  let [count, delays] = [0, new Durations()];
  // The abusers' inputs are never numbers.
  world.handle(GATE.type, 'input', (_gate, sentAtMs) => {
    if (typeof sentAtMs !== 'number') return;
    count++;
    delays.record(machineMs() - sentAtMs);
  });
  world.spawn(GATE);
  scatter(objects, FIELD.x, FIELD.y, FIELD.side);
  scatter(200, TOWN.x - 100, TOWN.y - 100, 200);
  const market = world.spawn({ ...MARKET, props: { atMs: machineMs() } });
  const stalls = scatter(20, MARKET.x, MARKET.y, 50);
  world.every(CHANGE_MS, () => {
    for (const stall of stalls) stall.set({ wares: randomBytes(200) });
    market.set({ atMs: machineMs() });
  });
  await node.flush();
  return {
    url,
    takeInputs() {
      const p99Ms = delays.percentileMs(99);
      delays = new Durations();
      return { count, p99Ms: Number.isNaN(p99Ms) ? null : p99Ms };
    },
    close: () => node.close(),
  };
}
