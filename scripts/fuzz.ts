/** Runs the seeded properties for longer: npm run fuzz -- [TIMES_AS_MANY_RUNS] [SEED] */
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

const PROPERTIES = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith('.test.ts') && readFileSync(path, 'utf8').includes('/support/runs.ts'));

const [factor = '100', seed = `${Date.now() % 2 ** 31}`] = process.argv.slice(2);
console.log(`${factor} times the usual runs. To repeat them: npm run fuzz -- ${factor} ${seed}`);
const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'unit', '--testTimeout', '0', ...PROPERTIES];
const env = { ...process.env, FUZZ_FACTOR: factor, FUZZ_SEED: seed };
process.exitCode = spawnSync(process.execPath, vitest, { env, stdio: 'inherit' }).status ?? 1;
