/** A cause is planted in a random group, span and measure, and the report must name it and nothing else. */
import { expect, test } from 'vitest';
import { runs } from '../support/runs.ts';
import { MEASURES, randomOf, START_SECONDS, simulate, worldOf } from '../support/simulation.ts';

const { seed, numRuns } = runs(10);
/** The short run keeps to rates that take no time. */
const HIGHEST_RATE = process.env.FUZZ_FACTOR ? 50_000 : 1000;
const CODES = {
  latency: /^(?:slow-|server-stalled)/,
  errors: /^errors$/,
  misses: /^misses$/,
  declined: /^declined$/,
  unanswered: /^(?:unanswered|server-stalled)$/,
  size: /^size-change$/,
  drop: /^rate-drop$/,
  rise: /^rate-rise$/,
};
/** These happen only to one operation. */
const OWN_OP = { misses: 'get', declined: 'replace' };

function causeIn({ values, seconds, rate }, random) {
  const measure = random.pick(MEASURES);
  const dimensions = Object.keys(values).filter((it) => it !== 'op' || !OWN_OP[measure]);
  const from = random.between(6, seconds - 12);
  const to = random.pick([seconds, from + random.between(6, 10)]);
  const chosen = [random.pick(dimensions), random.pick([undefined, ...dimensions])].filter(Boolean);
  const group = Object.fromEntries(chosen.map((dimension) => [dimension, random.pick(values[dimension])]));
  const shareOf = (dimension, value) =>
    values[dimension].filter((it) => it === value).length / values[dimension].length;
  const shares = Object.entries({ op: OWN_OP[measure], ...group }).map(([name, value]) =>
    value ? shareOf(name, value) : 1,
  );
  // A cause that touches a handful of exchanges leaves nothing to find.
  const touched = shares.reduce((count, share) => count * share, rate * (to - from));
  return touched < 20
    ? causeIn({ values, seconds, rate }, random)
    : { measure, group, from, to, strength: random.next() };
}

function names({ measure, group, from }, finding) {
  if (!finding || !CODES[measure].test(finding.code)) return false;
  const blamed = Object.entries(finding.subject).filter(
    ([name, value]) => value !== undefined && !(name === 'op' && value === OWN_OP[measure]),
  );
  const isGroup = blamed.length === Object.keys(group).length && blamed.every(([name, value]) => group[name] === value);
  const isHarm = !['size', 'drop', 'rise'].includes(measure);
  const lag = Date.parse(finding.start) / 1000 - START_SECONDS - from;
  return isGroup && Math.abs(lag) <= 2 && (!isHarm || finding.severity !== 'info');
}

/** Those of the runs in which `isRight` does not hold. */
function wrongRuns(offset, plant, isRight) {
  return Array.from({ length: numRuns }, (_, run) => {
    const random = randomOf(1000 * seed + 2 * run + offset);
    // The high rates take long, so they come less often.
    const world = worldOf(random, 50 * (HIGHEST_RATE / 50) ** (random.next() ** 2));
    const cause = plant?.(world, random);
    const { findings } = simulate(world, random, cause);
    const told = findings
      .slice(0, 2)
      .map(({ severity, code, subject, start, text }) => ({ severity, code, subject, start, text }));
    return isRight(cause, findings) ? [] : JSON.stringify({ run, rate: Math.round(world.rate), cause, told });
  }).flat();
}

test('a planted cause is the first finding in 95% of runs', () => {
  const missed = wrongRuns(0, causeIn, (cause, [first]) => names(cause, first));
  if (process.env.FUZZ_FACTOR) console.log(`${numRuns - missed.length} of ${numRuns} planted causes were named`);
  expect(missed.length, missed.join('\n')).toBeLessThanOrEqual(0.05 * numRuns);
});

test('there is no warning in 99% of runs that have no cause', () => {
  const alarms = wrongRuns(1, undefined, (_, findings) => findings.every(({ severity }) => severity === 'info'));
  if (process.env.FUZZ_FACTOR)
    console.log(`${numRuns - alarms.length} of ${numRuns} runs with no cause had no warning`);
  expect(alarms.length, alarms.join('\n')).toBeLessThanOrEqual(0.01 * numRuns);
});

test('in an hour of traffic, whose windows are thinned, an early incident of 20 s is the only warning', () => {
  const random = randomOf(3);
  const world = { ...worldOf(random, 25), seconds: 3600 };
  const group = { target: 'map1' };
  const { findings } = simulate(world, random, { measure: 'latency', group, from: 400, to: 420, strength: 0.3 });
  expect(findings.filter(({ severity }) => severity !== 'info')).toMatchObject([
    { code: 'slow-requests', subject: group },
  ]);
});
