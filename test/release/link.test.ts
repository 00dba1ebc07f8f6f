// A tunnel has a released node's link at one end, and today's at the other.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { Link } from '../../transports/link.js';
import { linked, stream } from '../protocol/linked.js';
import { describeReleases } from './builds.js';

describeReleases(async (released) => {
  const { Link: Released } = await import(pathToFileURL(join(released.folder, 'dist/transports/link.js')).href);

  describe.for([
    ['to', [Link, Released]],
    ['from', [Released, Link]],
  ] as const)('a link %s a released node', ([, ends]) => {
    const kinds = [...ends];

    test('makes good a cut of two seconds within one', () => {
      const link = linked({ kinds, delayMs: 20 });
      let sent = stream(link, 500);
      link.carrier.loss = 1;
      sent += stream(link, 2000);
      link.carrier.loss = 0;
      stream(link, 1000);
      expect(link.heard[1].length).toBeGreaterThan(sent + 190);
    });

    test.for([1, 2, 3, 4, 5])('loses nothing through loss, repeats and reordering (seed %i)', (seed) => {
      const { send, pass, heard, timers } = linked({ kinds, seed, loss: 0.3, repeat: 0.2, jitterMs: 100 });
      const texts = Array.from({ length: 200 }, (_, n) => `${n}`.padEnd(3 * n, '.'));
      for (const text of texts) {
        for (const side of [0, 1]) send(side, text);
        pass(10);
      }
      pass(120_000);
      expect([heard, timers()]).toEqual([[texts, texts], 0]);
    });
  });
});
