import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Build, describeReleases } from './builds.js';
import { RELEASES } from './releases.js';
import { alteredCopy, type Edit } from './surface/altered-copy.js';
import { lostFacts, SURFACES, type SurfaceName } from './surface/surfaces.js';

const NAMES = Object.keys(SURFACES) as SurfaceName[];
const [SCRIPTS, TYPES, SCHEMA] = [/\.js$/, /\.d\.ts$/, /config\.schema\.json$/];

/** None of these may be reported. */
const HARMLESS: Edit[] = [
  [TYPES, /\bReplicaOf\b/g, 'RenamedInside'],
  [TYPES, 'readonly engine: EngineName;', 'readonly engine: string; readonly added: number;'],
  [SCHEMA, /,\s*"enum": \[\s*"cached"[^\]]*\]/g, ''],
  [SCRIPTS, 'run brokers until stopped', 'reworded'],
];

const BREAKING: Edit[] = [
  [SCRIPTS, /^export \{ signToken \}.*/gm, ''],
  [TYPES, /^ *setHidden\(.*/gm, ''],
  [TYPES, 'readonly teleports: number', 'readonly teleports: string'],
  [TYPES, 'timeoutMs?: number', 'timeoutMs: number'],
  [TYPES, /['"]no-host['"]/g, "'hostless'"],
  [SCRIPTS, "new Command('earshot')", "new Command('earshot').helpOption('--help')"],
  [SCRIPTS, 'embedded MQTT, if needed', 'none'],
  [SCHEMA, '"publicUrl"', '"ownUrl"'],
  [SCHEMA, '"brothers",', ''],
  [SCHEMA, '"default": 5000', '"default": 4000'],
  [SCRIPTS, "'/healthz'", "'/alive'"],
  [SCRIPTS, "'earshot_watches'", "'earshot_views'"],
  [SCRIPTS, "ingestReports, 'outcome'", "ingestReports, 'result'"],
  [SCRIPTS, 'ticks: edge.', 'turns: edge.'],
];

/** What those edits must be found to break, and nothing else. Each pattern stands for one fact or more. */
const BROKEN: Record<SurfaceName, RegExp[]> = {
  exports: [/^earshot\/broker exports the function signToken$/],
  types: [/Master\.setHidden/, /\.teleports: number$/, /\.call\(2\)(\.timeoutMs\?| needs no member)/],
  errorCodes: [/"no-host"/],
  programs: [/\.setHidden\(/, /teleports/],
  commands: [/^earshot.* -h$/, /^earshot.* --transport is by default embedded MQTT/],
  config: [/"publicUrl"/, /"strategy":"brothers"/, /^config\.graceMs is by default 5000$/],
  routes: [/^\w+ \/healthz /],
  metrics: [/^earshot_watches\b/, /^earshot_ingest_reports_total\{outcome=/],
  stats: [/^stats\.ticks: number$/],
};

describeReleases((released, present, commit) => {
  test.for(NAMES)("today's build keeps the release's %s", async (name) => {
    expect(await lostFacts(name, released, present)).toEqual([]);
  });

  // The edits are written for the text of the first release.
  if (commit !== RELEASES[0]) return;

  describe('in a copy of the release that has been altered', () => {
    let folder: string;
    let altered: Build;
    beforeAll(() => {
      folder = realpathSync(mkdtempSync(join(tmpdir(), 'earshot-altered-')));
      altered = alteredCopy(released, folder, [...HARMLESS, ...BREAKING]);
    });
    afterAll(() => rmSync(folder, { recursive: true, force: true }));

    test.for(NAMES)('the comparison of %s finds just what was broken', async (name) => {
      const lost = await lostFacts(name, released, altered);
      expect(BROKEN[name].filter((pattern) => !lost.some((fact) => pattern.test(fact)))).toEqual([]);
      expect(lost.filter((fact) => !BROKEN[name].some((pattern) => pattern.test(fact)))).toEqual([]);
    });
  });
});
