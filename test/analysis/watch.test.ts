/** When findings open and close. */
import { describe, expect, test } from 'vitest';
import { Monitor } from '../../analysis/watch/monitor.ts';
import { findingsOf } from '../../output/report/report.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { runCapture } from '../support/decode.ts';
import { runs } from '../support/runs.ts';
import { play, randomOf, START_SECONDS, worldOf } from '../support/simulation.ts';

/** `told` gets the warnings and errors, with seconds since `zero`. */
function monitorOf(source, zero = START_SECONDS) {
  const monitor = new Monitor(DEFAULT_LIMITS, source);
  const told = [];
  const tell =
    (type) =>
    ({ id, incident, replacedBy }, now) => {
      const [{ code, severity, subject }] = findingsOf([incident]);
      if (severity !== 'info') told.push({ type, id, code, subject, at: now / 1e6 - zero, replacedBy });
    };
  monitor.add({ opened: tell('opened'), closed: tell('closed') });
  return { monitor, told };
}

function small(random, seconds, rate = 30) {
  const world = { ...worldOf(random, rate), seconds, hiccups: [], strayErrors: 0 };
  const { server, client, target } = world.values;
  Object.assign(world.values, { server: server.slice(0, 2), client: client.slice(0, 2), target: target.slice(0, 2) });
  return world;
}

function watch(seconds, causes, rate) {
  const random = randomOf(1);
  const { monitor, told } = monitorOf();
  play(small(random, seconds, rate), random, causes, monitor);
  return told;
}

/** Each spell opened once and soon, and closed once and soon. */
function expectTimely(told, spells, finding) {
  expect(told.map(({ type }) => type)).toEqual(spells.flatMap(() => ['opened', 'closed']));
  for (const [index, { from, to }] of spells.entries()) {
    const [opened, closed] = told.slice(2 * index);
    expect(opened).toMatchObject(finding);
    expect(opened.at - from).toBeGreaterThan(0);
    expect(opened.at - from).toBeLessThanOrEqual(4);
    expect(closed.at - to).toBeGreaterThan(0);
    expect(closed.at - to).toBeLessThanOrEqual(15);
  }
}

const SERVER = { server: '10.0.1.2:5701' };
const MAP = { target: 'map1' };

test.each([
  ['latency', MAP, 'slow-requests'],
  ['latency', SERVER, 'slow-server'],
  ['errors', { client: '10.0.2.1' }, 'errors'],
  ['misses', MAP, 'misses'],
  ['unanswered', MAP, 'unanswered'],
  ['unanswered', SERVER, 'server-stalled'],
])('%s of %o opens and closes in time, and again when it comes back', (measure, group, code) => {
  const spells = [
    { from: 15, to: 27 },
    { from: 55, to: 62 },
  ];
  const causes = spells.map((spell) => ({ measure, group, strength: 0.8, ...spell }));
  expectTimely(watch(80, causes, 60), spells, { code, subject: group });
});

test('an incident that outlasts the baseline does not become it', () => {
  const spell = { from: 30, to: 700 };
  const told = watch(730, [{ measure: 'misses', group: {}, strength: 1, ...spell }], 25);
  expectTimely(told, [spell], { code: 'misses' });
});

test('the baseline follows a slow drift', () => {
  // Forty times as slow in the end, which would be a finding against the beginning.
  const random = randomOf(2);
  const world = small(random, 2400, 4);
  const { monitor, told } = monitorOf();
  const drift = { measure: 'drift', group: {}, from: 0, to: 2400, strength: 40 };
  play(world, random, [drift], monitor);
  expect(told).toEqual([]);
});

test('an incident that has closed does not open again with the next', () => {
  const stall = { measure: 'unanswered', group: SERVER, from: 15, to: 22 };
  const slow = { measure: 'latency', group: MAP, strength: 0.8, from: 40, to: 48 };
  const opened = watch(65, [stall, slow], 60).filter(({ type }) => type === 'opened');
  expect(opened.map(({ code }) => code)).toEqual(['server-stalled', 'slow-requests']);
});

test('trouble that keeps coming back stops flapping', () => {
  const causes = [10, 30, 50, 70, 90, 110].map((from) => ({
    ...{ measure: 'errors', group: MAP, strength: 1 },
    ...{ from, to: from + 3 },
  }));
  const told = watch(170, causes);
  expect(told.map(({ type }) => type)).toEqual([1, 2, 3].flatMap(() => ['opened', 'closed']));
  expect(told.at(-1).at).toBeGreaterThan(113);
});

describe('while packets are dropped', () => {
  function watchDropping(measure) {
    const source = { dropped: { packets: 0, bytes: 0 } };
    const { monitor, told } = monitorOf(source);
    monitor.add({
      second(now) {
        if (Math.abs(now / 1e6 - START_SECONDS - 20) <= 6) source.dropped = { packets: now, bytes: 0 };
      },
    });
    const random = randomOf(1);
    const cause = { measure, group: SERVER, strength: 1, from: 15, to: 25 };
    play(small(random, 28), random, [cause], monitor);
    return told.map(({ code }) => code);
  }

  test('replies that were not seen are no stall', () => expect(watchDropping('unanswered')).toEqual([]));
  test('errors are still told', () => expect(watchDropping('errors')).toEqual(['errors']));
});

test('a recorded stall opens while its requests still wait', async () => {
  const { monitor, told } = monitorOf(undefined, 0);
  let lateReply = 0;
  monitor.add({
    record({ kind, latencyUs, at }) {
      if (kind === 'response' && latencyUs > 1e6) lateReply ||= at.seconds;
    },
  });
  await runCapture('samples/hazelcast-frozen.pcap.gz', monitor);
  expect(told).toMatchObject([{ type: 'opened', code: 'server-stalled' }]);
  expect(told[0].at).toBeLessThan(lateReply);
});

test('a deadlock opens though no further packet comes', async () => {
  const { monitor, told } = monitorOf(undefined, 0);
  let isBroken = false;
  const record = (one) => {
    if (one.message.status === 'error' && !isBroken) monitor.timePassed((one.at.seconds + 2) * 1e6);
    isBroken ||= one.message.status === 'error';
    if (!isBroken) monitor.record(one);
  };
  await runCapture('samples/ignite-deadlock.pcap', { record });
  expect(told).toMatchObject([{ type: 'opened', code: 'deadlock', subject: { target: 'accounts' } }]);
});

test('healthy traffic opens no warning', () => {
  const { seed, numRuns } = runs(2);
  for (let run = 0; run < numRuns; run++) {
    const random = randomOf(1000 * seed + run);
    const { monitor, told } = monitorOf();
    play({ ...worldOf(random, random.scaled(20, 200)), seconds: 90 }, random, [], monitor);
    expect(told, `run ${run}`).toEqual([]);
  }
});
