import { onTestFinished, test, vi } from 'vitest';
import { describeReleases } from './builds.js';
import { until } from './mixed-game.js';

const HOUR_MS = 3_600_000;

describeReleases((released, present) => {
  test("idle nodes of both builds follow a step of their broker's clock", async () => {
    const broker = await (await present.import('earshot/broker')).startBroker({ port: 0, logLevel: 'silent' });
    onTestFinished(() => broker.close());
    const worlds = [];
    for (const build of [released, present]) {
      const node = await (await build.import('earshot')).connect(broker.url);
      onTestFinished(() => node.close());
      worlds.push(await node.join());
    }
    const realNow = Date.now;
    const stepped = vi.spyOn(Date, 'now').mockImplementation(() => realNow() + HOUR_MS);
    onTestFinished(() => stepped.mockRestore());
    await until(() => worlds.map((world) => Math.round((world.now() - realNow()) / 60_000)), [60, 60]);
  });
});
