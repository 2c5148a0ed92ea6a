import { expect, test, vi } from 'vitest';
import { fileInput } from '../../capture/input/input.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { CaptureSource } from '../../records/sources/capture-source.ts';
import { difference } from '../../tui/history/difference.ts';
import { KeyHistory } from '../../tui/history/key-history.ts';
import { Traffic } from '../../tui/traffic.ts';
import { bytes, le32, le64 } from '../support/bytes.ts';
import { scratchFile } from '../support/cli.ts';
import { ignite, kvak } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

async function storeOf(path) {
  const source = new CaptureSource([fileInput(path)], DEFAULT_LIMITS);
  const traffic = new Traffic(source, { limits: DEFAULT_LIMITS, protocols: PROTOCOLS });
  await traffic.load(new AbortController().signal);
  return traffic.store;
}

function gathered(store, n) {
  const record = store.get(n);
  const history = new KeyHistory(store, record, record.key, record.keyType);
  for (const _ of history.gather());
  return history;
}

async function historyOf(path, key, keyType = 'string') {
  const store = await storeOf(path);
  let n = 1;
  while (store.get(n).key !== key || store.get(n).keyType !== keyType) n++;
  return gathered(store, n).steps.map(({ op, outcome, change }) => `${op} ${outcome.text} ${change.text}`.trim());
}

/** Each turn has what the client sends, then what the server sends. */
function captureOfTurns(port, turns) {
  const flow = new Flow({ port });
  for (const [request, reply] of turns) {
    if (request) flow.client(request);
    if (reply) flow.server(reply);
  }
  return scratchFile('history.pcap', flow.capture);
}

// biome-ignore format: one row for each key
test.each([
  ['hazelcast-map.pcap', 'France', 'string', ['Map.Put ok new: "Paris"', 'Map.Get ok unchanged: "Paris"', 'Map.ContainsKey ok true', 'Map.PutIfAbsent declined not done: "Paris" → "Lyon"', 'Map.Remove ok removed', 'Map.Clear ok all keys removed']],
  ['hazelcast-map.pcap', 'Peru', 'string', ['Map.PutAll ok "Lima"', 'Map.GetAll ok unchanged: "Lima"', 'Map.EntrySet ok unchanged: "Lima"', 'Map.Lock ok', 'Map.Unlock ok', 'Map.Clear ok all keys removed']],
  ['hazelcast-map.pcap', '42', 'long', ['Map.Get miss absent']],
  ['ignite-tx-events.pcap', 'alice', 'string', ['CACHE_PUT ok 100', 'CACHE_GET ok unchanged: 100', 'CACHE_PUT ok 100 → 70', 'TX_END ok committed', 'CACHE_PUT ok 70 → 0', 'TX_END ok rolled back', 'CACHE_GET ok unchanged: 70']],
  ['ignite-tx-events.pcap', 't-2', 'string', ['CACHE_PUT ok "short-lived"', 'QUERY_CONTINUOUS_EVENT_NOTIFICATION event the value of #46', 'QUERY_CONTINUOUS_EVENT_NOTIFICATION event removed', 'CACHE_GET miss absent']],
  ['ignite3-tables.pcap', '1', 'long', ['TUPLE_UPSERT ok {MEANING: "petrichor"}', 'TUPLE_GET ok unchanged: {MEANING: "petrichor"}', 'TUPLE_GET_ALL ok unchanged: {MEANING: "petrichor"}', 'TUPLE_CONTAINS_ALL_KEYS ok true', 'TUPLE_DELETE_ALL ok removed', expect.stringMatching(/^TUPLE_GET ERROR Table does not exist/)]],
])('the history in %s of %s', async (name, key, keyType, expected) => {
  expect(await historyOf(`samples/${name}`, key, keyType)).toEqual(expected);
});

test('a stale read is marked, and neither a failed write nor one under way makes it so', async () => {
  const price = (amount) => ignite.string(`{"sku": 7, "price": ${amount}}`);
  const path = captureOfTurns(10800, [
    [ignite.hello, ignite.welcome],
    [ignite.put(1, 'k', price(10)), ignite.reply(1)],
    [ignite.put(2, 'k', price(11)), ignite.error(2, 'no room')],
    [ignite.put(3, 'k', price(12))],
    [ignite.get(4, 'k'), ignite.reply(4, price(10))],
    [undefined, ignite.reply(3)],
    [ignite.get(5, 'k'), ignite.reply(5, price(10))],
    [ignite.get(6, 'k'), ignite.reply(6, price(12))],
    [ignite.get(7, 'k'), ignite.reply(7, price(99))],
    [ignite.request(8, 1003, ignite.cache('c'), le32(1), ignite.string('k')), ignite.reply(8, le32(0))],
    [ignite.request(9, 1001, ignite.cache('other'), ignite.string('k'), bytes(4, le64(1))), ignite.reply(9)],
  ]);
  expect((await historyOf(path, 'k')).slice(1)).toEqual([
    expect.stringMatching(/^CACHE_PUT ERROR .*no room/),
    'CACHE_PUT ok price: 10 → 12',
    'CACHE_GET ok while #7 was under way: price: 12 → 10',
    'CACHE_GET ok STALE, the value of #3, not of #7: price: 12 → 10',
    expect.stringMatching(/^CACHE_GET ok unchanged: .*12/),
    'CACHE_GET ok not what #7 wrote: price: 12 → 99',
    'CACHE_GET_ALL miss absent, although #7 wrote it: expired or evicted?',
  ]);
});

test('only candidates are decoded, and a long history keeps the steps around its origin', async () => {
  const pairs = (from, key) => {
    const ids = Array.from({ length: 500 }, (_, index) => from + index);
    return [bytes(ids.map((id) => kvak.get(id, id === 7 ? 'rare' : key))), bytes(ids.map(kvak.missing))];
  };
  const turns = Array.from({ length: 24 }, (_, index) => pairs(1 + 500 * index, 'hot'));
  const store = await storeOf(captureOfTurns(3000, turns));
  const get = vi.spyOn(store, 'get');
  expect(gathered(store, 7).steps).toHaveLength(1);
  expect(get.mock.calls.length).toBeLessThan(10);
  get.mockRestore();
  const [early, late] = [gathered(store, 1), gathered(store, store.length)];
  expect([early.steps.length, early.dropped, early.scanned < store.length]).toEqual([10_000, 0, true]);
  expect([late.steps.length + late.dropped, late.dropped, late.steps.at(-1).n]).toEqual([11_999, 2000, store.length]);
});

test.each([
  [{ a: 1, b: { c: [1, 2] }, d: 0 }, { a: 1, b: { c: [1, 3, 4] } }, 'b.c[1]: 2 → 3, b.c[2] added: 4, d removed'],
  [{ hex: '01', content: { price: 10 } }, { hex: '02', content: { price: 12 } }, 'price: 10 → 12'],
  [{ a: 1, b: 2 }, { b: 2, a: 1 }, ''],
  [`${'x'.repeat(60)}a`, `${'x'.repeat(60)}b`, '…xxxxxxxxa → …xxxxxxxxb'],
])('from %j to %j', (before, after, expected) => {
  expect(difference({ value: before, isNumeral: false }, { value: after, isNumeral: false })).toBe(expected);
});
