import { settingsFrom } from '../../broker/config/settings.js';
import { privateCluster, startCluster } from '../../tooling/cluster.js';
import { Nodes } from '../../tooling/nodes.js';
import type { NetworkFlags } from '../../tooling/parameters.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import type { Trace } from '../traces/types.js';
import { Model } from './model.js';
import { checkpointsOf, defaultRange, framesToPlay, precisionFor } from './plan.js';
import type { ReplayReport } from './report.js';
import { scheduleOf } from './schedule.js';
import { ReplayTally } from './tally.js';
import { tickWaiter } from './ticks.js';
import { TracePlayers } from './trace-players.js';

export interface ReplayOptions extends NetworkFlags {
  range?: number;
  fps?: number;
  speed: number;
  tickMs?: number;
}

const MAX_SETTLE_TICKS = 10;

/** Plays a trace through real nodes and brokers, and checks every view against the file. */
export async function replay(
  scope: Scope,
  trace: Trace,
  options: ReplayOptions,
  progress: Progress = () => {},
): Promise<ReplayReport> {
  const { rows, bounds, layout } = trace;
  const { frames, hasBystander } = framesToPlay(trace);
  const { fps, dueMs, totalMs, skippedMs } = scheduleOf(trace, options);
  const { brokers, transport, speed, range = defaultRange(bounds) } = options;
  const precision = precisionFor(bounds, range);
  const brokerOptions = {
    port: 0,
    transport,
    cluster: privateCluster('replay'),
    tickMs: options.tickMs,
    world: { engine: options.engine, precision },
  };
  const { tickMs, world } = settingsFrom(brokerOptions);
  const cluster = await startCluster(scope, brokers, brokerOptions);
  const tick = await tickWaiter(scope, tickMs, transport);
  const nodes = new Nodes(
    scope,
    cluster.brokers.map(({ url }) => url),
    { engine: options.engine },
  );
  const tally = new ReplayTally();
  const players = new TracePlayers(scope, nodes, frames, range, (viewer) => tally.witnessFor(viewer));
  const model = new Model(frames, range, precision);
  const checkpoints = checkpointsOf(frames.length);

  async function holdStill(frame: number): Promise<void> {
    model.advanceTo(frame);
    await players.handedOver();
    for (let ticks = 0; ; ticks++) {
      const comparison = model.compare((viewer) => players.sightsOf(viewer));
      if (comparison.findings.length === 0 || ticks === MAX_SETTLE_TICKS) return tally.addCheckpoint(comparison, ticks);
      await tick();
    }
  }

  await players.handedOver();
  const startedAt = performance.now();
  // The trace's clock stops during a hold; otherwise the frames after it would come in a burst.
  let heldMs = 0;
  for (const [index, frame] of frames.entries()) {
    await scope.sleep(startedAt + heldMs + dueMs[index] - performance.now());
    tally.frame = frame.frame;
    await players.play(frame);
    if (checkpoints.has(index)) {
      const heldAt = performance.now();
      await holdStill(frame.frame);
      heldMs += performance.now() - heldAt;
    }
    players.retire(frame);
    progress('replaying', index + 1, frames.length);
  }
  await players.handedOver();

  return {
    ok: tally.isClean,
    ...{ objects: trace.ids.length, rows, frames: frames.length, bounds, layout },
    ...{ brokers, backbone: cluster.backbone, engine: world.settings.engine, tickMs, range, precision, fps, speed },
    hasBystander,
    plannedSeconds: Math.round(totalMs) / 1000,
    skippedSeconds: Math.round(skippedMs) / 1000,
    seconds: Math.round(performance.now() - startedAt) / 1000,
    events: tally.events,
    ...tally.counts,
    problems: tally.problems,
  };
}
