// `earshot bench abuse`: measures a broker and its players while other nodes misbehave.
import { loadavg } from 'node:os';
import { Nodes } from '../../tooling/nodes.js';
import { oneOf, parameter, repeated, whole } from '../../tooling/parameters.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { rounded } from '../../tooling/table.js';
import { ATTACKS, type AttackName, type AttackTally } from '../abuse/attacks.js';
import { Bystanders } from '../abuse/bystanders.js';
import { abuseCharts, describeAbuse, MOST_RSS_BYTES, type Phase } from '../abuse/report.js';
import { ServerProcess } from '../processes/server-process.js';
import type { Experiment } from './experiment.js';

const ATTACK_NAMES = Object.keys(ATTACKS) as AttackName[];
const PHASE_NAMES = [...ATTACK_NAMES, 'together'] as const;
type PhaseName = (typeof PHASE_NAMES)[number] | 'quiet';

export interface AbuseValues {
  attack: (typeof PHASE_NAMES)[number][] | undefined;
  frames: number;
  seconds: number;
  players: number;
}

const TICK_MS = 50;
const POLL_MS = 250;
/** Sets how long the child processes may live: a broker that reads fewer mutated frames a second than this has hung. */
const LEAST_FRAMES_PER_SECOND = 200;
const SPARE_MS = 120_000;

function lifetimeOf({ frames, seconds, attack = [] }: AbuseValues): number {
  const phases = 2 + Math.max(attack.length, PHASE_NAMES.length);
  return Math.min(2 ** 31 - 1, SPARE_MS + 1000 * phases * (seconds + frames / LEAST_FRAMES_PER_SECOND));
}

/** Runs the attacks of a phase, each in a process of its own, and adds up what they did. */
async function attack(scope: Scope, url: string, name: PhaseName, values: AbuseValues, progress: Progress) {
  const names = name === 'quiet' ? [] : name === 'together' ? ATTACK_NAMES : [name];
  const start = (each: AttackName) =>
    ServerProcess.start(scope, { kind: 'abusers', url, attack: each }, lifetimeOf(values));
  const [abusers, startMs] = [await Promise.all(names.map(start)), performance.now()];
  for (;;) {
    await scope.sleep(POLL_MS);
    const usages = await Promise.all(abusers.map((each) => each.usage()));
    const sum = (key: keyof AttackTally): number => usages.reduce((total, { tally }) => total + (tally?.[key] ?? 0), 0);
    const [done, total] =
      name === 'mutated'
        ? [sum('frames'), values.frames]
        : [Math.floor((performance.now() - startMs) / 1000), values.seconds];
    progress(name, Math.min(done, total), total);
    if (done >= total)
      return { frames: sum('frames'), bytes: sum('bytes'), ended: sum('ended'), mishandled: sum('mishandled') };
  }
}

export const abuse: Experiment<AbuseValues> = {
  summary: "a broker's memory and its players' delay while other nodes send garbage, flood it or stop reading",
  examples: ['--frames 50000', '--attack flood --attack stalled --seconds 30 --json'],
  parameters: {
    attack: repeated('name', `${PHASE_NAMES.join(', ')}; may be repeated (default: all)`, oneOf(PHASE_NAMES)),
    frames: parameter('n', 'how many mutated frames', whole(1, 100_000_000), 1_000_000),
    seconds: parameter('n', 'how long each other phase lasts', whole(1, 3600), 12),
    players: parameter('n', 'how many well-behaved players', whole(2, 2000), 50),
  },

  async run(values, scope, progress) {
    const options = { tickMs: TICK_MS, logLevel: 'error' } as const;
    const broker = await ServerProcess.start(scope, { kind: 'broker', options }, lifetimeOf(values));
    const [nodes, bystanders] = [new Nodes(scope, [broker.url]), new Bystanders(scope, values.players)];
    await bystanders.join(nodes);
    await bystanders.playDuring(scope.sleep(250 * Math.min(values.seconds, 12)));
    const phases: Phase[] = [];
    let usage = await broker.usage();
    for (const name of ['quiet', ...(values.attack ?? PHASE_NAMES)] as const) {
      const [before, startMs] = [usage, performance.now()];
      const [delays, tally] = await bystanders.playDuring(
        scope.within((inner) => attack(inner, broker.url, name, values, progress)),
      );
      const seconds = (performance.now() - startMs) / 1000;
      usage = await broker.usage();
      phases.push({
        ...{ name, seconds: rounded(seconds, 1), ...tally },
        updateP99Ms: rounded(delays.updates.percentileMs(99), 1),
        eventP99Ms: rounded(delays.events.percentileMs(99), 1),
        cores: rounded((usage.cpuSeconds - before.cpuSeconds) / seconds, 2),
        peakRssBytes: usage.peakRssBytes,
      });
    }
    const [quietMs, ...abusedMs] = phases.map(({ updateP99Ms }) => updateP99Ms ?? Number.NaN);
    const report = {
      ...{ players: values.players, tickMs: TICK_MS, phases, peakRssBytes: usage.peakRssBytes },
      ...{ worstRatio: rounded(Math.max(...abusedMs) / quietMs, 2), dropped: nodes.dropped, gaps: bystanders.gaps },
      refusals: Object.fromEntries(Object.entries(usage.stats?.refusals ?? {}).filter(([, count]) => count > 0)),
      loadAverage: rounded(loadavg()[0], 2),
    };
    const isUnharmed = report.dropped + report.gaps === 0 && phases.every(({ mishandled }) => mishandled === 0);
    const ok = isUnharmed && report.peakRssBytes < MOST_RSS_BYTES;
    return { ok, report, text: describeAbuse(report), charts: abuseCharts(report) };
  },
};
