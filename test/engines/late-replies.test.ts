import { afterEach, expect, test, vi } from 'vitest';
import { SplitView } from '../../engines/split/split-view.js';
import { simScene } from '../support/scene.js';

afterEach(() => vi.restoreAllMocks());

test.each(['area', 'tile', 'object'])(
  'under %s, a late reply takes no object back to an older pose',
  async (engine) => {
    const { take } = SplitView.prototype;
    const replies = vi.spyOn(SplitView.prototype, 'take');
    const { sim, owner, viewer } = await simScene({ world: { engine } });
    const master = owner.spawn({ id: 'A', type: 'thing', x: 0, y: 0, props: { hp: 1 } });
    const view = viewer.view({ x: 0, y: 0, range: 10 });
    await sim.settle();
    const [splitView, [early]] = [replies.mock.contexts[0], replies.mock.calls[0]];
    const xs = [];
    view.on('update', ({ x }) => xs.push(x));
    master.move({ x: 1 });
    await sim.settle();

    // The view forgets its bodies, and the next reply that it gets has been on its way since before the move.
    replies.mockImplementation(() => undefined);
    void view.update({ props: ['hp'] });
    void view.update({ props: undefined });
    master.set({ bag: 'x'.repeat(1000) });
    master.move({ x: 2 });
    await sim.advance(200);
    take.call(splitView, early);
    replies.mockRestore();
    await sim.advance(5000);
    expect(xs).toEqual([1, 2]);
  },
);
