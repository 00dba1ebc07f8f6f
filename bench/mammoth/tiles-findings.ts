// Holds the runs of `bench mammoth-tiles` against the paper's findings.
import type { EngineName } from '../../engines/registry.js';
import { figure } from '../../tooling/table.js';
import type { Counts } from '../counts.js';
import { finding, isAbout, type MammothFinding } from './findings.js';

export interface TilesRun extends Counts {
  engine: EngineName;
  tiles: number;
  /** What the updates and subscriptions would take at the paper's sizes, as in its figure 13. */
  bytesAtPaperSizes: number;
}

const PAPER = { updateBytes: 998, subscriptionBytes: 208, bestTiles: 256 };

export function bytesAtPaperSizes({ updates, subscriptions }: Counts): number {
  return updates * PAPER.updateBytes + subscriptions * PAPER.subscriptionBytes;
}

const SIGNS = { up: 1, down: -1, nowhere: 0 } as const;

/** Agrees if the count goes the given way at every step from coarse to fine. */
function trend(
  paper: string,
  runs: readonly TilesRun[],
  name: keyof Counts,
  way: keyof typeof SIGNS,
  cause?: string,
): MammothFinding {
  const at = (run: TilesRun): string => `${figure(run[name])} at ${figure(run.tiles)} tiles`;
  const exceptions = runs.slice(1).filter((run, before) => Math.sign(run[name] - runs[before][name]) !== SIGNS[way]);
  const course = `${at(runs[0])}, ${at(runs[runs.length - 1])}`;
  const isMixed = exceptions.length > 0 && exceptions.length < runs.length - 1;
  const but = isMixed ? `; but not on the step to ${exceptions.map(({ tiles }) => figure(tiles)).join(' or ')}` : '';
  return finding(paper, course + but, exceptions.length === 0, cause);
}

function leastAt(
  runs: readonly TilesRun[],
  how: string,
  bytes: (run: TilesRun) => number,
  cause: string,
): MammothFinding {
  const { tiles } = runs.reduce((best, run) => (bytes(run) < bytes(best) ? run : best));
  return finding(
    `tile: bandwidth is least at ${PAPER.bestTiles} tiles`,
    `at ${figure(tiles)} tiles, ${how}`,
    isAbout(tiles, PAPER.bestTiles),
    cause,
  );
}

function tileFindings(runs: readonly TilesRun[]): MammothFinding[] {
  const trends = [
    trend(
      'tile: false updates fall as tiles shrink',
      runs,
      'falseUpdates',
      'down',
      "a tile's set grows by a whole ring when the tiles become a little narrower than the range",
    ),
    trend('tile: subscriptions rise as tiles shrink', runs, 'subscriptions', 'up'),
  ];
  // The least of a series that stops at the paper's best says nothing about it.
  if (runs[runs.length - 1].tiles < 1.5 * PAPER.bestTiles) return trends;
  return [
    ...trends,
    leastAt(
      runs,
      'in bytes to and from nodes',
      (run) => run.bytesToNodes + run.bytesFromNodes,
      `our updates take a few bytes, not ${PAPER.updateBytes}, so false ones cost less than the subscriptions and replicas that avoid them`,
    ),
    leastAt(
      runs,
      "with our counts at the paper's message sizes",
      (run) => run.bytesAtPaperSizes,
      'we name all notify channels of a set in one subscription; and the best size depends on the range, which the paper does not give',
    ),
  ];
}

function areaFindings(runs: readonly TilesRun[]): MammothFinding[] {
  return [
    trend('area: updates do not depend on the tiles', runs, 'updates', 'nowhere'),
    trend(
      'area: subscriptions rise as tiles shrink',
      runs,
      'subscriptions',
      'up',
      'the paper redraws the rectangle on each new tile; ours does so after an eighth of the range, and knows no tiles',
    ),
  ];
}

/** The findings of section 5.4 about the engines that were run. `runs` go from coarse to fine. */
export function tilesFindings(runs: readonly TilesRun[]): MammothFinding[] {
  const [tile, area] = ['tile', 'area'].map((engine) => runs.filter((run) => run.engine === engine));
  return [...(tile.length > 1 ? tileFindings(tile) : []), ...(area.length > 1 ? areaFindings(area) : [])];
}
