import { connect, type Master } from '../../client-sdk/index.js';
import { RANGE, STEP_MS } from '../../tooling/bots/load.js';
import { Walker } from '../../tooling/bots/walker.js';
import { type EngineChoice, enginesFor } from '../../tooling/engine-choice.js';

export interface GameRole {
  readonly kind: 'game';
  readonly urls: string[];
  readonly side: number;
  /** The server walks every avatar itself. Otherwise inputs do. */
  readonly isDriving: boolean;
  readonly engine?: EngineChoice;
}

/** Inputs are numbered from 1. */
export type NumberedInput = readonly [number: number, x?: number, y?: number];

/** An avatar's record of the inputs that it has run. It is kept in hidden properties, which go wherever the avatar does. */
export interface Account {
  readonly ran: number;
  /** Inputs that did not come straight after the one before. */
  readonly outOfTurn: number;
}

export interface DeployGame {
  readonly url: string;
  drain(): Promise<void>;
  close(): Promise<void>;
}

/** An authoritative game server that keeps account of its inputs. */
export async function startGame({ urls, side, isDriving, engine }: GameRole): Promise<DeployGame> {
  const node = await connect(urls, { engines: enginesFor(engine) });
  const world = await node.join('main', { player: false });
  const driven = new Map<string, [Master, Walker]>();
  let joined = 0;
  world.on('join', ({ nodeId }) => {
    const walker = new Walker(joined++, side);
    const hidden = { last: 0, ran: 0, outOfTurn: 0 };
    const avatar = world.spawn({ id: nodeId, type: 'player', x: walker.x, y: walker.y, boundTo: nodeId, hidden });
    if (isDriving) driven.set(nodeId, [avatar, walker]);
  });
  world.on('leave', ({ nodeId }) => driven.delete(nodeId));
  world.handle('player', 'input', (avatar, [number, x, y]: NumberedInput) => {
    const { last, ran, outOfTurn } = avatar.hidden;
    avatar.setHidden({ last: number, ran: ran + 1, outOfTurn: outOfTurn + Number(number !== last + 1) });
    if (x !== undefined) avatar.move({ x, y });
  });
  world.handle('player', 'account', ({ hidden }) => hidden);
  if (isDriving) {
    world.every(STEP_MS, () => {
      for (const [avatar, walker] of driven.values()) avatar.move(walker.step(1));
    });
  }
  await world.host({ halo: isDriving ? 0 : RANGE / 10 });
  return { url: '', drain: () => world.drain().then(() => node.close()), close: () => node.close() };
}
