import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { be32, bytes } from '../support/bytes.ts';
import { gridtap, recordsOf, reportOf, scratchFile } from '../support/cli.ts';
import { hazelcast, ignite, kvak } from '../support/messages.ts';
import { captureOf, Flow } from '../support/packets.ts';
import { stride } from '../support/runs.ts';

const CAPTURES = readdirSync('samples').filter((name) => /\.pcap(?:ng|\.gz)?$/.test(name));
const OPTIONS = {
  'juno-tls.pcapng': ['--keylog', 'samples/juno-tls.keylog'],
  'memcached.pcap': ['--spec', 'samples/memcached.ksy'],
};
const MAP = 'samples/hazelcast-map.pcap';

const essence = ({ time, src, kind, op, target, key, keyType, value, valueType, status, latencyUs, statement }) =>
  JSON.stringify({ time, src, kind, op, target, key, keyType, value, valueType, status, latencyUs, statement });

function extract(capture, ...args) {
  const path = scratchFile('extract.pcapng');
  return { path, ...gridtap(['decode', capture, '-w', path, ...args]) };
}

test.each(CAPTURES)('records of %s decode from their extract as they did from the whole', (name) => {
  const [capture, options] = [`samples/${name}`, OPTIONS[name] ?? []];
  const messages = recordsOf(capture, ...options).filter(({ kind }) => kind !== 'notice');
  for (const part of [0.6, 0.3, 1, 0.9].filter((_, index) => index % stride(4) === 0)) {
    const chosen = messages
      .filter((_, index) => index % 97 === Math.floor(part * Math.min(96, messages.length - 1)))
      .slice(-20);
    const { path } = extract(capture, ...options, '-Y', chosen.map(({ n }) => `n == ${n}`).join(' || '));
    const found = new Set(recordsOf(path, ...options).map(essence));
    expect(chosen.map(essence).filter((record) => !found.has(record))).toEqual([]);
  }
});

test('it holds the login and the exchange, only its owner may read it, and the report calls it an extract', () => {
  const { path } = extract(MAP, '-Y', 'n == 27');
  const messages = recordsOf(path).filter(({ kind }) => kind !== 'notice');
  expect(messages.map(({ op }) => op)).toEqual([
    'Client.Authentication',
    'Client.Authentication',
    'Map.Get',
    'Map.Get',
  ]);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  const gaps = reportOf(path).findings.filter(({ code }) => code === 'capture-gaps');
  expect(gaps).toHaveLength(1);
  expect(JSON.stringify(gaps)).toContain('is an extract');
});

test('it warns of credentials, which are in the packet but in no comment', () => {
  const { path, stderr } = extract('samples/kvak-basic.pcap', '-Y', 'op == Get');
  expect(stderr).toContain('holds credentials');
  expect(readFileSync(path, 'latin1').split('hunter2-lab')).toHaveLength(2);
  expect(extract('samples/juno-basic.pcap').stderr).not.toContain('credentials');
});

const thenLogin = (flow) => flow.client(ignite.hello).server(ignite.welcome);
const socks = (password) =>
  new Flow({ port: 1080 })
    .client(bytes(5, 1, 2))
    .server(bytes(5, 2))
    .client(bytes(1, 3, 'ada', password.length, password))
    .server(bytes(1, 0))
    .client(bytes(5, 1, 0, 1, 127, 0, 0, 1, 0x2a, 0x30))
    .server(bytes(5, 0, 0, 1, Buffer.alloc(6)));
const connect = (header) =>
  new Flow({ port: 3128 })
    .client(bytes(`CONNECT db:10800 HTTP/1.1\r\n${header}\r\n\r\n`))
    .server(bytes('HTTP/1.1 200 OK\r\n\r\n'));
function memberBody(text) {
  const operation = bytes(
    [0, -2].map(be32),
    1,
    [-10002, 5].map(be32),
    Buffer.alloc(24),
    be32(60000),
    be32(text.length),
    text,
  );
  return new Flow().client(bytes('HZC', 4, 0, 0x81, be32(-1), be32(operation.length), operation));
}
const sql = (text) => new Flow().client(hazelcast.request(0x210400, 1, Buffer.alloc(14), hazelcast.frame(0, text)));

test.each([
  ['a SOCKS5 login', true, thenLogin(socks('x')), []],
  ['a SOCKS5 login with no password', false, thenLogin(socks('')), []],
  ["an HTTP proxy's login", true, thenLogin(connect('proxy-authorization: Basic YTp4')), []],
  ['an HTTP proxy with no login', false, thenLogin(connect('Host: db')), []],
  ["a secret in a member's opaque body", true, memberBody("OPTIONS ('password'='x')"), []],
  ['a harmless opaque body', false, memberBody("OPTIONS ('size'='5')"), []],
  ['a password that is shown', true, sql("CREATE USER a PASSWORD 'x'"), ['--show-secrets', '--protocol', 'hazelcast']],
])('of %s it warns: %s', (_, warns, { capture }, options) => {
  const { stderr, status } = extract(scratchFile('in.pcap', capture), '-Y', 'kind == request', ...options);
  expect([status, stderr.includes('holds credentials')]).toEqual([0, warns]);
});

test('it replaces no input, and another capture only with --force', () => {
  const path = scratchFile('old.pcap', readFileSync(MAP));
  expect(gridtap(['decode', path, '-w', path, '--force']).stderr).toContain('it is also an input');
  expect(gridtap(['decode', MAP, '-w', path]).stderr).toContain('--force overwrites it');
  expect(readFileSync(path)).toEqual(readFileSync(MAP));
  expect(gridtap(['decode', MAP, '-w', path, '--force']).stderr).toContain('wrote');
});

test('a pipe is refused, and no match makes no file', () => {
  const path = scratchFile('none.pcapng');
  expect(gridtap(['decode', '-', '-w', path], { input: readFileSync(MAP) })).toMatchObject({ status: 2, stdout: '' });
  expect(gridtap(['decode', MAP, '-Y', 'n == 0', '-w', path], {}).stderr).toContain('is not written');
  expect(existsSync(path)).toBe(false);
});

test.each([7, 50, 333])('messages that are cut into reordered packets of %i bytes keep their nanoseconds', (size) => {
  const flow = new Flow();
  for (let first = 1; first < 200; first += 40) {
    const ids = Array.from({ length: 40 }, (_, index) => first + index);
    const sides = [ids.map((id) => kvak.get(id, `key${id}`)), ids.map((id) => kvak.found(id, `value${id}`))];
    for (const [side, all] of sides.map((messages) => Buffer.concat(messages)).entries())
      for (let at = 0; at < all.length; at += size) flow.send(side, all.subarray(at, at + size));
  }
  const { segments } = flow;
  for (let at = 5; at + 1 < segments.length; at += 7) {
    const [one, next] = segments.slice(at, at + 2);
    segments.splice(at, 2, { ...next, micros: one.micros }, { ...one, micros: next.micros });
  }
  const capture = scratchFile('cut.pcap', captureOf(segments, { nanos: true }));
  for (const id of [41, 77, 120, 155, 200].filter((_, index) => index % stride(2) === 0)) {
    const filter = ['-Y', `key == key${id}`];
    const { path } = extract(capture, ...filter);
    const messages = (file, ...args) => recordsOf(file, ...args).filter(({ kind }) => kind !== 'notice');
    expect(messages(path, ...filter).map(essence)).toEqual(messages(capture, ...filter).map(essence));
    expect(messages(path).length).toBeLessThan(250);
  }
});

test('a reply after a hole is read in its turn, though nothing follows it on its connection', () => {
  const { path } = extract('bench/captures/hazelcast.pcap.gz', '-Y', 'status == error');
  const records = recordsOf(path);
  const times = records.map(({ time }) => time);
  expect(records.filter(({ status }) => status === 'error').length).toBeGreaterThan(2);
  expect(times).toEqual(times.toSorted());
});
