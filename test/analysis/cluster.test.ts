/** Split brains, departures, joins and locks. The files in `captures/` are of real servers in a lab. */
import { describe, expect, test } from 'vitest';
import { le32, le64 } from '../support/bytes.ts';
import { opened, refused, SECOND, times, topology } from '../support/incidents.ts';
import { hazelcast, ignite } from '../support/messages.ts';
import { Flow, merged } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const findingsOn = async (capture) => (await reportOn(capture)).findings;
const causesOn = async (capture) => (await findingsOn(capture)).filter(({ cause }) => !cause);
const warningsOn = async (capture) => (await findingsOn(capture)).filter(({ severity }) => severity !== 'info');

/** A client of Ignite's node N. */
const node = (n, options) => opened({ port: 10800 + n, clientPort: 41000 + n, ...options });

function serving(flow, seconds, firstId = 100) {
  for (let id = firstId; id < firstId + 4 * seconds; id++)
    flow
      .wait(SECOND / 4)
      .client(ignite.get(id, `k${id}`))
      .server(ignite.reply(id, ignite.int(1)));
  return flow;
}

describe('a split brain', () => {
  const saying = (n, left, seconds) =>
    serving(topology(serving(topology(node(n), 1, [0, 1, 2], []), 3), 2, [], left), seconds, 200);

  test('is one incident, which blames the smaller side', async () => {
    const findings = await findingsOn('test/analysis/captures/hazelcast-split-brain.pcap.gz');
    expect(findings.filter(({ cause, severity }) => !cause && severity !== 'info')).toMatchObject([
      { code: 'split-brain', severity: 'error', subject: { server: '10.61.0.13:5701' }, records: [793, 954] },
    ]);
    expect(findings.map(({ code }) => code)).not.toContain('server-left');
  });

  test('shows in lists of changes', async () => {
    expect(await causesOn(merged(saying(0, [2], 5), saying(2, [0, 1], 5)))).toMatchObject([
      { code: 'split-brain', subject: { server: '10.0.0.2:10802' } },
    ]);
  });

  test.each([
    ['a side that stops', () => merged(saying(0, [2], 5), saying(2, [0, 1], 1))],
    ['lists that agree', () => merged(saying(0, [2], 5), saying(1, [2], 5))],
    ['two clusters', () => merged(...[0, 2].map((n) => serving(topology(node(n), 1, [n, n + 1], []), 5)))],
  ])('is not made of %s', async (_, capture) => {
    expect((await findingsOn(capture())).map(({ code }) => code)).not.toContain('split-brain');
  });
});

describe('a server that goes', () => {
  const listed = () => serving(topology(node(0), 1, [0, 1], []), 2);
  const survivor = () => serving(topology(listed(), 2, [], [1]), 2, 200);
  const restart = () => serving(topology(survivor(), 3, [1], [], 1), 1, 300);
  const retry = refused({ port: 10801, clientPort: 42000, micros: 1.5 * SECOND });

  test('in a rolling restart is no warning', async () => {
    const findings = await findingsOn('test/analysis/captures/hazelcast-healthy-rolling.pcap.gz');
    expect(findings.filter(({ severity }) => severity !== 'info')).toEqual([]);
    expect(findings.filter(({ code }) => code === 'server-left').map(({ text }) => text)).toEqual(
      times(3, () => expect.stringContaining('in good order')),
    );
  });

  test('and stays gone is a warning', async () => {
    expect(await causesOn(merged(survivor(), serving(node(1), 1).close(1), retry))).toMatchObject([
      { code: 'server-left', severity: 'warning', subject: { server: '10.0.0.2:10801' } },
    ]);
  });

  test('and comes back is a warning only if a request was lost', async () => {
    expect(await warningsOn(merged(restart(), serving(node(1), 1).close(1), retry))).toEqual([]);
    const lost = serving(node(1), 1).client(ignite.get(9, 'k')).close(1);
    expect(await warningsOn(merged(restart(), lost, retry))).toMatchObject([
      { code: 'server-left', subject: { server: '10.0.0.2:10801' } },
      { code: 'closed-without-answer', cause: 'server-left' },
    ]);
  });
});

test('a join is the cause of failures only if they begin just after it', async () => {
  function failingAfter(seconds) {
    const flow = serving(topology(serving(topology(node(0), 1, [0], []), 10), 2, [1], []), seconds, 200);
    for (let id = 500; id < 540; id++)
      flow
        .wait(SECOND / 20)
        .client(ignite.get(id, `k${id}`))
        .server(ignite.error(id, 'Partition is moving'));
    return flow.capture;
  }
  const join = async (seconds) => (await causesOn(failingAfter(seconds))).find(({ code }) => code === 'member-joined');
  expect(await join(1)).toMatchObject({ severity: 'warning', subject: { server: '10.0.0.2:10801' } });
  expect(await join(20)).toMatchObject({ severity: 'info' });
});

describe('a lock', () => {
  const place = [hazelcast.frame(0, 'm'), hazelcast.string('k')];
  let id = 0;
  const tryLock = (flow, thread, isGiven, micros = 0) =>
    flow
      .client(hazelcast.request(0x011100, ++id, [le64(thread), le64(-1), le64(0), le64(id)], ...place))
      .wait(micros)
      .server(hazelcast.final([hazelcast.frame(0xc000, le32(0x011101), le64(id), 0, isGiven ? 1 : 0)]));
  const unlock = (flow, thread) =>
    flow
      .client(hazelcast.request(0x011300, ++id, [le64(thread), le64(id)], ...place))
      .server(hazelcast.response(0x011300, id));
  const fresh = () => new Flow({ port: 5701 });
  const held = (flow = fresh()) => tryLock(flow, 1, true);
  function tried(flow, { threads = 2, pause = SECOND, timeout = 0 } = {}) {
    for (let i = 0; i < 12; i++) tryLock(flow.wait(pause), 2 + (i % threads), false, timeout);
    return flow;
  }
  function shared(flow = fresh()) {
    for (let i = 0; i < 100; i++) unlock(tryLock(flow.wait(SECOND / 5), 1 + (i % 3), true), 1 + (i % 3));
    return flow;
  }

  test.each([
    ['that one owner keeps', () => tried(held())],
    ['that is tried with a timeout', () => tried(held(), { timeout: 2 * SECOND })],
    ['whose holder is not seen', () => tried(fresh())],
    ['that a standby takes over', () => tried(tryLock(unlock(tried(held()), 1), 9, true))],
  ])('%s elects a leader', async (_, flow) => {
    expect(await findingsOn(flow().capture)).toMatchObject([{ code: 'lock-contention', severity: 'info' }]);
  });

  test('that many threads try is a warning', async () => {
    expect(await causesOn(tried(held(), { threads: 6, pause: SECOND / 10 }).capture)).toMatchObject([
      { code: 'lock-contention', severity: 'warning' },
    ]);
  });

  test('that changed hands and then is kept blames its holder, from then on', async () => {
    const flow = tryLock(tryLock(fresh(), 1, true), 2, false);
    const { findings } = await reportOn(tried(held(shared(unlock(flow, 1)))).capture);
    expect(findings[0]).toMatchObject({
      code: 'lock-contention',
      severity: 'warning',
      subject: { client: '10.0.0.1', target: 'm', key: 'k' },
      text: expect.stringMatching(/12 of 13 attempts.*released 101 times/),
    });
  });

  test('has an episode for each spell', async () => {
    const spell = (flow) => unlock(tried(held(flow)), 1);
    const findings = await causesOn(spell(spell(fresh()).wait(3600 * SECOND)).capture);
    expect(findings.filter(({ code }) => code === 'lock-contention')).toHaveLength(2);
  });
});
