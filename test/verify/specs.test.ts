import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compileSpec } from '../../cli/inputs/compile-spec.ts';
import { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { secondOpinion } from '../../verify/second-opinion.ts';
import { be32, bytes } from '../support/bytes.ts';
import { gridtap, jsonLines, recordsOf, reportOf, scratchFile, scratchFolder } from '../support/cli.ts';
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

test('an object of ours is not converted to be compared with a long', async () => {
  const [record] = await trafficOf('samples/kvak-basic.pcap');
  const spec = 'meta: {id: wide, endian: be}\nseq: [{id: head, type: u8}, {id: rest, size-eos: true}]';
  const parser = new SpecParser(await compileSpec(scratchFile('wide.ksy', spec)));
  const tree = [Object.assign(record.tree()[0], { size: 8, value: { toString: 1, valueOf: 2 } })];
  const { disagreements } = secondOpinion(Object.assign(record, { tree: () => tree }), parser);
  expect(disagreements).toMatchObject([{ offset: 0, size: 8 }]);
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

const demo = (section, id = 'demo') =>
  scratchFile(
    `${id}.ksy`,
    `meta: {id: ${id}}
-gridtap: {${section}}
seq:
  - {id: op, type: u1, enum: op}
  - {id: tag, type: u1}
  - {id: code, type: u1}
  - {id: body, size: 1, type: body}
types:
  body: {seq: [{id: items, type: item, repeat: eos}], instances: {first: {value: 'items[0].n'}}}
  item: {seq: [{id: n, type: u1}]}
enums:
  op: {1: get, 2: note, 3: {id: row}, 4: done}`,
  );
const captureOf = (flow) => scratchFile('a.pcap', flow.capture);

describe('the -gridtap section', () => {
  test.each([
    ['op: op, one-way: [NOTE]', '/one-way: op is never "NOTE"; expected a number, get, note, row, done'],
    ['op: op, partial: rows', '/partial: op is never "rows"'],
    ['status: code, ok: fine', '/ok: status is never "fine"; expected a number'],
    ['events: note', '/events: it needs the key op'],
    ['op: op, events: note, partial: note', '"note" is among the events'],
    ['key: body.items.n', 'items is repeated'],
    ['key: body.items', 'items is repeated'],
    ['value: [tag, body]', '"body" gives no value: it is a structure'],
    ['response: item, status: code', 'no response has a field "code"'],
    ['ports: http', '"http" is not a port'],
  ])('refuses %s', (section, text) => {
    expect(gridtap(['fields', '--spec', demo(section)])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(text),
    });
  });

  test('takes numbers, an item through an instance, and secrets in lists', () => {
    const spec = demo('op: op, one-way: [2, row], key: body.first, secrets: body.items.n');
    expect(gridtap(['fields', '--spec', spec])).toMatchObject({ status: 0, stderr: '' });
  });

  test.each([
    ['in order', '', [1, 2]],
    ['by id', 'id: tag,', [2, 1]],
  ])('pairs partial replies %s, around an event, and counts each call once', (_, id, [failed, fine]) => {
    const spec = ['--spec', demo(`${id} op: op, status: code, events: note, partial: row`)];
    const capture = captureOf(
      new Flow()
        .client(bytes(1, 1, 0, 0), bytes(1, 2, 0, 0))
        .server(bytes(3, 2, 7, 0), bytes(2, 2, 0, 0), bytes(3, 2, 0, 0), bytes(4, 2, 0, 0), bytes(4, 1, 0, 0)),
    );
    expect(
      recordsOf(capture, ...spec)
        .slice(2)
        .map(({ kind, request, status, diagnostics }) => [kind, request, status, diagnostics]),
    ).toEqual([
      ['response', failed, 'error', undefined],
      ['event', undefined, undefined, undefined],
      ['response', failed, 'ok', undefined],
      ['response', failed, 'error', undefined],
      ['response', fine, 'ok', undefined],
    ]);
    expect(reportOf(capture, ...spec).totals).toMatchObject({ requests: 2, errors: 1, events: 1, bytes: 28 });
  });

  test('a request whose last reply never comes is unanswered', () => {
    const capture = captureOf(new Flow().client(bytes(1, 1, 0, 0)).server(bytes(3, 1, 0, 0)));
    expect(reportOf(capture, '--spec', demo('op: op, partial: row')).totals.unanswered).toBe(1);
  });

  describe.each([
    ['http', bytes('GET / HTTP/1.1\n')],
    ['tls', bytes(0x17, 3, 3, 0, 2, 'a\n')],
  ])('bytes that look like %s', (foreign, message) => {
    const protocolsOn = (port, first = '') => {
      const text = `meta: {id: lines}\n-gridtap: {ports: 7100}\nseq: [${first}{id: text, terminator: 10}]`;
      const capture = captureOf(new Flow({ port }).client(message).server(message));
      return recordsOf(capture, '--spec', scratchFile('lines.ksy', text)).map(({ protocol }) => protocol);
    };
    test('belong to the description on its port', () => expect(protocolsOn(7100)).toEqual(['lines', 'lines']));
    test('keep their name elsewhere', () => expect(protocolsOn(7101)).toEqual([foreign]));
    test('keep it if they do not fit', () => expect(protocolsOn(7100, '{contents: Z}, ')).toEqual([foreign]));
  });
});

describe('several descriptions', () => {
  test('each gets the traffic on its port, and its fields are listed', () => {
    const specs = ['--spec', demo('ports: 7100', 'one'), '--spec', demo('ports: 7200', 'two')];
    const protocolOn = (port) =>
      recordsOf(captureOf(new Flow({ port }).client(bytes(1, 1, 0, 0))), ...specs)[0].protocol;
    expect([7100, 7200].map(protocolOn)).toEqual(['one', 'two']);
    expect(gridtap(['fields', '.tag', ...specs]).stdout).toMatch(/one\.tag.*two\.tag/s);
  });

  test('two with one id are refused', () => {
    const { status, stderr } = gridtap(['fields', '--spec', demo(''), '--spec', demo('op: op')]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('both have the id "demo"')]);
  });
});

describe('absolute imports', () => {
  const MAIN = 'meta: {id: main, imports: [/common/word]}\nseq: [{id: word, type: word}]';
  function library() {
    const root = scratchFolder();
    for (const [name, text] of Object.entries({
      'net/deep/main': MAIN,
      'common/word': 'meta: {id: word, imports: [letter]}\nseq: [{id: first, type: letter}]',
      'common/letter': 'meta: {id: letter}\nseq: [{id: code, type: u1}]',
    })) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, `${name}.ksy`), text);
    }
    return root;
  }

  test('are found above the file', () => {
    expect(gridtap(['fields', '--spec', join(library(), 'net/deep/main.ksy')]).stdout).toContain(
      'main.word.first.code',
    );
  });

  test('are found in any --spec-path, which the refusal suggests', () => {
    const args = ['fields', '--spec', scratchFile('main.ksy', MAIN)];
    expect(gridtap(args).stderr).toContain('cannot find the import /common/word; give --spec-path');
    const folders = ['--spec-path', library(), '--spec-path', scratchFolder()];
    expect(gridtap([...args, ...folders]).stdout).toContain('main.word.first.code');
    expect(gridtap([...args, '--spec-path', scratchFile('absent')]).stderr).toContain('there is no such folder');
  });
});
