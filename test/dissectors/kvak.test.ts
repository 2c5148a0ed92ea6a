import { expect, test } from 'vitest';
import { be32 } from '../support/bytes.ts';
import { codesOf, decode, decodeBare } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';

test('a real conversation has all eight packets and the three value types', async () => {
  const records = await decode('samples/kvak-basic.pcap');
  expect(new Set(records.map(({ fields }) => fields.type)).size).toBe(8);
  expect(records[1]).toMatchObject({ op: 'Auth', code: 1, status: 'error', request: 1 });
  expect(records[7]).toMatchObject({ op: 'Get', code: 3, key: 'greeting', value: 'hello world', status: 'ok' });
  expect(records[9]).toMatchObject({ key: 'nobody', status: 'miss' });
  expect(records.map(({ value }) => value)).toEqual(expect.arrayContaining([-2147483648, 2147483647, true, false]));
});

test("the real client's key-length bug is flagged, with what it meant and the right length", async () => {
  const add = (await decode('samples/kvak-non-ascii-key.pcap'))[8];
  expect(add).toMatchObject({ key: 'über:', fields: { intendedKey: 'über:1', intendedValue: -5 } });
  expect(add.diagnostics).toContainEqual(
    expect.objectContaining({ code: 'kvak.key-length-bug', offset: 10, size: 4, fix: '00000007' }),
  );
});

test.each([
  ["the document's failure status", kvak.packet(1, 4, 0, 2), 'miss', 'kvak.documented-status'],
  ['a failure without a code', kvak.packet(1, 4, 2), 'miss', 'kvak.documented-status'],
  ['an unknown status', kvak.packet(1, 4, 9, 3), 'error', 'kvak.unknown-status'],
  ['a short integer', kvak.packet(1, 4, 1, 2, 7), 'ok', 'kvak.value-size'],
  ['an empty payload', kvak.packet(1, 4), undefined, 'kvak.empty-payload'],
])('%s', async (_name, reply, status, code) => {
  const [, response] = await decodeBare('kvak', [kvak.get(1, 'k'), reply]);
  expect([response.status, codesOf(response)]).toEqual([status, [code]]);
});

test('a malformed packet keeps its partial tree, and costs only itself', async () => {
  const [bad, good] = await decodeBare('kvak', [kvak.packet(1, 5, be32(900), 'key', 1), kvak.get(2, 'next')], {
    ranges: true,
  });
  expect(bad.tree.map(({ name }) => name).slice(-2)).toEqual(['kvak.keyLength', 'undecoded']);
  expect(bad.diagnostics).toMatchObject([{ category: 'malformed', offset: 10, size: 4 }]);
  expect(good.key).toBe('next');
});
