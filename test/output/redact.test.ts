import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parquetReadObjects } from 'hyparquet';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { authentication } from '../../dissectors/hazelcast/write.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { startTap } from '../../dist/index.js';
import { decodeMessage } from '../../library/index.ts';
import { namesOf } from '../../output/redact/record.ts';
import { Redactor } from '../../output/redact/redactor.ts';
import { gridtapInThread, jsonLines } from '../support/cli.ts';
import { decode, nodesOf } from '../support/decode.ts';
import { hazelcast } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';
import { leaksIn, reportsOf } from '../support/redaction.ts';

const folder = await mkdtemp(join(tmpdir(), 'gridtap-redact-'));
afterAll(() => rm(folder, { recursive: true }));
const run = (...args) => gridtapInThread(['decode', ...args]);
const SECRET = 'a secret of more than sixteen bytes';
const MAP = 'samples/hazelcast-map.pcap';

/** Without the names of types, which stay. */
function leavesOf(value) {
  if (typeof value !== 'object' || value === null) return value === undefined || value === null ? [] : [`${value}`];
  return Object.entries(value).flatMap(([name, member]) => (name === '$type' ? [] : leavesOf(member)));
}

/** Shorter texts and numbers turn up by chance, in sizes and times. */
const isTelling = (text) => text !== 'false' && text.length >= (/^[-\d.]+$/.test(text) ? 7 : 5);

/** Their `value` is the name of a cluster, target or class, or the id of a listener or server, all of which stay. */
const CARRY_NAMES =
  `Client.Authentication Client.LocalBackupListener Client.SendSchema BINARY_TYPE_NAME_PUT BINARY_TYPE_GET
  CACHE_GET_NAMES META_PARAMS TABLE_GET_QUALIFIED`.split(/\s+/);

/** Words of the protocols themselves, which a value may happen to be. */
const MEANINGS = new Set(
  PROTOCOLS.flatMap((it) => [...it.catalogue().allFields.values()].flatMap(({ names = {} }) => Object.values(names))),
);

describe('no key or value of a sample is in any format', () => {
  const FURTHER = {
    'memcached.pcap': ['--spec', 'samples/memcached.ksy'],
    'juno-tls.pcapng': ['--keylog', 'samples/juno-tls.keylog'],
    'juno-encrypted.pcap': ['--keystore', 'samples/juno-encrypted.keystore.toml'],
  };
  const cases = readdirSync('samples', { recursive: true })
    .filter((name) => name.includes('.pcap'))
    .map((name) => [`samples/${name}`, ...(FURTHER[name] ?? [])]);
  test.each(cases)('%s', async (...input) => {
    const real = jsonLines(run(...input, '--format', 'json').stdout);
    const names = real.map(({ target, clientName, op, keyType, valueType, statement, src, dst }) =>
      [target, clientName, op, keyType, valueType, statement, src, dst].join(' '),
    );
    const carried = real.filter(({ op }) => CARRY_NAMES.includes(op)).flatMap(({ value }) => leavesOf(value));
    const staying = [...new Set([...names, ...carried])].join('\n');
    const data = [...new Set(real.flatMap(({ key, value }) => leavesOf([key, value])))];
    const sought = data.filter((text) => isTelling(text) && !staying.includes(text) && !MEANINGS.has(text));

    const parquet = join(folder, 'records.parquet');
    run(...input, '--redact', '--format', 'parquet', '-o', parquet);
    const rows = await parquetReadObjects({ file: new Uint8Array(readFileSync(parquet)).buffer });
    const columns = ['key', 'keys', 'value', 'values', 'fields', 'content', 'error', 'diagnostics'].flatMap((it) => [
      '-e',
      it,
    ]);
    const formats = [[], ['-V', '--framing'], ['--format', 'json', '--ranges'], ['--format', 'csv'], columns];
    const results = formats.map((format) => run(...input, '--redact', ...format));
    expect(results.map(({ status }) => status)).toEqual(formats.map(() => 0));
    expect(
      jsonLines(results[2].stdout).map(({ n, size, latencyUs, request }) => [n, size, latencyUs, request]),
    ).toEqual(real.map(({ n, size, latencyUs, request }) => [n, size, latencyUs, request]));
    const all = [...results.flatMap(({ stdout, stderr }) => [stdout, stderr]), ...rows.flatMap(Object.values)].join(
      '\n',
    );
    expect(all).not.toContain('internal-error');
    const leaks = sought.filter((text) => all.includes(text) || all.includes(Buffer.from(text).toString('hex')));
    const holder = (text) => real.find(({ key, value }) => leavesOf([key, value]).includes(text));
    expect(leaks.map((text) => `${holder(text).op}: ${text}`)).toEqual([]);
  });
});

test('a field without a declaration shows its size and nothing below it', async () => {
  const records = await decode(MAP, { redact: true, ranges: true, filter: 'op == Map.Get && key == France' });
  const nodes = records.flatMap(({ tree }) => nodesOf(tree));
  expect(nodes.find(({ name }) => name === 'hazelcast.name').value).toBe('capitals');
  expect(nodes.find(({ name }) => name === 'hazelcast.key').value).toBe(records[0].key);
  expect(nodes.find(({ name }) => name === 'hazelcast.header.partitionId').value).toEqual({ bytes: 4 });
  expect(nodes.filter(({ name }) => name.startsWith('hazelcast.data.'))).toEqual([]);
  expect(records[1].value).toEqual({ $type: 'string', bytes: expect.any(Number) });
});

test('a description declares nothing', () => {
  const { stdout } = run('samples/memcached.pcap', '--spec', 'samples/memcached.ksy', '--redact', '--format', 'json');
  const [first] = jsonLines(stdout);
  expect(first).toMatchObject({ op: 'set', id: expect.stringMatching(/^id-/) });
  expect(first.fields.opcode).toEqual({ bytes: 1 });
});

test.each(PROTOCOLS.map((it) => [it.name, it]))('%s declares only fields that it has', (name, protocol) => {
  const { disclosures, allFields } = protocol.catalogue();
  expect([...disclosures.keys()].filter((path) => !allFields.has(`${name}.${path}`))).toEqual([]);
});

test('pseudonyms are the same with a key file, and differ without', async () => {
  const file = join(folder, 'secret');
  writeFileSync(file, `${SECRET}\n`);
  const keys = (...more) => run(MAP, '--redact', '-Y', 'key == France', '-e', 'key', ...more).stdout;
  expect(new Set(keys().trim().split('\n')).size).toBe(1);
  expect(keys()).not.toBe(keys());
  expect(keys('--redact-key', file)).toBe(keys('--redact-key', file));
  const [{ key }] = await decode(MAP, { redact: true, redactKey: SECRET, filter: 'key == France' });
  expect(keys('--redact-key', file)).toContain(key);
  expect(run(MAP, '--redact', '--redact-key', file, '-o', file).stderr).toContain('it is also an input');
  const redactor = new Redactor(SECRET);
  expect(redactor.key('7', 'long')).not.toBe(redactor.key('7', 'string'));
  expect(() => new Redactor('short')).toThrow('at least 16 bytes');
});

test.each([
  ["SELECT a FROM t WHERE b = 'x' /* y */ AND c > .5 AND d = TRUE", 'SELECT a FROM t WHERE b = ? AND c > ? AND d = ?'],
  ['SELECT "a" FROM t WHERE b = "Ada"', 'SELECT "a" FROM t WHERE b = ?'],
  ['name = Ada AND city IN (Paris, Rome)', 'name = ? AND city IN (?)'],
  ["SELECT a FROM t WHERE b = 'O'Brien'", '(withheld)'],
  ['SELECT a FROM t WHERE b = ?Brien?', '(withheld)'],
  ['SELECT a FROM t WHERE b = ada@example.com', '(withheld)'],
])('the shape of %s', (statement, shape) => {
  expect(new Redactor().statement(statement)).toBe(shape);
});

test('an error keeps only its class or code', () => {
  const redactor = new Redactor();
  expect(redactor.error('no row for Ada', 'FAILED')).toBe('FAILED');
  expect(redactor.error('java.lang.IllegalStateException: Ada')).toBe('java.lang.IllegalStateException');
  expect(redactor.error('ada.example.Com')).toBe('(withheld)');
});

test('what cannot be redacted is refused', async () => {
  for (const option of [['-x'], ['-w', join(folder, 'out.pcapng')], ['--show-secrets']]) {
    const { status, stdout, stderr } = run(MAP, '--redact', ...option);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toContain(`${option[0]} cannot go with --redact`);
  }
  expect(run(MAP, '--redact-key', MAP).stderr).toContain('needs --redact');
  expect(gridtapInThread(['view', MAP, '--redact']).stderr).toContain('cannot redact');
  expect(() => decode(MAP, { redact: true, showSecrets: true })).toThrow('cannot go with "redact"');
});

/** A KVAK request for the key "customer". */
const REQUEST = Buffer.concat([Buffer.from('01000000010300000008', 'hex'), Buffer.from('customer')]);

test('a diagnostic loses its own words', () => {
  const cut = REQUEST.subarray(0, 7);
  const [real] = decodeMessage(cut, { protocol: 'kvak' }).diagnostics;
  const [shown] = decodeMessage(cut, { protocol: 'kvak', redact: true }).diagnostics;
  expect(shown.code).toBe(real.code);
  expect(shown.text).not.toBe(real.text);
});

test('the hint about bulk calls does not repeat the key', () => {
  const [key] = run(MAP, '-Y', 'op == Map.PutAll', '-e', 'keys').stdout.split(/[,\n]/);
  const { stderr } = run(MAP, '--redact', '-Y', `key == "${key}"`);
  expect(stderr).toContain('passed over');
  expect(stderr).not.toContain(key);
});

test("a tap's filters and rules cannot confirm a guess", async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const tap = await startTap({ to: `127.0.0.1:${server.address().port}`, protocol: 'kvak', redact: true });
  const client = connect(tap.address);
  onTestFinished(async () => {
    client.destroy();
    await tap.close();
    server.close();
  });
  client.write(REQUEST);
  const [socket] = await once(server, 'connection');
  await once(socket, 'data');

  const [{ key }] = await tap.records('kind == request');
  expect(key).toMatch(/^key-/);
  expect(await tap.records(`key == "${key}"`)).toHaveLength(1);
  expect(await tap.records('key == customer || kvak.key contains cust')).toEqual([]);
  await expect(tap.inject('drop if key == customer')).rejects.toThrow('cannot test keys');
  await expect(tap.inject('drop if kvak.key contains c')).rejects.toThrow('cannot test keys');
  await tap.inject('drop if op == Get');
});

test('a name whose length is wrong does not give away the key that it runs into', () => {
  const puts = jsonLines(run(MAP, '-Y', 'op == Map.Put && kind == request', '--format', 'json').stdout);
  const { target, key } = puts.find((it) => typeof it.key === 'string');
  const capture = readFileSync(MAP);
  // The name's frame grows by the key's frame, which follows it.
  const keyAt = capture.indexOf(key);
  const nameFrame = capture.lastIndexOf(target, keyAt) - 6;
  capture.writeInt32LE(keyAt + key.length - nameFrame, nameFrame);
  const path = join(folder, 'overrun.pcap');
  writeFileSync(path, capture);
  expect(run(path, '-e', 'target').stdout).toContain(key);

  const outputs = [
    run(path, '--redact', '--format', 'json'),
    run(path, '--redact', '-V'),
    gridtapInThread(['stats', path, '--redact', '--format', 'json']),
    gridtapInThread(['watch', path, '--redact', '--format', 'json']),
  ];
  expect(outputs[0].stdout).toMatch(/"target":"name-[0-9a-f]{12}"/);
  for (const { stdout } of outputs) {
    expect(stdout).toContain(target);
    expect(stdout).not.toContain(key);
  }
});

test("nor does a client's name", async () => {
  const flow = new Flow({ port: 5701 }).client(authentication({}, 'web\x0c\0\0\0\0\0zqmark'));
  flow.client(hazelcast.get(9, 'k')).server(hazelcast.response(0x010200, 9, hazelcast.null));
  const path = join(folder, 'overrun-client.pcap');
  writeFileSync(path, flow.capture);
  const decodes = [['-V'], ['--format', 'json'], ['-e', 'clientName']].map((format) => ['decode', path, ...format]);
  for (const command of decodes) expect(gridtapInThread(command).stdout).toContain('zqmark');
  for (const command of [...decodes, ...reportsOf(path)]) {
    const { status, stdout } = gridtapInThread([...command, '--redact']);
    expect([status, leaksIn(stdout, ['zqmark'])]).toEqual([0, []]);
  }
  expect((await decode(path, { redact: true })).at(-1).clientName).toMatch(/^name-[0-9a-f]{12}$/);
});

test('nor does an operation that is named after its class', () => {
  expect(namesOf({ op: 'com.example.Task\0zqmark', connection: {} }, new Redactor()).op).toMatch(/^name-[0-9a-f]{12}$/);
});
