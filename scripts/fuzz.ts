/** Runs the seeded properties for longer: npm run fuzz -- [TIMES_AS_MANY_RUNS] [SEED] */
import { spawnSync } from 'node:child_process';

const PROPERTIES = ['test/fuzz', 'test/capture/tcp', 'test/dissectors/text', 'test/analysis/display'];

const [factor = '30', seed = `${Date.now() % 2 ** 31}`] = process.argv.slice(2);
console.log(`${factor} times the usual runs. To repeat them: npm run fuzz -- ${factor} ${seed}`);
const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'unit', '--testTimeout', '0', ...PROPERTIES];
const env = { ...process.env, FUZZ_FACTOR: factor, FUZZ_SEED: seed };
process.exitCode = spawnSync(process.execPath, vitest, { env, stdio: 'inherit' }).status ?? 1;
