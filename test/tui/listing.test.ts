import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { fileInput } from '../../capture/input/input.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { compileFilter } from '../../records/filter/filter.ts';
import { MEMBERS } from '../../records/filter/members.ts';
import { occurrences, Vocabulary } from '../../records/filter/vocabulary.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { CaptureSource } from '../../records/sources/capture-source.ts';
import { isoTime } from '../../records/text/time.ts';
import { BLOCK_ROWS } from '../../tui/store/column.ts';
import { Listing } from '../../tui/store/listing.ts';
import { Traffic } from '../../tui/traffic.ts';
import { le32, le64 } from '../support/bytes.ts';
import { scratchFile } from '../support/cli.ts';
import { hazelcast } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';
import { stride } from '../support/runs.ts';

const vocabulary = new Vocabulary(PROTOCOLS);
const CAPTURES = readdirSync('samples').filter((name) => name.includes('.pcap'));
const COMPOUND = [
  'status == error || latency > 2ms',
  'value contains "a" && kind == response',
  '!(value contains e || size < 60) && op not in {Get, "Map.Put"}',
  'n in {3..20, 40} or not (target matches "^[a-m#]" and key)',
  'key.id > 1 || hazelcast.header.partitionId > 100 || ignite',
  'target != "x" && !diagnostics && time > 07:14',
  'request-not-seen || keys contains 1',
];

/** A short run takes the first third of a benchmark's capture, which still fills several blocks. */
function workload(protocol) {
  const whole = gunzipSync(readFileSync(`bench/captures/${protocol}.pcap.gz`));
  let end = 24;
  while (end < whole.length / stride(3)) end += 16 + whole.readUInt32LE(end + 8);
  return scratchFile('workload.pcap', whole.subarray(0, end));
}

function trafficIn(path) {
  const source = new CaptureSource([fileInput(path)], DEFAULT_LIMITS);
  return new Traffic(source, { limits: DEFAULT_LIMITS, protocols: PROTOCOLS });
}

async function storeOf(path) {
  const traffic = trafficIn(path);
  await traffic.load(new AbortController().signal);
  return traffic.store;
}

function rowsOf(listing) {
  while (listing.step());
  return Array.from({ length: listing.length }, (_, row) => listing.at(row));
}

const listed = (store, expression) => rowsOf(new Listing(store, expression, vocabulary));
const decoded = (store) => Array.from({ length: store.length }, (_, index) => store.get(index + 1));
const passing = (records, expression) =>
  records.filter(compileFilter(expression, vocabulary).matches).map(({ n }) => n);

/** For each member: whether it is there, and whether it has some of the values that occur. */
function filtersFor(records, most) {
  return [...MEMBERS.keys()]
    .filter((name) => name !== 'fields')
    .flatMap((name) => {
      const accessor = vocabulary.resolve(name);
      const values = records.flatMap((record) => occurrences(accessor, record));
      const texts = [
        ...new Set(values.map((value) => (typeof value === 'object' ? JSON.stringify(value) : `${value}`))),
      ];
      const some = texts.filter((text, index) => index % Math.ceil(texts.length / most) === 0 && /^[ -~]*$/.test(text));
      return [name, ...some.map((text) => `${name} == ${JSON.stringify(text)}`)];
    });
}

function disagreements(store, most) {
  const records = decoded(store);
  const middle = isoTime(records[records.length >> 1].at);
  const times = ['<', '<=', '>', '>='].map((operator) => `time ${operator} ${middle}`);
  const step = stride(Math.min(9, Math.ceil(records.length / 500)));
  const sampled = [...filtersFor(records, most), ...times, ...COMPOUND].filter((_, index) => index % step === 0);
  return sampled.filter((expression) => listed(store, expression).join() !== passing(records, expression).join());
}

test.each(CAPTURES)('in %s the columns give what decoding gives', async (name) => {
  expect(disagreements(await storeOf(`samples/${name}`), 8)).toEqual([]);
});

test('spooled blocks give it too, and only what the other terms leave is decoded', async () => {
  const store = await storeOf(workload('hazelcast'));
  expect(store.length).toBeGreaterThan(2 * BLOCK_ROWS);
  const get = vi.spyOn(store, 'get');
  expect(listed(store, 'status == miss && latency > 1us && src == 127.0.0.1 && packet > 5000')).not.toEqual([]);
  expect(get).not.toHaveBeenCalled();
  listed(store, 'hazelcast.header.partitionId == 7 && n in {4090..4099}');
  expect(get).toHaveBeenCalledTimes(10);
  get.mockRestore();
  expect(disagreements(store, 1)).toEqual([]);
});

test('a key that came before the byte order was known is read in that order', async () => {
  const get = (id, key) => hazelcast.request(0x010200, id, le64(1), hazelcast.frame(0, 'm'), key);
  const flow = new Flow()
    .client(['CP2', get(1, hazelcast.data(-7, le32(5)))])
    .client(get(2, hazelcast.data(-11, le32(1), 'k')))
    .server(hazelcast.response(0x010200, 1, hazelcast.null));
  expect(listed(await storeOf(scratchFile('a.pcap', flow.capture)), 'key == 5')).toEqual([1, 3]);
});

test('a listing keeps up with a store that grows', async () => {
  const traffic = trafficIn(workload('kvak'));
  const { store } = traffic;
  const listing = new Listing(store, 'status == miss || size > 40', vocabulary);
  const add = store.add.bind(store);
  store.add = (record) => {
    add(record);
    if (record.n % 1000 === 0) listing.step();
  };
  await traffic.load(new AbortController().signal);
  expect(store.length).toBeGreaterThan(2 * BLOCK_ROWS);
  expect(rowsOf(listing)).toEqual(passing(decoded(store), listing.expression));
});
