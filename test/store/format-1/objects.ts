// What `game.db` and `backup.jsonl` in this folder hold. The first was written from these by a SQLite store of format 1,
// and the second exported from it. Never make them again: every later release must open them as they are.
import { pack } from '../../../protocol/codec/pack.js';

const HEAD = {
  ...{ scope: 'main', world: 'main', generation: 1, revision: 0, writer: 'k3v9x2', holder: '', version: 0 },
  ...{ bornMs: 1_798_761_600_000, deletedMs: 0, expiresMs: 0, x: 0, y: 0, z: undefined, heading: 0, pinned: false },
};

function object(head, parts = {}) {
  const fields = Object.entries(parts).flatMap(([part, values]) =>
    Object.entries(values).map(([name, value]) => ({ part, name, value: pack(value) })),
  );
  return { head: { ...HEAD, ...head }, fields };
}

export const OBJECTS = [
  object(
    {
      scope: '',
      id: 'ann',
      type: 'player',
      lineage: 'user:ann',
      generation: 7,
      revision: 412,
      version: 2,
      x: 12.5,
      y: -3.25,
    },
    {
      props: { hp: 87, name: 'Ann' },
      private: {
        gold: 1250,
        items: [{ id: 'sword-1', damage: 7.5 }, 'rope'],
        seen: new Date('2027-01-01T09:30:00.250Z'),
      },
      hidden: { warnings: 0 },
      tags: { team: 'red', level: 3, flying: false },
    },
  ),
  object(
    {
      scope: '',
      id: `o'neil "🗡️"\0\\`,
      type: 'player',
      lineage: `user:o'neil "🗡️"\0\\`,
      world: 'crypt',
      holder: 'k3v9x2',
    },
    { props: { 'a\0"b"🛡️': 'half a pair: \ud83d' }, private: { gold: 5 } },
  ),
  object({ scope: 'crypt', world: 'crypt', id: 'chest', type: 'chest', lineage: 'p0d7m1:4' }),
  object({
    id: 'boss',
    type: 'boss',
    lineage: 'k3v9x2:2',
    revision: 9,
    deletedMs: 1_798_765_200_000,
    expiresMs: 2 ** 53 - 1,
  }),
  object(
    { id: 'chest', type: 'chest', lineage: 'k3v9x2:1', x: -0, y: 0.1 + 0.2, z: 1e-20, heading: Math.PI, pinned: true },
    {
      props: { locked: true, owner: null, seal: Uint8Array.of(0, 1, 254, 255) },
      hidden: { odd: [Number.NaN, -0, Number.NEGATIVE_INFINITY, 2 ** 53], own: { $date: 'soon' } },
    },
  ),
];
