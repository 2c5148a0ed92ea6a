import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { addressTest } from '../../records/filter/address.ts';
import { compileFilter } from '../../records/filter/filter.ts';
import { warnOfUnknownOperation } from '../../records/filter/reach.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { bytes, le64 } from '../support/bytes.ts';
import { scratchFile } from '../support/cli.ts';
import { decode, nodesOf, SAMPLES, trafficOf } from '../support/decode.ts';
import { ignite, kvak } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

const vocabulary = new Vocabulary(PROTOCOLS);

const { capture } = new Flow({ port: 10800 })
  .client(ignite.hello)
  .server(ignite.welcome)
  .client(ignite.put(1, 'user:1', bytes(4, le64(9007199254740993n))))
  .server(ignite.reply(1))
  .client(ignite.get(2, 'User:2'))
  .wait(7000)
  .server(ignite.reply(2, 101))
  .client(ignite.put(3, 'error', ignite.list(ignite.int(1), ignite.string('a'.repeat(2000)))))
  .server(ignite.error(3, 'disk full'));

test.each([
  ['status == error || latency > 5ms', [6, 8]],
  ['status eq error or latency gt 0.005s', [6, 8]],
  ['latencyUs >= 7100', [6]],
  ['latency < 101us and not op == HANDSHAKE', [4, 8]],
  ['error', [8]],
  ['key == error', [7, 8]],
  ['!key', [1, 2]],
  ['key contains "user:" && kind == request', [3]],
  ['key matches "^user:\\d" && kind != request', [4, 6]],
  ['key matches "(?-i)^User"', [5, 6]],
  ['!(op in {HANDSHAKE, "CACHE_PUT"})', [5, 6]],
  ['n in {1 3..4}', [1, 3, 4]],
  ['n == 1 || n == 2 && n == 3', [1]],
  ['size > 2kB', [7]],
  ['size > 2KiB', []],
  ['value == 9007199254740993', [3]],
  ['value == 9007199254740992', []],
  ['value > 9007199254740992', [3]],
  ['ignite.data.item == 1', [7]],
  ['ignite.data.item != 1 && n > 6', [8]],
  ['ignite.opCode == 0x3e8', [5]],
  ['ignite.status == FAILED', [8]],
  ['ignite.flags.error == true', [8]],
  ['fields.requestId == 2', [5, 6]],
  ['src == 10.0.0.2 && n < 3', [2]],
  ['time > 2023-11-14T22:13:20.007Z', [6, 7, 8]],
  ['diagnostics', []],
  ['juno.meta.ttl < 60', []],
])('%s', async (filter, numbers) => {
  expect((await decode(capture, { filter })).map(({ n }) => n)).toEqual(numbers);
});

test("a dialect's fields can be used, but are never suggested", () => {
  expect(vocabulary.resolve('hazelcast.notes.ttl').needsTree).toBe(true);
  expect(vocabulary.suggestions().filter((name) => name.startsWith('hazelcast.notes.'))).toEqual([]);
});

test('a pattern that backtracking would never finish ends', async () => {
  expect(await decode(capture, { filter: 'value matches "(a+)+b"' })).toEqual([]);
});

test.each([
  ['n > 1 && lateny > 5ms', 9, 'did you mean "latency"'],
  ['juno.meta.tll', 0, '"juno.meta.ttl"'],
  ['threadId > 1', 0, '"hazelcast.threadId"'],
  ['password', 0, '"hazelcast.password"'],
  ['status == eror', 10, 'did you mean "error"'],
  ['key = "a"', 4, 'did you mean "=="'],
  ['(n == 1', 7, 'expected ")"'],
  ['key == "a', 7, 'no closing quote'],
  ['latency > 5kB', 10, 'expected a duration'],
  ['key matches "("', 12, 'RE2'],
])('%s is refused with its position', (expression, position, text) => {
  expect(() => compileFilter(expression, vocabulary)).toThrow(
    expect.objectContaining({ position, message: expect.stringContaining(text) }),
  );
});

test('a tree is built only if the expression needs one', async () => {
  const [record] = await trafficOf(scratchFile('a.pcap', capture));
  let trees = 0;
  record.tree = () => [trees++].slice(1);
  compileFilter('key == a || latency > 1s || diagnostics || juno.meta.ttl', vocabulary).matches(record);
  expect(trees).toBe(0);
  compileFilter('ignite.length', vocabulary).matches(record);
  expect(trees).toBe(1);
});

test('every name in a tree or a diagnostic is listed', async () => {
  const listed = new Set(vocabulary.entries().map(({ name }) => name));
  const records = (await Promise.all(SAMPLES.map((path) => decode(path, { ranges: true })))).flat();
  const used = new Set(
    records.flatMap(({ tree, diagnostics = [] }) => [
      ...nodesOf(tree).map(({ name }) => name),
      ...diagnostics.map(({ code }) => code),
    ]),
  );
  expect(used.size).toBeGreaterThan(300);
  expect([...used].filter((name) => !listed.has(name))).toEqual([]);
});

describe("Wireshark's names", () => {
  const capture = new Flow().client(kvak.get(1, 'k')).wait(2e6).server(kvak.found(1, 'v')).capture;

  test.each([
    ['ip.addr == 10.0.0.2', [1, 2]],
    ['ip.addr != 10.0.0.2', []],
    ['ip.src == 10.0.0.2', [2]],
    ['ip.dst == 10.0.0.0/31', [2]],
    ['ipv6.addr', []],
    ['tcp.port == 3000 && tcp.srcport in {39000..41000}', [1]],
    ['tcp.dstport == 3000', [1]],
    ['client == 10.0.0.0/8 && server == 3000 && dst == :40000', [2]],
    ['server == 10.0.0.2:3001', []],
    ['frame.time >= "Nov 14, 2023 22:13:21.5"', [2]],
    ['frame.number == 3', [1]],
    ['frame.time_relative > 1.5', [2]],
    ['frame.time_relative == 200us', [1]],
    ['frame.time >= 2023-11-14T22:13:21Z', [2]],
  ])('%s', async (filter, numbers) => {
    expect((await decode(capture, { filter })).map(({ n }) => n)).toEqual(numbers);
  });

  test('an IPv6 address is the same however it is written', () => {
    const isIt = addressTest('2001:DB8:0::0/32', 'address');
    expect(['[2001:db8::2]:80', '[2001:db9::2]:80', '10.0.0.1:80'].map(isIt)).toEqual([true, false, false]);
  });

  test.each([
    ['ip.addr == ::1', 'ipv6.addr takes IPv6'],
    ['client == db.example', 'expected an address'],
    ['client == 10.0.0.0/33', 'expected an address'],
    ['tcp.port == 70000', 'expected a port'],
    ['protocol == hazlecast', 'did you mean "hazelcast"'],
    ['latency < 0', 'never negative'],
    ['n == 1.5', 'whole number'],
    ['time > 25:00', 'expected a time'],
    ['time > 2026-02-31', 'expected a time'],
    ['frame.number == 0', 'count from 1'],
    ['tcp.stream == 1', 'use conn'],
    ['eth.addr', 'no equivalent'],
  ])('%s is refused', async (filter, words) => {
    await expect(async () => decode(capture, { filter })).rejects.toThrow(words);
  });
});

test("an event has no latency, though JSON gives its subscription's age", async () => {
  const eventsWith = (name) => decode('samples/ignite-tx-events.pcap', { filter: `kind == event && ${name} > 0` });
  expect(await eventsWith('latency')).toEqual([]);
  expect(await eventsWith('latencyUs')).toContainEqual(expect.objectContaining({ latencyUs: expect.any(Number) }));
});

describe('an unknown operation', () => {
  const warningsOf = (filter, protocols = PROTOCOLS) => {
    const warnings = [];
    warnOfUnknownOperation(filter, protocols, (text) => warnings.push(text));
    return warnings;
  };

  test.each([
    ['op == cache_get', 'CACHE_GET'],
    ['n > 1 && !(op != "Queue.Ofer")', 'Queue.Offer'],
  ])('in %s is near %s', (filter, name) => {
    expect(warningsOf(filter)).toEqual([expect.stringContaining(`did you mean "${name}"`)]);
  });

  test('is not a part of a name, a code, or perhaps one of a description', () => {
    expect(warningsOf('op contains Gte || op in {OP_77, 0x7f0100}')).toEqual([]);
    expect(warningsOf('op == Gte', [{ name: 'own' }, ...PROTOCOLS])).toEqual([]);
  });

  test('is in none of the samples', async () => {
    const ops = new Set((await Promise.all(SAMPLES.map(trafficOf))).flat().flatMap(({ op }) => op ?? []));
    expect(ops.size).toBeGreaterThan(100);
    expect([...ops].flatMap((op) => warningsOf(`op == "${op}"`))).toEqual([]);
  });
});
