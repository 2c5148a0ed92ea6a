import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { nativeModules } from './test/support/native-modules.ts';

const common = {
  globalSetup: 'test/support/build.ts',
  setupFiles: 'test/support/clean-up.ts',
  testTimeout: 120_000,
  hookTimeout: 600_000,
  expect: { requireAssertions: true },
};

/** Most tests end before optimized code would repay its compilation. Only the V8 of Node.js 20 has this flag. */
const OPTIMIZE_LATE = process.versions.node.startsWith('20.') ? ['--interrupt-budget=2000000'] : [];

/** Test processes outnumber the cores, so a collector's helper threads only spin. */
const COLLECT_CHEAPLY = ['--single-threaded-gc', '--min-semi-space-size=16'];

const PRELOAD = fileURLToPath(new URL('./test/support/quick-start.cjs', import.meta.url));
/** The NODE_OPTIONS of the processes that tests start. */
const QUICK_START = `--v8-pool-size=1 --require ${JSON.stringify(PRELOAD)}`;

export default defineConfig({
  test: {
    // Many tests wait for a process or a timer, so it takes more workers than cores to keep those busy.
    maxWorkers: availableParallelism() + 2,
    projects: [
      {
        plugins: [nativeModules],
        test: {
          ...common,
          name: 'unit',
          isolate: false,
          execArgv: [...OPTIMIZE_LATE, ...COLLECT_CHEAPLY],
          env: { QUICK_START },
          include: ['test/**/*.test.ts'],
          exclude: ['test/{shared,servers,system}/**'],
        },
      },
      { test: { ...common, name: 'shared', include: ['test/shared/**/*.test.ts'] } },
      { test: { ...common, name: 'live', include: ['test/servers/**/*.test.ts'], fileParallelism: false } },
      { test: { ...common, name: 'system', include: ['test/system/**/*.test.ts'], fileParallelism: false } },
    ],
  },
});
