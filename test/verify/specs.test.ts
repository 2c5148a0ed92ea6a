import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compileSpec } from '../../cli/inputs/compile-spec.ts';
import { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { secondOpinion } from '../../verify/second-opinion.ts';
import { be32, bytes } from '../support/bytes.ts';
import { gridtap, jsonLines, recordsOf, reportOf, scratchFile } from '../support/cli.ts';
import { codesOf, nodesOf, protocolOfSample, rangeFault, SAMPLES, trafficOf } from '../support/decode.ts';
import { dial, exchange, serve, tapTo } from '../support/network.ts';
import { Flow } from '../support/packets.ts';
import { expectSpecAgrees } from '../support/specs.ts';

const DESCRIBED = SAMPLES.filter((path) => existsSync(`specs/${protocolOfSample(path)}.ksy`));

test.each(DESCRIBED)('our description agrees with our decoder on %s', async (path) => {
  expect(await expectSpecAgrees(path)).toBeGreaterThan(10);
});

test('a description that differs is found out', async () => {
  const wrong = readFileSync('specs/kvak.ksy', 'utf8').replace('type: u4', 'type: u4le');
  const [record] = await trafficOf('samples/kvak-basic.pcap');
  const { disagreements } = secondOpinion(record, new SpecParser(await compileSpec(scratchFile('kvak.ksy', wrong))));
  expect(disagreements).toMatchObject([{ offset: 1, size: 4, text: expect.stringContaining('16777216') }]);
});

describe('--spec', () => {
  const SPEC = ['--spec', 'samples/memcached.ksy'];
  const header = (magic, keySize, bodySize) =>
    bytes(magic, 0, 0, keySize, be32(0), be32(bodySize), be32(9), Buffer.alloc(8));
  const [get, miss] = [bytes(header(0x80, 1, 1), 'k'), header(0x81, 0, 0).fill(1, 7, 8)];

  test('gives trees with ranges and names, pairing, filters and statistics', () => {
    const records = recordsOf('samples/memcached.pcap', ...SPEC, '--ranges');
    expect(records.map(rangeFault).filter(Boolean)).toEqual([]);
    expect(records.filter(({ kind, request }) => kind === 'response' && request)).toHaveLength(16);
    expect(nodesOf(records[0].tree)[1]).toMatchObject({
      name: 'memcached.opcode',
      offset: 1,
      size: 1,
      meaning: records[0].op,
    });
    expect(
      recordsOf('samples/memcached.pcap', ...SPEC, '-Y', 'memcached.status == key_not_found && op == get'),
    ).toMatchObject([{ key: 'user:2', status: 'miss' }]);
    expect(reportOf('samples/memcached.pcap', ...SPEC).operations[0]).toMatchObject({
      protocol: 'memcached',
      op: 'get',
      misses: 1,
    });
  });

  test('works in the tap and in verify', async () => {
    const tap = await tapTo(await serve((socket) => socket.on('data', () => socket.write(miss))), SPEC);
    await exchange(dial(tap.port), get, miss.length);
    await tap.stop();
    expect(tap.records()).toMatchObject([
      { protocol: 'memcached', key: 'k' },
      { status: 'miss', request: 1 },
    ]);
    const document = scratchFile('doc.md', `A request (26 bytes):\n\n    ${get.toString('hex')}\n`);
    expect(jsonLines(gridtap(['verify', document, ...SPEC, '--format', 'json']).stdout)).toMatchObject([
      { op: 'get', diagnostics: [{ code: 'wrong-byte-count' }] },
    ]);
  });

  test('a message that fails keeps its partial tree', () => {
    const flow = new Flow({ port: 11211 })
      .client(get)
      .server(miss)
      .client(header(0x80, 9, 1), 'k')
      .server(miss)
      .client(get);
    const records = recordsOf(scratchFile('a.pcap', flow.capture), ...SPEC);
    expect([codesOf(records[2]), records[2].fields.len_key, records[4].key]).toEqual([['memcached.mismatch'], 9, 'k']);
  });

  test.each([
    ['meta: {id: x}\nseq: [{id: a, type: u3}]', '/seq/0'],
    ['meta: {id: x}\nseq: [{id: a, type: u1}]\n-gridtap: {key: b}', '/-gridtap/key: no message has a field "b"'],
    ['meta: {id: x}\nseq: [{id: a, size-eos: true}]', 'must tell its own length'],
    ['meta: [', 'not valid YAML'],
  ])('a bad description is refused with its path: %#', (description, text) => {
    const path = scratchFile('x.ksy', description);
    const { status, stderr } = gridtap(['decode', 'samples/memcached.pcap', '--spec', path]);
    expect([status, stderr.includes(path), stderr]).toEqual([2, true, expect.stringContaining(text)]);
  });
});
