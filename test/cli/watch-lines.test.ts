import { afterEach, expect, test } from 'vitest';
import { hazelcastMember } from '../../dissectors/hazelcast-member/index.ts';
import { describeLosses } from '../../output/watch/lines.ts';
import { STREAM } from '../../records/problems.ts';
import { gridtap, jsonLines, reportOf, scratchFile, scratchFolder, start, until } from '../support/cli.ts';
import { call, SECOND, stalling, times, warm } from '../support/incidents.ts';
import { kvak } from '../support/messages.ts';
import { closeSockets, dial, exchange, listening, serve } from '../support/network.ts';
import { Flow, merged } from '../support/packets.ts';

afterEach(closeSockets);

const fileOf = (...flows) => scratchFile('watched.pcap', merged(...flows));
const eventsOf = (...args) => jsonLines(gridtap(['watch', '--format', 'json', ...args]).stdout);
const intervalsOf = (...args) => eventsOf(...args).filter(({ type }) => type === 'interval');
const sum = (rows, member) => rows.reduce((total, row) => total + row[member], 0);
const lengthOf = ({ start, end }) => (Date.parse(end) - Date.parse(start)) / 1000;
const COUNTS = ['requests', 'errors', 'misses', 'unanswered', 'events', 'bytes'];

test.each([
  ['samples/hazelcast-frozen.pcap.gz'],
  ['samples/hazelcast-events.pcapng'],
  ['samples/ignite-tx-events.pcap'],
  ['samples/hazelcast-map.pcap', '-Y', 'status == miss'],
])("the intervals of %s add up to the report's counts", (...args) => {
  const { totals } = reportOf(...args);
  const intervals = intervalsOf('--every', '1', ...args);
  for (const count of COUNTS) {
    expect(sum(intervals, count), count).toBe(totals[count]);
    const operations = intervals.flatMap((it) => it.operations);
    expect(sum(operations, count), count).toBe(totals[count]);
  }
  expect(intervals.slice(1).map(({ start }) => start)).toEqual(intervals.slice(0, -1).map(({ end }) => end));
  const [whole] = intervalsOf('--every', '1h', ...args);
  expect([whole.latencyUs, whole.hitRatio]).toEqual([totals.latencyUs, totals.hitRatio]);
});

test('a request that waits stays in its rows until the reply comes, also one that the filter keeps out', () => {
  const file = fileOf(call(stalling(4.5 * SECOND).wait(2 * SECOND), 500));
  const intervals = intervalsOf('--every', '1', file);
  expect(intervals.map(({ waiting }) => waiting)).toEqual([0, 1, 1, 1, 0, 0, 0]);
  for (const rows of ['servers', 'clients', 'operations', 'hotKeys'])
    expect(intervals[2][rows]).toMatchObject([{ requests: 0, waiting: 1 }]);
  expect(intervalsOf('--every', '1', '-Y', 'kind == request', file).at(-2).waiting).toBe(0);
  expect(gridtap(['watch', '--every', '1', file]).stdout).toMatch(/interval no message in 1s, 1 waiting up to 3\.00s/);
});

test('an hour of silence shares a line', () => {
  const intervals = intervalsOf(fileOf(call(warm().wait(3600 * SECOND), 500)));
  expect(intervals.length).toBeLessThan(10);
  expect(intervals.reduce((total, it) => total + lengthOf(it), 0)).toBeCloseTo(3600, 0);
  expect(intervals.at(-1).requests).toBe(1);
});

test.each([
  ['forward by years', 3 * 365 * 86_400],
  ['back by an hour', -3600],
])('intervals go on after the clock has jumped %s', (_name, seconds) => {
  const flow = warm({ micros: 7200 * SECOND }).wait(seconds * SECOND);
  times(30, (id) => call(flow.wait(SECOND), 100 + id));
  const intervals = intervalsOf(scratchFile('jump.pcap', flow.capture));
  expect(intervals.length).toBeLessThan(15);
  expect(sum(intervals, 'requests')).toBe(40);
  expect(intervals.at(-2)).toMatchObject({ requests: 10 });
  expect(lengthOf(intervals.at(-2))).toBe(10);
});

test('a hot key keeps its figures among more keys than are counted', () => {
  const flow = new Flow();
  times(6000, (id) => call(flow, id, id % 10 === 0 ? 'hot' : `k${id}`));
  const [{ hotKeys, hotKeysExact }] = intervalsOf('--every', '1h', fileOf(flow));
  expect(hotKeys[0]).toMatchObject({ key: 'hot', requests: 600, hitRatio: 1, latencyUs: { p50: expect.any(Number) } });
  expect(hotKeysExact).toBe(false);
});

test('rows beyond the first ten are summed', () => {
  const [{ servers }] = intervalsOf(
    fileOf(...times(300, (index) => call(new Flow({ port: 3000 + index, seq: [index * 1e5, index * 1e6] }), 1))),
  );
  expect(servers.length).toBe(11);
  expect(servers.at(-1)).toMatchObject({ server: '(others)', requests: 290 });
});

test('what is open at the end is said on stderr, and is not closed', () => {
  const { stdout, stderr } = gridtap(['watch', 'samples/hazelcast-frozen.pcap.gz']);
  expect(stdout).toMatch(/Z opened +\[1\] /);
  expect(stdout).not.toContain(' closed ');
  expect(stderr).toMatch(/still open since .*\[1\] /);
});

test('--every takes whole seconds', () => {
  const { status, stderr } = gridtap(['watch', '--every', '1500ms', 'samples/kvak-basic.pcap']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('whole seconds')]);
});

test("a tap's lines come without traffic, and its connections outlive a closed stdout", async () => {
  const port = await serve((socket) => socket.on('data', (request) => socket.write(kvak.missing(request[4]))));
  const watch = await listening(start(['watch', '--listen', '0', '--to', `127.0.0.1:${port}`, '--every', '1']));
  const client = dial(watch.port);
  await until(() => watch.stdout.includes('interval no message in 1s'));
  watch.child.stdout.destroy();
  await until(() => watch.stderr.includes('the output is closed'));
  expect(await exchange(client, kvak.get(1, 'k'), 12)).toEqual(kvak.missing(1));
  watch.child.kill();
});

test.each(['ignite-client-node', 'ignite-client-node-midstream'])('what is not decoded in %s is named once', (name) => {
  const { stdout, stderr } = gridtap(['watch', `test/analysis/captures/${name}.pcap`]);
  expect(stderr.match(/not decoded: .*thick clients/g)).toHaveLength(1);
  expect(stdout).toMatch(/2 connections not decoded \((?:unknown|ignite-discovery, ignite-communication)\)/);
});

test('a line names the reasons of a loss, and what is merely opaque is none', () => {
  const row = (protocol, code) => ({ protocol, code, count: 3 });
  const lossesOf = (...notDecoded) => describeLosses({ dropped: { packets: 0, bytes: 0 }, notDecoded });
  const opaque = row('hazelcast-member', 'hazelcast-member.opaque');
  hazelcastMember.catalogue();
  expect(lossesOf(opaque)).toEqual([]);
  expect(lossesOf(opaque, row('kvak', STREAM.gap.code))).toEqual([`3 records not fully decoded (${STREAM.gap.code})`]);
});

test("a full stop comes before the recording's name", () => {
  const { stdout } = gridtap(['watch', 'samples/hazelcast-frozen.pcap.gz', '--record', scratchFolder()]);
  expect(stdout).toMatch(/[^.]\. Packets: \S+\.pcapng\n/);
});
