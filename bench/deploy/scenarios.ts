import type { BrokerOptions } from '../../broker/index.js';
import { STEP_MS, worldSide } from '../../tooling/bots/load.js';
import { Walker } from '../../tooling/bots/walker.js';
import { Nodes } from '../../tooling/nodes.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { type BackboneName, startSite } from '../chaos/site.js';
import { Pacer } from '../loads/pacer.js';
import { ServerProcess } from '../processes/server-process.js';
import { joinOnlookers } from './onlookers.js';
import { type DeployReport, type Stage, stageOf } from './report.js';
import { Troop } from './troop.js';

export interface Plan {
  readonly players: number;
  readonly backbone: BackboneName;
  readonly options: BrokerOptions;
  /** How long each calm stage lasts. */
  readonly calmMs: number;
}

export type Findings = Pick<DeployReport, 'stages' | 'inputs' | 'cpu' | 'backbone'>;

const LIFETIME_MS = 900_000;
/** Players that send inputs while the server does the walking. */
const PROBES = 20;

/** Calls `act` for each of `count` bots in every step, until the function that it returns is called. */
function play(scope: Scope, count: number, act: (bot: number) => void): () => Promise<void> {
  const pacer = new Pacer(count, STEP_MS);
  let isOver = false;
  const playing = (async () => {
    for (let end = 2; !isOver; end++) await pacer.until(scope, end, act);
  })().catch((error) => scope.stop(error));
  return () => {
    isOver = true;
    return playing;
  };
}

async function timed(troop: Troop, name: string, work: () => Promise<unknown>): Promise<Stage> {
  const startMs = performance.now();
  await work();
  return stageOf(name, performance.now() - startMs, troop.takeTally());
}

/** Two game servers and two brokers are replaced one by one. Each successor starts before its forerunner drains. */
export async function replaceAll(scope: Scope, plan: Plan, progress: Progress): Promise<Findings> {
  const { players, backbone, calmMs } = plan;
  const side = worldSide('walk', players);
  const site = await startSite(scope, backbone, 2, plan.options, LIFETIME_MS);
  const options = { ...plan.options, transport: site.backbone.server.url };
  const brokers = site.brokers.map(({ server }) => server);
  const urlsFrom = (first: number): string[] => [brokers[first].url, brokers[1 - first].url];
  const startGame = (at: number): Promise<ServerProcess> =>
    ServerProcess.start(scope, { kind: 'game', urls: urlsFrom(at), side, isDriving: false }, LIFETIME_MS);
  const startBroker = (): Promise<ServerProcess> =>
    ServerProcess.start(scope, { kind: 'broker', options }, LIFETIME_MS);
  const games = [await startGame(0), await startGame(1)];
  const troop = new Troop(scope);
  const nodes = new Nodes(scope, [urlsFrom(0), urlsFrom(1)]);
  await troop.join(nodes, players, progress);
  const walkers = troop.bots.map((_, number) => new Walker(number, side));
  const stop = play(scope, players, (number) => troop.bots[number].input(walkers[number]));
  // The first input of each takes it to where its walk begins.
  await scope.sleep(Math.max(calmMs, 1500));
  troop.takeTally();
  const stages = [await timed(troop, 'calm', () => scope.sleep(calmMs))];
  const turns = [
    ...games.map((_, at) => ({ name: `game server ${at + 1}`, all: games, at, start: startGame })),
    ...brokers.map((_, at) => ({ name: `broker ${at + 1}`, all: brokers, at, start: startBroker })),
  ];
  for (const { name, all, at, start } of turns) {
    progress('replacing', stages.length - 1, turns.length);
    stages.push(
      await timed(troop, name, async () => {
        const old = all[at];
        all[at] = await start(at);
        await old.drain();
        await scope.sleep(calmMs);
      }),
    );
  }
  await stop();
  const inputs = await troop.audit();
  await nodes.close();
  return { stages, inputs, backbone };
}

/** One game server walks every avatar, and one broker delivers the moves. */
export async function measureCost(
  scope: Scope,
  { players, options, calmMs }: Plan,
  progress: Progress,
): Promise<Findings> {
  const broker = await ServerProcess.start(scope, { kind: 'broker', options }, LIFETIME_MS);
  const side = worldSide('walk', players);
  const game = await ServerProcess.start(
    scope,
    { kind: 'game', urls: [broker.url], side, isDriving: true },
    LIFETIME_MS,
  );
  const troop = new Troop(scope);
  const probes = Math.min(PROBES, players);
  await troop.join(new Nodes(scope, [broker.url]), probes, progress);
  await joinOnlookers(scope, broker.url, players - probes, progress);
  const stop = play(scope, probes, (number) => troop.bots[number].input());
  await scope.sleep(calmMs);
  const cpuSeconds = async (): Promise<number[]> =>
    (await Promise.all([game.usage(), broker.usage()])).map(({ cpuSeconds }) => cpuSeconds);
  const [before, startMs] = [await cpuSeconds(), performance.now()];
  troop.takeTally();
  const stage = await timed(troop, 'walking', () => scope.sleep(3 * calmMs));
  const [gameServer, brokerCores] = (await cpuSeconds()).map(
    (after, i) => (1000 * (after - before[i])) / (performance.now() - startMs),
  );
  await stop();
  return { stages: [stage], inputs: await troop.audit(), cpu: { gameServer, broker: brokerCores }, backbone: null };
}
