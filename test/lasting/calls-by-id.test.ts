import { expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { upTo } from '../hosting/cluster.js';
import { codeOf, game, NEW_CHARACTER } from './game.js';

it.each(ENGINE_NAMES)('a character is called by id and by replica at each of its logins, under %s', async (engine) => {
  const { sim, host, join, player, errors } = game({ world: { engine } });
  const whisper = (character, n) => character.setPrivate({ heard: [...(character.private.heard ?? []), n] });
  const setUp = (world) => world.handle('player', 'whisper', whisper, { retry: true });
  for (const _ of upTo(3)) await host({ setUp, characters: { create: () => NEW_CHARACTER, lingerMs: 0 } });
  const friend = (await join()).world;
  const view = friend.view({ x: 0, y: 0, range: 9 });
  for (const round of upTo(4)) {
    expect(await codeOf(friend.call('ann', 'whisper', -1))).toBe('not-found');
    const ann = await player('ann');
    while (!ann.me() || !view.objects.has('ann')) await sim.advance(10);
    const sinceMs = sim.now;
    friend.send('ann', 'whisper', 3 * round);
    await friend.call('ann', 'whisper', 3 * round + 1);
    await view.objects.get('ann').call('whisper', 3 * round + 2);
    expect(sim.now - sinceMs).toBeLessThan(450);
    await sim.advance(100);
    expect(ann.me().private.heard).toEqual(upTo(3 * round + 3));
    await ann.node.close();
    while (view.objects.has('ann')) await sim.advance(10);
  }
  expect(errors).toEqual([]);
});
