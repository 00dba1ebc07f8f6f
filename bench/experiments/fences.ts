// `earshot bench fences`: the CPU that judging one report takes among few zones, and among many.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { cosOfLatitude, METRES_PER_DEGREE } from '../../base/globe/sphere.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { BrokerCore } from '../../broker/core.js';
import { seededRandom } from '../../testing/random.js';
import { parameter, whole } from '../../tooling/parameters.js';
import { figure, rounded, table } from '../../tooling/table.js';
import type { DeviceListener } from '../../transports/device-subscription.js';
import { forwardAt } from '../../transports/open-backbone.js';
import { systemClock } from '../../transports/system-clock.js';
import { median } from '../loads/median.js';
import type { Experiment } from './experiment.js';

export interface FencesValues {
  few: number;
  many: number;
  devices: number;
  reports: number;
  rounds: number;
}

interface Load {
  readonly zones: object;
  readonly reports: readonly { key: string; lon: number; lat: number }[];
}

const TARGET_RATIO = 3;
const [LON, LAT] = [24.94, 60.17];
/** Each zone lies in a square of this side, so there is more ground for more zones, and a report meets as many in both. */
const PLOT_METRES = 1000;
const STEP_METRES = 100;
const CORNERS = 16;
const REPORTS_PER_TURN = 1000;
const RULE = { url: 'nats://127.0.0.1', subscribe: 'vans.{van}', topic: 'vans', attrs: { lat: '$.lat', lon: '$.lon' } };

const placeAt = (x: number, y: number): [number, number] => [
  LON + x / METRES_PER_DEGREE / cosOfLatitude(LAT),
  LAT + y / METRES_PER_DEGREE,
];

/** Ragged polygons from 100 m to 1.2 km across, some of which overlap, and devices that drive among them. */
function loadOf(zoneCount: number, { devices, reports }: FencesValues): Load {
  const random = seededRandom(1);
  const columns = Math.ceil(Math.sqrt(zoneCount));
  const features = Array.from({ length: zoneCount }, (_, at) => {
    const [x, y] = [at % columns, Math.floor(at / columns)].map((plot) => (plot + random()) * PLOT_METRES);
    const radius = 50 + 550 * random();
    const ring = Array.from({ length: CORNERS }, (_, corner) => {
      const [angle, reach] = [(2 * Math.PI * corner) / CORNERS, radius * (0.7 + 0.3 * random())];
      return placeAt(x + reach * Math.cos(angle), y + reach * Math.sin(angle));
    });
    return { type: 'Feature', id: at, geometry: { type: 'Polygon', coordinates: [[...ring, ring[0]]] } };
  });
  const side = columns * PLOT_METRES;
  const vans = Array.from({ length: devices }, (_, at) => {
    return { key: `van-${at}`, x: side * random(), y: side * random(), heading: 2 * Math.PI * random() };
  });
  return {
    zones: { type: 'FeatureCollection', features },
    reports: Array.from({ length: reports }, (_, at) => {
      const van = vans[at % devices];
      van.x = (van.x + side + STEP_METRES * Math.cos(van.heading)) % side;
      van.y = (van.y + side + STEP_METRES * Math.sin(van.heading)) % side;
      const [lon, lat] = placeAt(van.x, van.y);
      return { key: van.key, lon, lat };
    }),
  };
}

/** Microseconds of CPU for each item. */
async function timed<T>(items: readonly T[], take: (item: T) => void): Promise<number> {
  const before = process.cpuUsage();
  for (let at = 0; at < items.length; at++) {
    take(items[at]);
    if (at % REPORTS_PER_TURN === 0) await nextTurn();
  }
  const { user, system } = process.cpuUsage(before);
  return (user + system) / items.length;
}

/** A broker with no sockets. Its fence is handed the positions, and then its ingest rule the same as JSON. */
async function measure({ zones, reports }: Load) {
  const fences = [{ topic: 'vans', zones, publish: 'alerts' }];
  const core = new BrokerCore(settingsFrom({ ingest: [RULE], fences, logLevel: 'error' }), systemClock);
  try {
    const listeners: DeviceListener[] = [];
    await core.geofences?.start(forwardAt);
    await core.ingest.start(async (_, listener) => {
      listeners.push(listener);
      return { isUp: true, close: async () => {} };
    });
    const [fence] = core.geofences?.on('vans') ?? [];
    const judgeUs = await timed(reports, ({ key, lon, lat }) => {
      const fix = fence.fixAt(key, lon, lat);
      if (fix) fence.ofNodes.hear(key, fix, undefined);
    });
    const { entered, exited } = fence.stats();
    const messages = reports.map(({ key, ...place }) => [`vans.${key}`, Buffer.from(JSON.stringify(place))] as const);
    const wholeUs = await timed(messages, ([subject, payload]) => listeners[0].report(subject, payload, false));
    const after = fence.stats();
    const isAlike = after.entered === 2 * entered && after.exited === 2 * exited;
    return { judgeUs: rounded(judgeUs, 3) ?? 0, wholeUs: rounded(wholeUs, 3) ?? 0, alerts: entered + exited, isAlike };
  } finally {
    await core.halt();
  }
}

export const fences: Experiment<FencesValues> = {
  summary: 'the CPU that judging a report takes among 10,000 zones, against that among 100',
  terms: {
    judging: 'finding the zones round a position, comparing them with the last, and publishing any alert',
    'whole report': 'the same, and reading the JSON and updating the state, as an ingest rule does',
  },
  examples: ['--rounds 7', '--many 1000 --reports 20000 --json'],
  parameters: {
    few: parameter('n', 'zones of the smaller fence', whole(1, 100_000), 100),
    many: parameter('n', 'zones of the larger fence', whole(1, 100_000), 10_000),
    devices: parameter('n', 'how many devices report in turn', whole(1, 100_000), 10_000),
    reports: parameter('n', 'reports in each measurement', whole(1, 2_000_000), 200_000),
    rounds: parameter('n', 'how many times each is measured', whole(1, 100), 5),
  },

  estimateSeconds: ({ many, reports, rounds }) => (rounds + 1) * (reports * 40e-6 + many * 1e-4),

  async run(values) {
    const [few, many] = [loadOf(values.few, values), loadOf(values.many, values)];
    const rounds = [];
    // The first round only warms the compiler up.
    for (let round = 0; round <= values.rounds; round++)
      rounds.push({ few: await measure(few), many: await measure(many) });
    const measured = rounds.slice(1);
    const ratioOf = (cost: 'judgeUs' | 'wholeUs'): number | null =>
      rounded(median(measured.map((round) => round.many[cost] / round.few[cost])), 2);
    const report = {
      ...values,
      targetRatio: TARGET_RATIO,
      ratio: ratioOf('judgeUs'),
      wholeRatio: ratioOf('wholeUs'),
      rounds: measured,
    };
    const rows = (['few', 'many'] as const).map((arm) => {
      const [judgeUs, wholeUs] = (['judgeUs', 'wholeUs'] as const).map((cost) =>
        median(measured.map((round) => round[arm][cost])),
      );
      return { zones: values[arm], judgeUs, wholeUs, alerts: measured[0][arm].alerts };
    });
    const text = [
      table([
        ['zones', 'judging, µs', 'whole report, µs', 'alerts'],
        ...rows.map(({ zones, judgeUs, wholeUs, alerts }) => [zones, rounded(judgeUs, 2), rounded(wholeUs, 2), alerts]),
      ]),
      table([
        ['judging', `${figure(report.ratio, 2)} times the CPU among more zones (target: at most ${TARGET_RATIO})`],
        ['whole report', `${figure(report.wholeRatio, 2)} times`],
      ]),
    ].join('\n\n');
    const series = [
      { name: 'judging', points: rows.map(({ zones, judgeUs }) => [`${zones} zones`, judgeUs] as const) },
    ];
    const charts = [{ kind: 'bars', title: 'CPU for one report', unit: 'µs', series }] as const;
    const comparison = {
      title: 'Many zones against few',
      headings: ['CPU of', 'This run', 'Target'],
      rows: [['judging a report', `${figure(report.ratio, 2)} times`, `at most ${TARGET_RATIO}`]],
    };
    const ok = measured.flatMap(Object.values).every(({ alerts, isAlike }) => alerts > 0 && isAlike);
    return { ok, report, text, comparison, charts };
  },
};
