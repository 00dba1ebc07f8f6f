import { connect } from '../../client-sdk/index.js';
import { type EngineChoice, enginesFor } from '../../tooling/engine-choice.js';

export interface Residents {
  readonly url: string;
  /** The longest that any has waited for an update since the last call. */
  takeWorstPauseMs(): number;
  close(): Promise<void>;
}

const COUNT = 10;
/** Several times a tick, so that every tick has something for each. */
const MOVE_MS = 20;

/** A few nodes that stay on one broker and watch one another. They need a process that has nothing else to do. */
export async function startResidents(url: string, engine?: EngineChoice): Promise<Residents> {
  const nodes = await Promise.all(Array.from({ length: COUNT }, () => connect(url, { engines: enginesFor(engine) })));
  const worlds = await Promise.all(nodes.map((node) => node.join('residents')));
  const masters = worlds.map((world) => world.spawn({ type: 'resident', x: 0, y: 0 }));
  const heardAtMs = worlds.map(() => performance.now());
  let [worstMs, moves] = [0, 0];
  for (const [at, world] of worlds.entries()) {
    world.view({ x: 0, y: 0, range: 100 }).on('update', () => {
      worstMs = Math.max(worstMs, performance.now() - heardAtMs[at]);
      heardAtMs[at] = performance.now();
    });
  }
  const timer = setInterval(() => {
    moves++;
    for (const master of masters) master.move({ x: moves % 97 });
  }, MOVE_MS);
  return {
    url,
    takeWorstPauseMs() {
      const pauseMs = Math.max(worstMs, performance.now() - Math.min(...heardAtMs));
      worstMs = 0;
      return pauseMs;
    },
    async close() {
      clearInterval(timer);
      await Promise.all(nodes.map((node) => node.close()));
    },
  };
}
