import { expect, test } from 'vitest';
import { bytes, le32, le64 } from '../support/bytes.ts';
import { opened, times } from '../support/incidents.ts';
import { ignite } from '../support/messages.ts';
import { reportOn } from '../support/report.ts';

const { string, int, list } = ignite;
const long = (value) => bytes(4, le64(value));
const blob = (hex) => bytes(12, ignite.sized(Buffer.from(hex, 'hex')));
const NULL = 101;

const put = (key) => [1001, [key, int(1)], []];
const miss = (key) => [1000, [key], [NULL]];
const misses = (key) => times(3, () => miss(key));

async function mismatchesIn(capture) {
  const { findings } = await reportOn(capture);
  return findings.filter(({ code }) => code.startsWith('key-')).map(({ code, text }) => `${code}: ${text}`);
}

/** Each call is an operation's code, its arguments, and its result unless it fails. */
function after(...calls) {
  const flow = opened();
  for (const [id, [code, body, result]] of calls.entries())
    flow
      .client(ignite.request(id + 1, code, ignite.cache('c'), ...body))
      .server(result ? ignite.reply(id + 1, ...result) : ignite.error(id + 1, 'no'));
  return mismatchesIn(flow.capture);
}

test.each([
  ['key-same-text-a', /^key-mismatch: 5 gets.* using .* using .*differ in the white space in the JSON$/],
  ['key-same-text-b', /^key-mismatch: 4 gets.*footer \(asked with full, stored with compact\)$/],
  ['key-field-order', /^key-mismatch: 4 gets.*differ in the order of fields or entries$/],
  ['key-uuid-order', /^key-mismatch: 5 gets.*differ in the order of a UUID's halves/],
  ['key-partition-hash', /^key-mismatch: 5 gets.*differ in the partition hash/],
  ['byte-order-a', /^key-mismatch: 4 gets.*asked with little-endian, stored with big-endian/],
  ['key-type-listed', /^key-type-mismatch: 5 gets/],
])('real clients: %s', async (name, text) => {
  expect(await mismatchesIn(`test/analysis/captures/${name}.pcap.gz`)).toEqual([expect.stringMatching(text)]);
});

test.each([
  ['a trailing space', string('a\0'), string('a')],
  ['Unicode normalization', string('caf\u00e9'), string('cafe\u0301')],
  ['white space', string('{"a":1}'), string('{"a": 1}')],
  ['order of fields', string('{"a":1,"b":2}'), string('{"b":2,"a":1}')],
  ['byte order', int(7), int(7 << 24)],
  ['byte order', long(7), bytes(4, 0, 0, 0, 0, 0, 0, 0, 7)],
  ['a value inside', list(int(7)), list(long(7))],
  ['the type (asked with int[]', list(int(7)), bytes(14, le32(1), le32(7))],
  ['first at offset 5', list(int(7)), bytes(24, le32(1), 2, int(7))],
  // ('a', 1) in two of pickle's protocols.
  ['other bytes', blob('80035801000000617100' + '4b018671012e'), blob('80049508000000000000008c0161944b0186942e')],
])('names %s, whether the write comes first or last', async (difference, written, asked) => {
  const told = [expect.stringContaining(difference)];
  expect(await after(put(written), ...misses(asked))).toEqual(told);
  expect(await after(...misses(asked), put(written))).toEqual(told);
});

const [A, B] = [string('{"a":1}'), string('{"a": 1}')];

test.each([
  ['a test for the key', [put(A), [1011, [B], [0]]]],
  ['a bulk get', [put(A), [1003, [le32(1), B], [le32(0)]]]],
  ['a bulk write', [[1004, [le32(1), A, int(1)], []], miss(B)]],
  ['a key that was found', [[1000, [A], [int(1)]], miss(B)]],
])('sees %s', async (_, calls) => {
  expect(await after(...calls)).toHaveLength(1);
});

test.each([
  ['the same bytes', [put(A), ...misses(A)]],
  ['a form that was once there', [put(A), put(B), ...misses(B)]],
  ['a removed key', [put(A), [1016, [A], [1]], ...misses(B)]],
  ['a cleared cache', [put(A), [1013, [], []], ...misses(B)]],
  ['a failed write', [[1001, [A, int(1)]], ...misses(B)]],
  ['a failed bulk write', [[1004, [le32(1), A, int(1)]], ...misses(B)]],
  ['a declined write', [[1009, [A, int(1)], [0]], ...misses(B)]],
  ['a bulk get that finds its key', [put(A), [1003, [le32(1), B], [le32(1), B, int(1)]]]],
  ['a list in another order', [put(list(int(1), int(2))), ...misses(list(int(2), int(1)))]],
  ['swapped values', [put(string('{"a":1,"b":2}')), ...misses(string('{"a":2,"b":1}'))]],
  ['a space inside a text', [put(string('{"a":"b c"}')), ...misses(string('{"a":"bc"}'))]],
  ['ordinary numbers that mirror each other', [put(int(256)), ...misses(int(65536))]],
])('is silent on %s', async (_, calls) => {
  expect(await after(...calls)).toEqual([]);
});

test('finds the last of 30,000 keys through its sample', async () => {
  const write = (batch) => [1004, [le32(5000), times(5000, (i) => bytes(string(`k${batch * 5000 + i}`), NULL))], []];
  const read = [1003, [le32(5000), times(5000, (i) => string(`k${25_000 + i} `))], [le32(0)]];
  expect(await after(...times(6, write), read)).toEqual([expect.stringContaining('a trailing space')]);
});
