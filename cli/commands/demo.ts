import type { Command } from 'commander';
import type { Cluster } from '../../bench/cluster.js';
import type { Bots } from '../../bench/loads/bots.js';
import {
  type Network,
  networkParameters,
  optional,
  parameter,
  positive,
  WALLS,
  whole,
} from '../../bench/parameters.js';
import { byteSize, counted, figure, table } from '../../bench/table.js';
import { addExamples, addFlags } from '../flags.js';
import type { Session } from '../session.js';

interface DemoFlags extends Network {
  bots: number;
  map?: string;
  walls?: string[];
  port?: number;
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

export function addDemo(program: Command, session: Session): void {
  const command = program.command('demo').description('run brokers with walking bots, and show what they carry');
  addFlags(command, {
    bots: parameter('n', 'how many bots', whole(1, 5000), 100),
    ...networkParameters(2),
    map: optional('file', 'a map for the bots to walk (default: open ground)', String),
    walls: WALLS,
    port: optional('port', "the first broker's port (default: 7400, or a free one if that is taken)", whole(0, 65535)),
    seconds: optional('s', 'stop after this long (default: run until stopped)', positive),
  });
  addExamples(command, [
    'demo',
    'demo --bots 500 --engine area',
    'demo --map levels/town.tmx',
    'demo --seconds 10 --json',
  ]);
  command.action((flags: DemoFlags) => demo(session, flags));
}

async function demo(session: Session, flags: DemoFlags): Promise<void> {
  const { scope, output } = session;
  const [{ optionsFrom }, { describeBackbone, privateCluster, startCluster }, { Nodes }, { startBots }, { groundOf }] =
    await Promise.all([
      import('../config/options.js'),
      import('../../bench/cluster.js'),
      import('../../bench/nodes.js'),
      import('../../bench/loads/bots.js'),
      import('../../bench/loads/ground.js'),
    ]);
  const options = { ...optionsFrom(flags), cluster: privateCluster('demo') };
  let urls: string[] = [];
  let read: (() => Reading) | undefined;
  await session.untilStopped(async () => {
    const cluster = await startCluster(scope, flags.brokers, options, { anyPortWillDo: flags.port === undefined });
    urls = cluster.brokers.map(({ url }) => url);
    const ground = groundOf(options.world, flags.bots);
    const bots = await startBots(scope, new Nodes(scope, urls), flags.bots, ground);
    output.say(
      [
        table([...urls.map((url) => ['broker', url]), ['backbone', describeBackbone(cluster.backbone)]]),
        `\nWalking a world of ${ground.width} x ${ground.height}: ${counted(flags.bots, 'bot')}. To watch from your own code:\n`,
        `  const world = await (await connect('${urls[0]}')).join();`,
        `  world.view({ follow: '0', range: ${ground.range} }).on('enter', console.log);`,
        '\nPress Ctrl-C to stop.\n',
      ].join('\n'),
    );
    read = meter(cluster, bots);
    await showStatus(session, read, flags.seconds ?? Number.POSITIVE_INFINITY);
  });
  const last = read?.();
  output.result(
    { url: urls[0] ?? null, urls, bots: flags.bots, ...last },
    last && `Stopped after ${figure(last.seconds, 1)} s and ${counted(last.updates, 'update')}.`,
  );
}

function meter({ brokers }: Cluster, bots: Bots): () => Reading {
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

async function showStatus({ scope, output }: Session, read: () => Reading, seconds: number): Promise<void> {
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
    output.status(parts.join(', '));
    before = now;
  }
}
