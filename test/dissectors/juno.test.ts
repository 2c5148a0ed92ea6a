import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { be32, bytes } from '../support/bytes.ts';
import { codesOf, decode, decodeBare } from '../support/decode.ts';
import { juno } from '../support/messages.ts';

test("a real client's calls and their metadata", async () => {
  const records = await decode('samples/juno-basic.pcap');
  expect(records[0]).toMatchObject({
    op: 'Create',
    code: 1,
    target: 'sessions',
    key: 'user:1001',
    value: '{"name":"Ada Lovelace","cart":3}',
  });
  expect(records[0].fields.meta).toMatchObject({ ttl: expect.any(Number), source: { address: '127.0.0.1' } });
  expect(records[1].fields.meta).toMatchObject({ version: 1, requestId: records[0].fields.meta.requestId });
  expect(records[5]).toMatchObject({ key: 'user:9999', status: 'miss' });
  expect(records[21]).toMatchObject({ key: 'città:Zürich:東京', value: 'Grüße aus 東京 🚀' });
});

test('the requests of a batch share an id, and each reply finds its own', async () => {
  const records = await decode('samples/juno-batch-snappy.pcap');
  const replies = records.filter(({ kind, fields }) => kind === 'response' && fields.payload?.key);
  expect(new Set(replies.map(({ conn, id }) => `${conn} ${id}`)).size).toBeLessThan(replies.length);
  for (const { request, fields } of replies) expect(records[request - 1].key).toBe(fields.payload.key);
});

test('Snappy values are in the clear', async () => {
  const [set] = await decode('samples/juno-batch-snappy.pcap', { filter: 'juno.payload.compression == Snappy' });
  expect(JSON.parse(set.value)[0].sku).toBe('GEAR-0000');
  expect(set.value.length).toBeGreaterThan(set.size);
});

test('AES-GCM values on the storage link need the right keystore', async () => {
  const third = async (keystore) => (await decode('samples/juno-encrypted.pcap', { keystore }))[2];
  const keystore = readFileSync('samples/juno-encrypted.keystore.toml', 'utf8');
  expect(await third(keystore)).toMatchObject({ op: 'PrepareCreate', value: 'the eagle lands at dawn' });
  expect(codesOf(await third())).toEqual(['juno.encrypted']);
  expect(codesOf(await third(keystore.replace(/[0-9a-f]{64}/gi, '0'.repeat(64))))).toEqual(['juno.decryption-failed']);
});

test('a value without its type byte is read, and said to be so', async () => {
  const [set] = await decodeBare('juno', juno.request(1, 4, juno.payload('ns', 'k', 'plain')));
  expect([set.value, codesOf(set)]).toEqual(['plain', ['juno.untyped-payload']]);
});

test.each([
  ['Admin', juno.message(0x41, 1, 'body'), 'juno.no-layout'],
  ['ClusterControl', juno.message(0x42, 1, 'body'), 'juno.no-layout'],
  ['0x77', juno.request(1, 0x77), 'juno.unknown-opcode'],
  ['Get', juno.request(1, 2, bytes(be32(8), 9, 1, 2, 3)), 'juno.unknown-tag'],
  ['Get', juno.request(1, 2, bytes(be32(800), 1, 0, 0, 0)), 'bad-length'],
  ['Set', juno.request(1, 4, juno.payload('n', 'k', 3, 6, 'Snappy', 9, 0xff)), 'juno.bad-compression'],
  // The length of this literal, if read as signed, leads back to its own tag.
  [
    'Set',
    juno.request(1, 4, juno.payload('n', 'k', 3, 6, 'Snappy', 16, 0xfc, be32(0xfaffffff), 0, 0)),
    'juno.bad-compression',
  ],
])('%s with %# is flagged, and the next message decodes', async (op, message, code) => {
  const [odd, next] = await decodeBare('juno', [message, juno.request(2, 2, juno.payload('ns', 'next'))]);
  expect([odd.op, codesOf(odd), next.key]).toEqual([op, [code], 'next']);
});
