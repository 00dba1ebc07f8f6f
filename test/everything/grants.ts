// What players may do, with `auth`.
import type { Grants } from '../../broker/index.js';

/** A player sees its own card whole, and the names on all others. */
export function playerGrants(seesHands: boolean): Grants {
  return {
    publish: [{ topic: 'noise' }, { topic: 'cards', key: '{user}', props: ['name', 'hand', 'pin'] }],
    subscribe: [
      { topic: 'noise' },
      { topic: 'cards', key: '{user}' },
      { topic: 'cards', props: ['name'] },
      ...(seesHands ? [{ topic: 'cards', where: { isFaceUp: true }, props: ['hand'] }] : []),
    ],
    worlds: { main: { views: [{}], call: ['player.*', 'item.*'], broadcast: ['bang'] } },
  };
}
