import { appendFileSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { SecretWait } from '../../capture/tls/secret-wait.ts';
import { bytes } from '../support/bytes.ts';
import { SERVER_IDENTITY } from '../support/certificates.ts';
import { jsonLines, scratchFile, start, until } from '../support/cli.ts';
import { codesOf, decode, messagesIn } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { exchange, listen, recordingRelay } from '../support/network.ts';
import { captureOf, Flow, framesOf, pcapngBlocks } from '../support/packets.ts';

const LARGE = 'v'.repeat(40_000);

/** OpenSSL talks to itself on loopback, and a relay in between notes what passes. */
async function encrypted(version, ciphers) {
  const options = { minVersion: version, maxVersion: version, ciphers };
  const answer = (socket) =>
    socket.on('data', (request) => socket.write(kvak.found(request[4], request[4] === 2 ? LARGE : 'small')));
  const flow = new Flow();
  const port = await recordingRelay(await listen(createServer({ ...SERVER_IDENTITY, ...options }, answer)), flow);
  const client = connect({ host: '127.0.0.1', port, rejectUnauthorized: false, ...options });
  let keylog = '';
  client.on('keylog', (line) => {
    keylog += line;
  });
  for (const id of [1, 2, 3]) await exchange(client, kvak.get(id, `key${id}`), 12 + (id === 2 ? LARGE.length : 5));
  client.destroy();
  return { flow, keylog };
}

const valuesOf = (records) => records.flatMap(({ value }) => value ?? []);

describe.each([
  ['TLSv1.2', 'ECDHE-ECDSA-AES128-GCM-SHA256'],
  ['TLSv1.2', 'ECDHE-ECDSA-AES256-GCM-SHA384'],
  ['TLSv1.2', 'ECDHE-ECDSA-CHACHA20-POLY1305'],
  ['TLSv1.3', 'TLS_AES_128_GCM_SHA256'],
  ['TLSv1.3', 'TLS_AES_256_GCM_SHA384'],
  ['TLSv1.3', 'TLS_CHACHA20_POLY1305_SHA256'],
])('%s with %s', (version, cipher) => {
  test('is decrypted by its key log, or by the secrets in a pcapng', async () => {
    const { flow, keylog } = await encrypted(version, cipher);
    expect(valuesOf(await decode(flow.capture, { keylog }))).toEqual(['small', LARGE, 'small']);
    const ng = pcapngBlocks();
    const packets = framesOf(flow.segments).map(({ frame, micros }) => ng.packet(frame, micros));
    expect(valuesOf(await decode(bytes(ng.section(), ng.describe(1), ng.secrets(keylog), packets)))).toHaveLength(3);
  });

  test('carries on after a lost segment', async () => {
    const { flow, keylog } = await encrypted(version, cipher);
    const lost = flow.segments.findIndex(({ payload }) => payload.length > 5000);
    const records = await decode(captureOf(flow.segments.toSpliced(lost, 1)), { keylog });
    expect(records.flatMap(codesOf)).toContain('gap');
    expect(messagesIn(records).at(-1)).toMatchObject({ key: 'key3', value: 'small' });
  });
});

const otherKeys = readFileSync('samples/juno-tls.keylog', 'utf8');
const noticeOf = (records) =>
  records.map(({ protocol, diagnostics }) => `${protocol}: ${diagnostics[0].text}`).join('\n');

test("a real Juno client's connections are decrypted", async () => {
  const records = await decode('samples/juno-tls.pcapng', { keylog: otherKeys });
  expect(new Set(records.map(({ protocol }) => protocol))).toEqual(new Set(['juno']));
  expect(records.flatMap(codesOf)).toEqual([]);
});

test('a missing key, a wrong key and an unsupported cipher are named', async () => {
  const { flow, keylog } = await encrypted('TLSv1.3', 'TLS_AES_128_GCM_SHA256');
  expect(noticeOf(await decode(flow.capture))).toMatch(/^tls: .*--keylog/);
  expect(noticeOf(await decode(flow.capture, { keylog: otherKeys }))).toContain('no SERVER_TRAFFIC_SECRET_0');
  expect(noticeOf(await decode(flow.capture, { keylog: keylog.replace(/.{8}$/gm, '00000000') }))).toContain(
    'do not fit',
  );
  const cbc = await encrypted('TLSv1.2', 'ECDHE-ECDSA-AES128-SHA256');
  expect(noticeOf(await decode(cbc.flow.capture, { keylog: cbc.keylog }))).toContain('0xc023 is unsupported');
});

describe('a key log that grows', () => {
  /** Gives the command a connection's packets, and returns once a plain message behind them shows that it has them. */
  async function fed(flow, keylog) {
    const path = scratchFile('keylog', keylog);
    const running = start(['decode', '--format', 'json', '--keylog', path, '-']);
    const behind = new Flow({ clientPort: 40001 }).client(kvak.get(1, 'behind')).server(kvak.missing(1));
    running.child.stdin.write(captureOf([...flow.segments, ...behind.segments]));
    await until(() => running.stdout.includes('behind'));
    const finish = async () => {
      running.child.stdin.end();
      await running.exited;
      return jsonLines(running.stdout).filter(({ conn }) => conn === 1);
    };
    return { running, finish, append: (text) => appendFileSync(path, text) };
  }
  const timed = (records) => records.map(({ time, key, value, diagnostics }) => ({ time, key, value, diagnostics }));

  test.each([
    ['TLSv1.2', 'ECDHE-ECDSA-AES128-GCM-SHA256'],
    ['TLSv1.3', 'TLS_AES_256_GCM_SHA384'],
  ])('%s: a secret that is half written when its packet comes decrypts it, on a quiet source', async (...suite) => {
    const { flow, keylog } = await encrypted(...suite);
    const half = /^(?:CLIENT_RANDOM|SERVER_TRAFFIC_SECRET_0) \w+ \w{64}/m.exec(keylog);
    const cut = half.index + half[0].length;
    const { running, finish, append } = await fed(flow, keylog.slice(0, cut));
    append(keylog.slice(cut));
    await until(() => /key3|not decrypted/.test(running.stdout));
    const records = await finish();
    expect(valuesOf(records)).toEqual(['small', LARGE, 'small']);
    expect(records[0].time).toBeDefined();
    expect(timed(records)).toEqual(timed(await decode(flow.capture, { keylog })));
  });

  test('a secret that comes as the input ends is used', async () => {
    const { flow, keylog } = await encrypted('TLSv1.3', 'TLS_AES_128_GCM_SHA256');
    const { finish, append } = await fed(flow, '');
    const records = finish();
    append(keylog.trimEnd());
    expect(valuesOf(await records)).toEqual(['small', LARGE, 'small']);
  });

  test('a secret that never comes is named while the source is still open', async () => {
    const { flow } = await encrypted('TLSv1.3', 'TLS_AES_128_GCM_SHA256');
    const { running, finish } = await fed(flow, '');
    await until(() => running.stdout.includes('not decrypted'));
    expect(noticeOf(await finish())).toContain('no SERVER_TRAFFIC_SECRET_0');
  });

  test('the bytes held are bounded over all connections, and the longest waiting gives up first', () => {
    const wait = new SecretWait(new KeyLog());
    const played = [];
    for (const name of ['a', 'b', 'c', 'd']) {
      const waiter = { wanted: {}, retry: (isLastTry) => isLastTry && delete waiter.wanted };
      wait.hold(waiter, 6 * 2 ** 20, () => played.push(name));
    }
    expect(played).toEqual(['a', 'b']);
  });
});
