// The way from a release's brokers to today's, as docs/operations.md gives it.
import { expect, onTestFinished, test } from 'vitest';
import { type Build, describeReleases } from './builds.js';
import { entersAndLeaves, replicaOf, until } from './mixed-game.js';

function closeLater<T extends { close(): unknown }>(resource: T): T {
  onTestFinished(async () => void (await resource.close()));
  return resource;
}

describeReleases((released, present) => {
  async function startBackbone() {
    const { url } = closeLater(await (await present.import('earshot/broker')).startMqttServer({ port: 0 }));
    const settings = { transport: url, tickMs: 10, graceMs: 60_000, logLevel: 'silent' };
    const start = async (build: Build, port = 0) =>
      closeLater(await (await build.import('earshot/broker')).startBroker({ ...settings, port }));
    return { url, start };
  }

  test.for([
    [released, present, 'protocol version 2 (this one has 3)'],
    [present, released, 'protocol version 3 (this one has 2)'],
  ] as const)('a broker does not join one of another version (%#)', async ([serving, newcomer, complaint]) => {
    const { start } = await startBackbone();
    await start(serving);
    const message = expect.stringContaining(complaint);
    await expect(start(newcomer)).rejects.toMatchObject({ code: 'config-mismatch', message });
  });

  test('nodes keep their objects when all brokers are replaced, also over the backbone', async () => {
    const { url, start } = await startBackbone();
    const old = [await start(released), await start(released)];
    const { connect } = await released.import('earshot');
    const [server, player] = [closeLater(await connect(url)), closeLater(await connect(old[1].url))];
    const master = (await server.join('main', { player: false })).spawn({ id: 'chest', type: 'chest', x: 0, y: 0 });
    const view = (await player.join('main')).view({ x: 0, y: 0, range: 10 });
    const log = entersAndLeaves(view);
    const replica = await replicaOf(view, 'chest');

    const ports = old.map((broker) => Number(new URL(broker.url).port));
    await Promise.all(old.map((broker) => broker.close()));
    await Promise.all(ports.map((port) => start(present, port)));
    master.move({ x: 3 });
    await until(() => replica.x, 3);
    expect(log).toEqual(['enter chest']);
  });
});
