import type { Master, World } from '../../client-sdk/index.js';
import { type Act, STEP_MS } from './script.js';

/** A missile crosses a halo's half-width in its life. */
const MISSILE_STEPS = 10;
/** In halos: how near a missile must come to a player, and a player to an item. */
const REACH = 0.08;
const ITEM_BACK_MS = 20_000;

export interface Rules {
  readonly halo: number;
  /** What changes in a player or a missile at each step, beside its pose. */
  readonly stateBytes: number;
  /** Where a player that has just joined stands. */
  entryOf(nodeId: string): Act;
}

/** The game that each host runs. It never looks at where an object is held. */
export function serve(world: World, { halo, stateBytes, entryOf }: Rules): void {
  const freshState = (): { state?: Uint8Array } =>
    stateBytes > 0 ? { state: new Uint8Array(stateBytes).fill(Math.floor(world.now() / STEP_MS)) } : {};
  const touching = ({ x, y }: Master, type: string): ReturnType<World['near']> =>
    world.near(x, y, REACH * halo).filter((other) => other.type === type);

  world.on('join', ({ nodeId }) => {
    const { x, y } = entryOf(nodeId);
    world.spawn({ id: nodeId, type: 'player', x, y, boundTo: nodeId, props: { hits: 0, ...freshState() } });
  });
  world.handle('player', 'input', (me, [x, y, heading, fires]: [number, number, number, boolean]) => {
    me.move({ x: x / 100, y: y / 100, heading: heading / 100 });
    me.set(freshState());
    if (fires) world.spawn({ type: 'missile', x: me.x, y: me.y, heading: me.heading, hidden: { by: me.id, age: 0 } });
    for (const item of touching(me, 'item')) if (item.props.backAt < world.now()) item.send('take');
  });
  world.handle('player', 'hit', (me) => me.set({ hits: me.props.hits + 1 }));
  world.handle('item', 'take', (item) => item.set({ backAt: Math.round(world.now()) + ITEM_BACK_MS }));

  world.every(STEP_MS, () => {
    for (const missile of world.masters.values()) {
      if (missile.type !== 'missile') continue;
      const { x, y, heading, hidden } = missile;
      const victim = touching(missile, 'player').find(({ id }) => id !== hidden.by);
      victim?.send('hit');
      if (victim || hidden.age === MISSILE_STEPS) missile.destroy();
      else {
        const stride = halo / MISSILE_STEPS;
        missile.move({ x: x + stride * Math.cos(heading), y: y + stride * Math.sin(heading) });
        missile.set(freshState());
        missile.setHidden({ age: hidden.age + 1 });
      }
    }
  });
}
