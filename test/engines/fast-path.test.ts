import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { simScene } from '../support/scene.js';

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function crowd() {
    const { sim, owner, viewer } = await simScene({ world: { engine, precision: 1 / 32 } });
    const masters = Array.from({ length: 300 }, (_, i) => owner.spawn({ type: 'player', x: i % 20, y: 5 + i / 20 }));
    const view = viewer.view({ x: 0, y: 0, range: 100 });
    await sim.settle();
    // Between two heartbeats, and after the viewer has echoed the mark that follows its snapshot.
    await sim.advance(2500 - (sim.now % 1000) + 1);
    return { sim, masters, view, stats: () => sim.brokers[0].stats() };
  }

  test('the moves of one tick reach a node in one frame, at three bytes each', async () => {
    const { sim, masters, stats } = await crowd();
    const before = stats();
    for (const step of [0.5, 0.5]) {
      for (const master of masters) master.move({ x: master.x + step, y: master.y - step });
      await sim.advance(10);
    }
    await sim.advance(40);
    const { messages, bytes } = stats();
    expect(messages.fromNodes.frames - before.messages.fromNodes.frames).toBe(2);
    expect(messages.toNodes.frames - before.messages.toNodes.frames).toBe(1);
    expect(messages.toNodes.update - before.messages.toNodes.update).toBe(300);
    expect(bytes.toNodes.update - before.bytes.toNodes.update).toBe(3 * 300);
  });

  test('a world at rest has no ticks', async () => {
    const { sim, stats } = await crowd();
    const before = stats();
    await sim.advance(60_000);
    expect([stats().ticks, stats().messages.toNodes.total]).toEqual([before.ticks, before.messages.toNodes.total]);
  });

  test('one mover among many at rest is one update', async () => {
    const { sim, masters, view, stats } = await crowd();
    const before = stats().messages.toNodes.total;
    masters[150].move({ x: 50 });
    await sim.settle();
    expect([stats().messages.toNodes.total - before, view.objects.get(masters[150].id).x]).toEqual([1, 50]);
  });
});
