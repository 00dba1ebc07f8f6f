import { configDefaults, defineConfig } from 'vitest/config';

/** These replace nothing global, and import no hook, so their files share the modules that are loaded, and the compiler's warmth. */
const SHARING = [
  'test/{conformance,world,hosting,rates,protocol,traces,replay,bench,cli,backbone,ingest}/**/*.test.ts',
];

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // One more than CI has cores, since many tests wait on sockets and timers.
    maxWorkers: 3,
    projects: [
      { extends: true, test: { name: 'sharing', include: SHARING, isolate: false } },
      {
        extends: true,
        test: {
          name: 'apart',
          include: ['{test,examples}/**/*.test.ts'],
          exclude: [...configDefaults.exclude, ...SHARING],
        },
      },
    ],
  },
});
