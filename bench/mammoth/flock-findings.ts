import type { EngineName } from '../../engines/registry.js';
import { counted, figure } from '../../tooling/table.js';
import { finding, isAbout, type MammothFinding } from './findings.js';
import type { FlockRun, Variant } from './flock-run.js';

/** One engine's runs. */
type Runs = Readonly<Record<Variant, FlockRun>>;

const times = (ratio: number): string => `${figure(ratio, 2)} times the baseline`;

function idleIsSilent(runs: readonly FlockRun[]): MammothFinding {
  const sum = (name: keyof FlockRun['idle']): number => runs.reduce((total, { idle }) => total + idle[name], 0);
  return finding(
    'no messages while nobody moves',
    `${counted(sum('messages'), 'message')} in ${counted(sum('seconds'), 'idle second')}`,
    sum('seconds') > 0 && sum('messages') === 0,
  );
}

function wallHalvesUpdates({ baseline, wall }: Runs): MammothFinding {
  const ratio = wall.phases.march.updates / baseline.phases.march.updates;
  return finding(`${wall.engine}: the wall halves the updates from A to B`, times(ratio), isAbout(ratio, 0.5));
}

function areaMakesThree(area: Runs): MammothFinding {
  const [whole, half] = [area.baseline.subscriptionsPerShift, area['half-view'].subscriptionsPerShift];
  return finding(
    'area: a change of view makes 3 subscriptions, whatever its size',
    `${whole}, and ${half} with half the view`,
    whole === 3 && half === 3,
  );
}

function areaIsSteady(area: Runs): MammothFinding {
  const variants = ['half-view', 'double-objects', 'wall'] as const;
  const ratios = variants.map((variant) => area[variant].subscriptions / area.baseline.subscriptions);
  return finding(
    "area: subscriptions do not depend on the view's size, the objects or the wall",
    `${ratios.map((ratio) => figure(ratio, 2)).join(', ')} times the baseline`,
    ratios.every((ratio) => isAbout(ratio, 1)),
    'the paper redraws the rectangle on each new tile; ours does so after an eighth of the range',
  );
}

/** Per move, since faster players arrive sooner and then make none. */
function speedDoublesSubscriptions(runs: Runs): MammothFinding {
  const perMove = ({ subscriptions, moves }: FlockRun): number => subscriptions / moves;
  const ratio = perMove(runs['double-speed']) / perMove(runs.baseline);
  return finding(
    `${runs.baseline.engine}: twice the speed doubles the subscriptions of a moving player`,
    times(ratio),
    isAbout(ratio, 2),
    'a view subscribes at most once per move, so once most moves change its ground, a longer move adds only new tiles and objects',
  );
}

function areaSubscribesLess(area: FlockRun, tile: FlockRun): MammothFinding {
  return finding(
    'area makes fewer subscriptions than tile',
    `${figure(area.subscriptions)} against ${figure(tile.subscriptions)}`,
    area.subscriptions < tile.subscriptions,
  );
}

function objectSendsMost(object: FlockRun, others: readonly FlockRun[]): MammothFinding {
  return finding(
    'masters send the most replicas under object',
    [object, ...others].map(({ engine, replicasSent }) => `${engine} ${figure(replicasSent)}`).join(', '),
    others.every(({ replicasSent }) => replicasSent < object.replicasSent),
    'area and tile fetch more ground than the view, and share a reply only among requests of one tick; see --spread',
  );
}

/** The findings of section 5.3 about the engines that were run. */
export function flockFindings(runs: readonly FlockRun[]): MammothFinding[] {
  function runsOf(engine: EngineName): Runs | undefined {
    const own = runs.filter((run) => run.engine === engine);
    return own.length > 0 ? (Object.fromEntries(own.map((run) => [run.variant, run])) as Runs) : undefined;
  }
  const [area, tile, object] = [runsOf('area'), runsOf('tile'), runsOf('object')];
  return [
    idleIsSilent(runs),
    object && wallHalvesUpdates(object),
    tile && wallHalvesUpdates(tile),
    area && areaMakesThree(area),
    area && areaIsSteady(area),
    area && tile && areaSubscribesLess(area.baseline, tile.baseline),
    tile && speedDoublesSubscriptions(tile),
    area && speedDoublesSubscriptions(area),
    object && area && tile && objectSendsMost(object.baseline, [area.baseline, tile.baseline]),
  ].filter((each) => each !== undefined);
}
