import { expect, test } from 'vitest';
import { gridtap } from '../support/cli.ts';

const decode = (name, filter) => gridtap(['decode', `samples/${name}`, '-Y', filter]);

// biome-ignore format: one row for each case
test.each([
  ['hazelcast-map.pcap', 'op == Map.PutAll && values == Lima', '1 entry: Peru = "Lima"'],
  ['hazelcast-map.pcap', 'op == Map.ValuesWithPredicate && values.age == 85', '2 values: {name: "Grace", age: 85}, '],
  ['hazelcast-map.pcap', 'op == Map.KeySetWithPredicate && keys == 2', '1 key: 2'],
  ['hazelcast-map.pcap', 'values == Lyon', '"Lyon"'],
  ['ignite-objects.pcapng', 'op == QUERY_SCAN_CURSOR_GET_PAGE && values.name == Knuth', '1 entry: 7 = Person{name: "Knuth"'],
  ['ignite3-tables.pcap', 'op == TUPLE_UPSERT_ALL && values.MEANING == sonder', '2 entries: 3L = {MEANING: "hygge"}, 2L = '],
  ['ignite3-tables.pcap', 'keys == 9', '3 keys: 1L, 2L, 9L'],
])('in %s, %s finds one message and shows it', (name, filter, shown) => {
  expect(decode(name, filter).stdout.trimEnd().split('\n')).toEqual([expect.stringContaining(shown)]);
});

test.each([
  ['key == Peru', 'passed over 4 bulk messages with that key, which keys == Peru finds'],
  [
    'key in {"Peru", x} && op == Map.PutAll',
    'passed over 1 bulk message with that key, which keys in {"Peru", x} finds',
  ],
  ['key == Peru && keyType == string', 'which keys == Peru with keyTypes == string finds'],
  ['key == Peru && target == staff', undefined],
  ['!(key == Peru)', undefined],
  ['keys == Peru', undefined],
])('the closing line after %s', (filter, said) => {
  const { stderr } = decode('hazelcast-map.pcap', filter);
  expect(stderr).toMatch(said ?? /matched the filter\n/);
});
