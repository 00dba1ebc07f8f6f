// A game for the tests of calls that outlive their host. A box lists the calls that it includes, and the game lists every run.
import type { EngineName } from '../../engines/registry.js';
import { cluster } from './cluster.js';

export const BOX = { id: 'box', type: 'box', x: 0, y: 0, survive: true, props: { count: 0 } };

/**
 * `retried` and `slow` have `retry`, and `plain` has not. `slow` writes both before and after it waits. All take
 * `[caller, number]`, and answer with the number.
 */
export async function boxGame(engine: EngineName, options = {}) {
  const all = await cluster(engine, { failover: true, ...options });
  const runs: string[] = [];
  function setUp(world): void {
    const add =
      (name: string) =>
      (box, [caller, number]) => {
        runs.push(`${name} ${caller} ${number}`);
        box.setHidden({ [caller]: [...(box.hidden[caller] ?? []), number] });
        box.set({ count: box.props.count + 1 });
        return number;
      };
    world.handle('box', 'plain', add('plain'));
    world.handle('box', 'retried', add('retried'), { retry: true });
    const slow = async (box, args) => {
      add('slow')(box, args);
      await new Promise((resolve) => {
        const stop = world.every(70, () => resolve(stop()));
      });
      box.setHidden({ finished: (box.hidden.finished ?? 0) + 1 });
      return args[1];
    };
    world.handle('box', 'slow', slow, { retry: true });
  }
  const host = (broker?: number, hostOptions = {}) => all.host(broker, setUp, hostOptions);
  async function player(broker?: number) {
    const joined = await all.join(broker);
    const view = joined.world.view({ x: 0, y: 0, range: 10 });
    await view.ready;
    return { ...joined, view };
  }
  return { ...all, runs, host, player };
}

/** Notes how a call ends, without letting time pass for it. */
export function outcomeOf(promise: Promise<unknown>): { value?: unknown } {
  const outcome: { value?: unknown } = {};
  promise.then(
    (value) => Object.assign(outcome, { value }),
    ({ code }) => Object.assign(outcome, { value: code }),
  );
  return outcome;
}
