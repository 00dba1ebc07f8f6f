// `earshot bench peers`: puts one load on Earshot and on other game servers, which are the "peers" of this experiment.
import { appendFile, writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { invalid } from '../../base/arguments.js';
import { EarshotError, messageOf } from '../../base/errors.js';
import { oneOf, optional, parameter, whole } from '../../tooling/parameters.js';
import { counted, figure } from '../../tooling/table.js';
import { peersCharts } from '../charts/peers.js';
import { drawChart } from '../peers/chart.js';
import { MOST_PLAYERS } from '../peers/common.js';
import { HeatRunner, programsOf } from '../peers/heat-runner.js';
import { installPeers, PEER_VERSIONS } from '../peers/install.js';
import { describeFindings, findingsOf } from '../peers/report.js';
import { Results } from '../peers/results.js';
import { Round } from '../peers/round.js';
import { SERVERS, type ServerName } from '../peers/server-adapter.js';
import { SUITES, type Suite } from '../peers/suites.js';
import { findProgram, notInstalled } from '../processes/programs.js';
import type { Experiment } from './experiment.js';

type SuiteName = keyof typeof SUITES;

interface PeersValues {
  suites: readonly SuiteName[] | undefined;
  servers: readonly ServerName[] | undefined;
  players: number;
  rounds: number;
  seconds: number;
  warmup: number;
  svg: string | undefined;
}

const SUITE_NAMES = Object.keys(SUITES) as SuiteName[];

function listOf<Name extends string>(names: readonly Name[]): (text: string) => readonly Name[] {
  return (text) => (text === 'all' ? names : [...new Set(text.split(',').map((name) => oneOf(names)(name.trim())))]);
}

function cannotWrite(path: string): (error: unknown) => never {
  return (error) => {
    throw invalid('--svg', `${path} cannot be written (${messageOf(error)})`);
  };
}

export const peers: Experiment<PeersValues> = {
  summary: 'Earshot beside Colyseus, nengi, tiles on NATS and bare WebSocket I/O, and against its own targets',
  examples: ['--svg cpu.svg', '--suites all --json', '--suites crowd,props --servers earshot,colyseus --rounds 5'],
  parameters: {
    suites: optional('names', `"all", or any of ${SUITE_NAMES.join(', ')} (default: walk)`, listOf(SUITE_NAMES)),
    servers: optional('names', `any of ${SERVERS.join(', ')} (default: all)`, listOf(SERVERS)),
    players: parameter(
      'n',
      'the players of the main load, with which the others scale',
      whole(100, MOST_PLAYERS / 2),
      1000,
    ),
    rounds: parameter('n', 'how often everything is measured', whole(1, 25), 3),
    seconds: parameter('s', 'how long to measure each server', whole(1, 120), 10),
    warmup: parameter('s', 'how long to walk before measuring', whole(0, 60), 3),
    svg: optional('out', 'draw the walk suite as a chart in this file', String),
  },

  async run({ suites: names = ['walk'], servers = SERVERS, players, rounds, seconds, warmup, svg }, scope, progress) {
    const suites = names.map((name): Suite => SUITES[name](players));
    const entriesOf = ({ entries }: Suite) => entries.filter(({ server }) => servers.includes(server));
    // Whatever can go wrong is found now, and not after minutes of measuring.
    if (svg !== undefined && !names.includes('walk'))
      throw invalid('--svg', 'it draws the walk suite; add that to --suites');
    if (svg !== undefined) await appendFile(svg, '').catch(cannotWrite(svg));
    const absent = suites
      .flatMap(entriesOf)
      .flatMap(programsOf)
      .find((name) => !findProgram(name));
    if (absent) throw new EarshotError('not-installed', `${notInstalled(absent)}.`);
    const runner = new HeatRunner(scope, { seconds, warmup });
    const wanted = suites.flatMap((suite) => suite.servers ?? suite.entries.map(({ server }) => server));
    if (wanted.some((name) => servers.includes(name) && (name === 'colyseus' || name === 'nengi')))
      await installPeers(scope);

    const results = new Results();
    for (let number = 0; number < rounds; number++) {
      const round = new Round(runner, results, servers);
      for (const [at, suite] of suites.entries()) {
        const entries = entriesOf(suite);
        for (const [done, entry] of entries.entries()) {
          progress(`round ${number + 1} of ${rounds}: ${names[at]}`, done, entries.length);
          await round.heat(entry);
        }
        await suite.more?.(round);
      }
    }

    const findings = findingsOf(
      results,
      suites.flatMap((suite) => suite.targets(results)),
    );
    const machine = { cpu: cpus()[0]?.model ?? null, node: process.version, isPinned: runner.isPinned };
    const method = `medians of ${counted(rounds, 'round')} of ${seconds} s`;
    if (svg !== undefined) {
      const charted = SUITES.walk(players).entries.map((entry) => results.of(entry).entry);
      const rows = findings.rows.filter(({ entry }) => charted.includes(entry));
      const caption = `${figure(players)} walking players who each see ${figure(rows[0]?.meanVisible ?? null)} others; ${method}`;
      await writeFile(svg, drawChart(rows, caption)).catch(cannotWrite(svg));
    }
    const pinning = runner.isPinned
      ? 'servers on one core and clients on another'
      : 'NOT pinned, for want of two cores or taskset';
    return {
      ok: findings.rows.every(({ entry, isRight }) => isRight || entry.server !== 'earshot'),
      report: { players, rounds, seconds, warmup, machine, versions: PEER_VERSIONS, ...findings },
      text: `${describeFindings(findings)}\n\nThese are ${method}, with ${pinning}.`,
      charts: peersCharts(findings),
    };
  },
};
