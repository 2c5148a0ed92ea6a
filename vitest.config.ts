import { availableParallelism } from 'node:os';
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
          execArgv: OPTIMIZE_LATE,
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
