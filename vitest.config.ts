import { readdirSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { fromBuild } from './test/support/from-build.js';

/** Experiments, replays, browsers, whole processes and the large seeded games. `npm run test:long` runs them, and `npm test` the rest. */
const LONG = [
  /^test\/(everything|bank)\/long\./,
  /^test\/overlay\/(load-balancer|overlapping-faults)\./,
  /^test\/(bench|browser|conform|deploy|replay)\//,
  /^test\/cli\/(abuse-and-soak|bench|chaos|demo|engine-module|imports|serve|supervisor|usage)\./,
  /^test\/csharp\/game\./,
  /^test\/store\/(postgres|sqlite)\./,
  /^test\/http\/(manual|sockets)\./,
  /^test\/backbone\/(failover|permissions|size-limits|stuck-links|ways-in)\./,
  /^test\/conformance\/(over-backbone|real-sockets|simulated|sweep|walls)\./,
  /^test\/(broker\/closing|overlay\/only-where-needed|package|rates\/dynfilter|testing\/check-engine)\./,
];

/** These replace nothing global, and import no hook, so their files share the modules that are loaded, and the compiler's warmth. */
const SHARING =
  /^test\/(conform|conformance|everything|bank|realm|steering|globe|world|instances|sight|shots|hosting|rates|protocol|traces|replay|bench|cli|backbone|http|ingest)\//;

/** These replace a module of the product, which only Vitest's own loader can do. */
const MOCKING = /^test\/(broker\/admin|engines\/plugins|limits\/bad-patches)\./;

/** `npm test` has just built the product. `npx vitest` by itself runs the sources, so that it needs no build. */
const isBuilt = process.env.npm_lifecycle_event?.startsWith('test') === true;

const files = ['test', 'examples'].flatMap((folder) =>
  readdirSync(new URL(folder, import.meta.url), { recursive: true, encoding: 'utf8' })
    .map((path) => `${folder}/${path.replaceAll('\\', '/')}`)
    .filter((path) => path.endsWith('.test.ts') && !path.includes('/node_modules/')),
);

const projectOf = (file: string): string =>
  `${LONG.some((pattern) => pattern.test(file)) ? 'long' : 'quick'}-${SHARING.test(file) ? 'sharing' : MOCKING.test(file) ? 'mocking' : 'apart'}`;

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    setupFiles: ['test/support/invariants.ts'],
    // One more than CI has cores, since many tests wait on sockets and timers.
    maxWorkers: 3,
    server: { deps: { external: [/\/dist\//] } },
    projects: ['quick-sharing', 'quick-apart', 'quick-mocking', 'long-sharing', 'long-apart'].map((name) => ({
      extends: true,
      plugins: isBuilt && !name.endsWith('mocking') ? [fromBuild] : [],
      test: { name, include: files.filter((file) => projectOf(file) === name), isolate: !name.endsWith('sharing') },
    })),
  },
});
