import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const common = {
  globalSetup: 'test/support/build.ts',
  setupFiles: 'test/support/clean-up.ts',
  testTimeout: 120_000,
  hookTimeout: 600_000,
  expect: { requireAssertions: true },
};

export default defineConfig({
  test: {
    // Many tests wait for a process or a timer, so it takes more workers than cores to keep those busy.
    maxWorkers: availableParallelism() + 2,
    projects: [
      {
        test: {
          ...common,
          name: 'unit',
          isolate: false,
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
