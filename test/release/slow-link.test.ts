// On real sockets, a player of either build that can read half of what its view makes is kept in the present.
import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { openSlowLink } from '../../bench/abuse/slow-link.js';
import { describeMixes, replicaOf, until, upTo } from './mixed-game.js';

/** Unthinned, the player would by then be half as many steps behind. */
const LAST_STEP = 80;

describeMixes(({ first, second, isFirstReleased, start }) => {
  test('a player on a slow link is thinned, stays connected, and ends with the truth', async (context) => {
    const game = await start(context, { tickMs: 50 });
    const server = await game.server(first, game.urls[0]);
    const link = game.closeLater(await openSlowLink(game.urls[0], 20_000));
    const { node, world } = await game.player(second, link.url);
    const [statuses, thinned] = [[], []];
    node.on('status', (status) => statuses.push(status));
    if (isFirstReleased) node.on('thinned', (isThinned) => thinned.push(isThinned));
    const me = server.world.spawn({ id: 'me', type: 'player', x: 0, y: 0, props: { step: 0 } });
    const stalls = upTo(20).map((x) => server.world.spawn({ type: 'stall', x, y: 0 }));
    const view = world.view({ follow: 'me', range: 100 });
    const avatar = await replicaOf(view, 'me');
    await until(() => view.objects.size, 21);

    let step = 0;
    const stepsBehind: number[] = [];
    const timer = setInterval(() => {
      stepsBehind.push(step - avatar.props.step);
      me.set({ step: ++step });
      for (const stall of stalls) stall.set({ wares: randomBytes(100).toString('hex') });
      if (step === LAST_STEP) clearInterval(timer);
    }, 100);
    context.onTestFinished(() => clearInterval(timer));
    await until(() => game.brokers[0].stats().thinnedNodes > 0, true);
    await until(() => step, LAST_STEP);
    expect(Math.min(...stepsBehind.slice(-20))).toBeLessThan(10);

    await until(
      () => stalls.map(({ id }) => view.objects.get(id)?.props.wares),
      stalls.map(({ props }) => props.wares),
    );
    expect([statuses, thinned[0]]).toEqual([[], isFirstReleased ? true : undefined]);
  });
});
