import { expect, test } from 'vitest';
import { be32, bytes, le32 } from '../support/bytes.ts';
import { gridtap } from '../support/cli.ts';
import { codesOf, decode, decodeBare } from '../support/decode.ts';
import { decoded, igniteFlow, textsOf, thenNext } from '../support/limits.ts';
import { hazelcast, ignite, juno, kvak } from '../support/messages.ts';
import { captureOf, Flow } from '../support/packets.ts';

const nested = (depth, level, innermost) => bytes(Buffer.alloc(depth * level.length, level), innermost);

test.each([
  ['kvak', (id) => kvak.get(id, `key${id}`), 6, be32(2e9)],
  ['juno', (id) => juno.request(id, 2, juno.payload('ns', `key${id}`)), 4, be32(2e9)],
  ['ignite', (id) => ignite.get(id, `key${id}`), 0, le32(2e9)],
  ['hazelcast', (id) => hazelcast.get(id, `key${id}`), 0, le32(2e9)],
])('a 2 GB length field in %s', (_protocol, get, offset, length) => {
  const records = decoded(
    new Flow()
      .client(get(1))
      .client(get(2).fill(length, offset, offset + 4))
      .client(get(3)).capture,
  );
  expect(records.filter(({ kind }) => kind === 'request').map(({ key }) => key)).toEqual(['key1', 'key3']);
  expect(textsOf(records)).toMatch(/over the limit|no valid header or length/);
});

test('deep nesting stops at a limit that can be raised', () => {
  const capture = (depth) =>
    thenNext(igniteFlow().client(ignite.put(1, 'k', nested(depth, bytes(24, le32(1), 1), 101))));
  const records = decoded(capture(200_000), ['--ranges']);
  expect([textsOf([records[2]]), records[3].key]).toEqual([expect.stringContaining('--limit nesting'), 'next']);
  expect(codesOf(decoded(capture(1100), ['--ranges', '--limit', 'nesting=1200'])[2])).toEqual([]);
});

test.each([
  ['lists', hazelcast.data(-29, nested(100_000, bytes(be32(1), be32(-29)), be32(0)))],
  ['JSON', hazelcast.data(-130, be32(200_000), '['.repeat(100_000), ']'.repeat(100_000))],
])("deep nesting in Hazelcast's %s", (_name, data) => {
  expect(textsOf(decoded(new Flow().client(hazelcast.put(1, 'k', data)).capture))).toContain('--limit nesting');
});

test('a cyclic handle is a reference', () => {
  expect(decoded(thenNext(igniteFlow().client(ignite.put(1, 'k', ignite.list(bytes(102, le32(6)))))))[2].value).toEqual(
    [{ $ref: 25 }],
  );
});

test('messages that never end, on many connections', () => {
  const flows = Array.from({ length: 40 }, (_, i) =>
    new Flow({ clientPort: 41000 + i })
      .client(kvak.get(1, 'k'))
      .client(kvak.add(2, 'k', 'v'.repeat(9e4)).subarray(0, 5e4)),
  );
  const args = ['--limit', 'buffered-bytes=1M', '--limit', 'message-bytes=1M'];
  const records = decoded(captureOf(flows.flatMap(({ segments }) => segments)), args, 64);
  expect(records.filter(({ kind, op }) => kind === 'request' && op === 'Add').map(codesOf)).toContainEqual(
    expect.arrayContaining(['incomplete', 'limit']),
  );
});

test('a tree with too many nodes keeps its values whole', () => {
  const put = ignite.put(1, 'k', ignite.list(...Array(1000).fill(ignite.int(7))));
  const [, , record] = decoded(thenNext(igniteFlow().client(put)), ['--limit', 'tree-nodes=100']);
  expect([record.fields.value.length, textsOf([record])]).toEqual([1000, expect.stringContaining('tree-nodes')]);
});

test('--limit help lists the limits', () => {
  expect(gridtap(['decode', 'x', '--limit', 'help']).stderr).toContain('distinct-keys=100000');
});

test('handles cannot build what is deeper than the limit on nesting', async () => {
  const lists = [ignite.list()];
  for (let i = 0; i < 2000; i++) lists.push(ignite.list(bytes(102, le32(lists.at(-1).length + 6))));
  const [record] = await decodeBare('ignite', ignite.put(1, 'k', ignite.list(...lists)));
  expect(textsOf([record])).toMatch(/^references nest too deeply/);
});

test('the limit on open requests holds over many connections with few each', async () => {
  const gets = Array.from({ length: 15 }, (_, id) => kvak.get(id + 1, 'k'));
  const flows = Array.from({ length: 200 }, (_, i) => new Flow({ clientPort: 41000 + i }).client(gets));
  let open = 0;
  let most = 0;
  for (const { kind } of await decode(captureOf(flows.flatMap(({ segments }) => segments)), {
    limits: { 'open-requests': 500 },
  })) {
    open += kind === 'request' ? 1 : -1;
    most = Math.max(most, open);
  }
  expect([most, open]).toEqual([501, 0]);
});
