// A simulated game whose view makes about 42 kB a second: a row of stalls that change ten times a second, and an avatar.
import { expect } from 'vitest';
import { Down } from '../../protocol/messages.js';
import { createSim, type SimLink, type SimOptions } from '../../testing/index.js';
import { upTo } from '../pubsub/pair.js';

export const HALF = { delayMs: 20, bytesPerSecond: 20_000 };
const STEP_MS = 100;

/** Text that has too little in common with that of another number for a patch to shorten it. */
export const noise = (number: number, length: number): string => ''.padEnd(length, `${number} `);

export async function market(options: SimOptions = {}, { count = 20, bytes = 200 } = {}) {
  const sim = createSim({ delayMs: 2, logLevel: 'silent', ...options });
  const node = await sim.connect({ broker: 0 });
  const world = await node.join('main', { player: false });
  const me = world.spawn({ id: 'me', type: 'player', x: 0, y: 0, props: { atMs: sim.now } });
  const stalls = upTo(count).map((i) => world.spawn({ type: 'stall', x: 5 * i, y: 0 }));
  let changes = 0;

  async function player(link: SimLink, pace = {}) {
    const own = await sim.connect({ broker: sim.brokers.length - 1, link });
    const ownWorld = await own.join();
    const view = ownWorld.view({ follow: 'me', range: 100, ...pace });
    const self = {
      node: own,
      world: ownWorld,
      view,
      log: [] as string[],
      marks: 0,
      updates: new Map<string, number>(),
    };
    own.on('thinned', (isThinned) => self.log.push(isThinned ? 'thinned' : 'not thinned'));
    own.on('status', (status) => self.log.push(status));
    own.on('gap', () => self.log.push('gap'));
    view.on('update', ({ id }) => self.updates.set(id, (self.updates.get(id) ?? 0) + 1));
    sim.tap(own, (frame) => (self.marks += Number(frame[0] === Down.Mark)));
    return self;
  }
  type Player = Awaited<ReturnType<typeof player>>;

  /** Returns the greatest age of the player's avatar, and the updates that it got of each stall, from near to far. */
  async function play(forMs: number, { view, updates }: Player, act?: (step: number) => void) {
    const startMs = sim.now;
    let worstAgeMs = 0;
    updates.clear();
    for (const step of upTo(Math.round(forMs / STEP_MS))) {
      changes++;
      for (const stall of stalls) stall.set({ wares: noise(changes, bytes) });
      me.set({ atMs: sim.now });
      act?.(step);
      await sim.advance(STEP_MS);
      worstAgeMs = Math.max(worstAgeMs, sim.now - Math.max(startMs, Number(view.objects.get('me')?.props.atMs ?? 0)));
    }
    return { worstAgeMs, updates: stalls.map(({ id }) => updates.get(id) ?? 0) };
  }

  async function expectTruthAtRest({ view }: Player): Promise<void> {
    await sim.advance(15_000);
    const picture = (objects) => Object.fromEntries(objects.map(({ id, x, props }) => [id, { x, ...props }]));
    expect(picture([...view.objects.values()])).toEqual(picture([me, ...stalls].filter(({ x }) => x <= 100)));
  }

  const stats = () => sim.brokers.at(-1).stats();
  return { sim, node, world, stalls, player, play, expectTruthAtRest, stats };
}
