// `earshot demo`: runs brokers, bots and the inspector in one process.
import { type Command, Option } from 'commander';
import type { Bots } from '../../tooling/bots/bots.js';
import type { LocalCluster } from '../../tooling/cluster.js';
import {
  type NetworkFlags,
  networkParameters,
  optional,
  parameter,
  positive,
  WALLS,
  whole,
} from '../../tooling/parameters.js';
import { byteSize, counted, figure, table } from '../../tooling/table.js';
import { ADMIN_PORT, addExamples, addFlags } from '../flags.js';
import type { CliSession } from '../session.js';

interface DemoFlags extends NetworkFlags {
  bots: number;
  map?: string;
  walls?: string[];
  openGround?: boolean;
  quota?: number;
  port?: number;
  adminPort?: number | false;
  seconds?: number;
}

/** Totals since the bots began to walk, and how things stand now. */
interface Reading {
  seconds: number;
  nodes: number;
  meanVisible: number;
  updates: number;
  bytesToNodes: number;
  backboneBytes: number;
}

/** A log needs fewer lines than a screen. */
const STATUS_MS = { terminal: 500, plain: 2000 };

/** Short, so that a visitor sees whole periods go by. */
const QUOTA_PERIOD_SECONDS = 20;
/** The bots' speed, as a share of that of the benchmarks' bots, which are too quick to click on. */
const PACE = 0.5;

export function addDemo(program: Command, session: CliSession): void {
  const command = program.command('demo').description('run brokers, bots and the inspector, with a player to steer');
  addFlags(command, {
    bots: parameter('n', 'how many bots', whole(1, 5000), 100),
    ...networkParameters(2),
    map: optional('file', 'a map for the bots to walk (default: a generated town)', String),
    walls: WALLS,
    quota: optional(
      'kB/s',
      'what the cluster may send to its nodes; DynFilter thins to fit (default: no limit)',
      positive,
    ),
    port: optional('port', "the first broker's port (default: 7400, or a free one if that is taken)", whole(0, 65535)),
    adminPort: ADMIN_PORT,
    seconds: optional('s', 'stop after this long (default: run until stopped)', positive),
  });
  command.addOption(new Option('--open-ground', 'no map, and so no walls').conflicts('map'));
  addExamples(command, [
    'demo',
    'demo --bots 500 --engine area',
    'demo --quota 40',
    'demo --transport nats://127.0.0.1:4222',
    'demo --map levels/town.tmx',
    'demo --seconds 10 --json',
  ]);
  command.action((flags: DemoFlags) => demo(session, flags));
}

async function demo(session: CliSession, flags: DemoFlags): Promise<void> {
  const { scope, output } = session;
  const [
    { optionsFrom, withEngineLoaded },
    { describeBackbone, privateCluster, startCluster },
    { Nodes },
    { startBots },
    { groundOf },
  ] = await Promise.all([
    import('../config/options.js'),
    import('../../tooling/cluster.js'),
    import('../../tooling/nodes.js'),
    import('../../tooling/bots/bots.js'),
    import('../../tooling/bots/ground.js'),
  ]);
  const [{ admins }, { townFor }, { offerPlayer }] = await Promise.all([
    import('../../broker/start-broker.js'),
    import('../demo/town.js'),
    import('../demo/player.js'),
  ]);
  const given = optionsFrom(await scope.wait(withEngineLoaded(flags)), undefined, { adminPort: 'auto' });
  const world = flags.map !== undefined || flags.openGround ? given.world : { ...given.world, ...townFor(flags.bots) };
  const ground = groundOf(world, flags.bots);
  const dynfilter =
    flags.quota === undefined
      ? undefined
      : {
          quotaBytes: 1000 * flags.quota * QUOTA_PERIOD_SECONDS,
          periodMs: 1000 * QUOTA_PERIOD_SECONDS,
          unitMs: 1000,
          cellSize: ground.range / 2,
        };
  // The status line says when the quota is not met, which a warning in each period would only break up.
  const logLevel = dynfilter && ('error' as const);
  const options = { ...given, world, dynfilter, logLevel, cluster: privateCluster('demo') };
  let urls: string[] = [];
  let adminUrl: string | undefined;
  let read: (() => Reading) | undefined;
  await session.untilStopped(async () => {
    const cluster = await startCluster(scope, flags.brokers, options, { anyPortWillDo: flags.port === undefined });
    urls = cluster.brokers.map(({ url }) => url);
    const nodes = new Nodes(scope, urls, { engine: world?.engine });
    const admin = admins.get(cluster.brokers[0]);
    if (admin) offerPlayer(scope, nodes, ground, admin);
    const bots = await startBots(scope, nodes, flags.bots, { ...ground, stride: PACE * ground.stride });
    adminUrl = admin?.port.url;
    output.say(
      [
        table([...urls.map((url) => ['broker', url]), ['backbone', describeBackbone(cluster.backbone)]]),
        `\nWalking a world of ${ground.width} x ${ground.height}: ${counted(flags.bots, 'bot')}. To watch from your own code:\n`,
        `  const world = await (await connect('${urls[0]}')).join();`,
        `  world.view({ follow: '0', range: ${ground.range} }).on('enter', console.log);`,
        ...(adminUrl
          ? [`\nOpen the inspector to see it all, and steer a player with the arrow keys:\n\n  ${adminUrl}`]
          : []),
        '\nPress Ctrl-C to stop.\n',
      ].join('\n'),
    );
    read = meter(cluster, bots);
    await showStatus(session, cluster, read, flags.seconds ?? Number.POSITIVE_INFINITY);
  });
  const last = read?.();
  output.result(
    { url: urls[0] ?? null, urls, adminUrl: adminUrl ?? null, bots: flags.bots, ...last },
    last && `Stopped after ${figure(last.seconds, 1)} s and ${counted(last.updates, 'update')}.`,
  );
}

function meter({ brokers }: LocalCluster, bots: Bots): () => Reading {
  const sent = (direction: 'toNodes' | 'toPeers'): number =>
    brokers.reduce((sum, broker) => sum + broker.stats().bytes[direction].total, 0);
  const start = { atMs: performance.now(), toNodes: sent('toNodes'), toPeers: sent('toPeers') };
  return () => ({
    seconds: Math.round(performance.now() - start.atMs) / 1000,
    nodes: brokers.reduce((sum, broker) => sum + broker.stats().nodes, 0),
    meanVisible: Number(bots.meanVisible().toFixed(1)),
    updates: bots.updates,
    bytesToNodes: sent('toNodes') - start.toNodes,
    backboneBytes: sent('toPeers') - start.toPeers,
  });
}

async function showStatus(
  { scope, output }: CliSession,
  { brokers }: LocalCluster,
  read: () => Reading,
  seconds: number,
): Promise<void> {
  const periodMs = output.isTerminal ? STATUS_MS.terminal : STATUS_MS.plain;
  for (let before = read(); before.seconds < seconds; ) {
    await scope.sleep(Math.min(periodMs, 1 + 1000 * (seconds - before.seconds)));
    const now = read();
    const rate = (name: keyof Reading): number => (now[name] - before[name]) / (now.seconds - before.seconds);
    const parts = [
      `${figure(now.seconds)} s`,
      counted(now.nodes, 'node'),
      `${figure(now.meanVisible)} in view`,
      `${figure(rate('updates'))} updates/s`,
      `${byteSize(rate('bytesToNodes'))}/s out`,
      `${byteSize(rate('backboneBytes'))}/s backbone`,
    ];
    const quota = brokers[0].stats().dynfilter;
    if (quota) parts.push(quota.isQuotaUnmet ? 'over quota' : `${figure(100 * quota.ratio)}% thinned`);
    output.status(parts.join(', '));
    before = now;
  }
}
