// `earshot bench globe`: the broker CPU of moving circles on the globe, against the same load on a plane.

import { invalid } from '../../base/arguments.js';
import { oneOf, parameter, whole } from '../../tooling/parameters.js';
import { figure, rounded, table } from '../../tooling/table.js';
import { SURFACES, type Surface } from '../globe/fleet.js';
import { type FleetCost, type FleetPlan, MOTIONS } from '../globe/measure.js';
import { median } from '../loads/median.js';
import { inThread } from '../processes/thread.js';
import type { Experiment } from './experiment.js';
import { TERMS } from './terms.js';

export type GlobeValues = Omit<FleetPlan, 'surface'>;

const ENTRY = new URL('../globe/thread-main.js', import.meta.url);
const TARGET_RATIO = 1.5;
const HEAP_MB = 4096;
/** Measured, in seconds for each of 100,000 devices and their circles: to set up, and for a second of the load. */
const COST = { recording: { setUp: 12, second: 2.5 }, round: { setUp: 5, second: 0.8 } };

export const globe: Experiment<GlobeValues> = {
  summary: 'the broker CPU of moving circles on the globe, against the same load on a plane',
  terms: TERMS.globe,
  examples: ['--rounds 5', '--devices 10000 --circles 1000 --motion update --json'],
  parameters: {
    devices: parameter('n', 'how many devices; each reports once a second', whole(1, 200_000), 100_000),
    circles: parameter('n', 'how many of them have a circle of 1 km that moves with them', whole(1, 50_000), 10_000),
    motion: parameter('how', 'a circle follows its device, or its node calls update', oneOf(MOTIONS), 'follow'),
    seconds: parameter('n', 'how many seconds of the load are measured', whole(1, 60), 5),
    rounds: parameter('n', 'how often each surface is measured; the median counts', whole(1, 20), 3),
  },

  estimateSeconds({ devices, circles, seconds, rounds }) {
    const costOf = ({ setUp, second }: typeof COST.round): number => setUp + second * seconds;
    const size = (devices + 10 * circles) / 200_000;
    return SURFACES.length * (1 + size * (costOf(COST.recording) + rounds * costOf(COST.round)));
  },

  async run(values, scope, progress) {
    const { devices, circles, motion, seconds, rounds } = values;
    if (circles > devices) throw invalid('--circles', `each moves with a device, so give at most ${devices}`);
    const costs = {} as Record<Surface, FleetCost>;
    for (const surface of SURFACES) {
      const workerData: FleetPlan = { surface, devices, circles, motion, seconds, rounds };
      const resourceLimits = { maxOldGenerationSizeMb: HEAP_MB };
      costs[surface] = await inThread(scope, ENTRY, { workerData, resourceLimits }, progress);
    }
    const cpuOf = (surface: Surface): number => median([...costs[surface].cpuSeconds]);
    const [cpuRatio, cpuRatioToPose] = [cpuOf('plane'), cpuOf('pose')].map((cpu) => rounded(cpuOf('globe') / cpu, 2));
    const rows = [
      ['the plane', `${figure(cpuRatio, 2)} times`, `at most ${TARGET_RATIO}`],
      ['the plane in x and y', `${figure(cpuRatioToPose, 2)} times`, `at most ${TARGET_RATIO}`],
    ];
    const headings = ["The broker's CPU against", 'This run', 'Target'];
    const costRows = SURFACES.map((surface) => {
      const { meanHeld, updates, wrongCircles } = costs[surface];
      return [surface, rounded(cpuOf(surface), 2), rounded(meanHeld, 1), updates, wrongCircles];
    });
    const points = SURFACES.map((surface) => [surface, cpuOf(surface)] as const);
    return {
      ok: SURFACES.every((surface) => costs[surface].wrongCircles === 0 && costs[surface].updates > 0),
      report: { devices, circles, motion, seconds, targetRatio: TARGET_RATIO, cpuRatio, cpuRatioToPose, ...costs },
      text: [
        table([['surface', 'CPU s', 'held', 'updates', 'wrong circles'], ...costRows]),
        table([headings, ...rows]),
      ].join('\n\n'),
      comparison: { title: 'The globe against the same load on a plane', headings, rows },
      charts: [{ kind: 'bars', title: "The broker's CPU", unit: 's', series: [{ name: 'CPU', points }] }],
    };
  },
};
