import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import * as tls from 'node:tls';
import pcapParser from 'pcap-parser';
import { describe, expect, test } from 'vitest';
import { guarded } from '../../capture/tap/guard.ts';
import { decodePcapParser } from '../../library/index.ts';
import { bytes, noise } from '../support/bytes.ts';
import { CLIENT_IDENTITY, SERVER_IDENTITY } from '../support/certificates.ts';
import { GRIDTAP, gridtapAsync, launch, recordsOf, scratchFile, start, until } from '../support/cli.ts';
import { all, codesOf, gist, messagesIn } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { dial, exchange, freePort, listen, listening, receive, serve, tapTo } from '../support/network.ts';
import { expectReplayedThroughTap } from '../support/replay.ts';

const answerGets = (socket) => socket.on('data', (request) => socket.write(kvak.found(request.readUInt32BE(1), 'v')));
const echo = (socket) => socket.pipe(socket);

async function expectAnswer(socket, id = 1) {
  expect(await exchange(socket, kvak.get(id, `key${id}`), 13)).toEqual(kvak.found(id, 'v'));
}

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

describe('the relay', () => {
  test.each(['juno-basic.pcap', 'juno-batch-snappy.pcap', 'kvak-basic.pcap'])('passes %s byte for byte', (name) =>
    expectReplayedThroughTap(`samples/${name}`),
  );

  test('listens on 127.0.0.1, serves many connections at once, and reports when it ends', async () => {
    const tap = await tapTo(await serve(answerGets));
    expect(tap.stderr).toMatch(/^listening on 127\.0\.0\.1:\d+\n/);
    await Promise.all(Array.from({ length: 200 }, () => expectAnswer(dial(tap.port))));
    expect(await tap.stop()).toBe(0);
    expect(
      new Set(
        tap
          .records()
          .filter(({ status }) => status === 'ok')
          .map(({ conn }) => conn),
      ).size,
    ).toBe(200);
    expect(tap.stderr).toMatch(/Operation.*\n.*Get +200/);
  });

  test('takes several routes and host names', async () => {
    const [first, second] = [await serve(answerGets), await serve(answerGets)];
    const routes = [
      '--listen',
      '0',
      '--to',
      `localhost:${first}`,
      '--listen',
      '127.0.0.1:0',
      '--to',
      `127.0.0.1:${second}`,
    ];
    const tap = await listening(start(['tap', ...routes, '--format', 'json', '-Y', 'kind == request']), 2);
    for (const port of tap.ports) await expectAnswer(dial(port));
    await tap.stop();
    expect(tap.records().map(({ dst }) => dst)).toEqual([`127.0.0.1:${first}`, `127.0.0.1:${second}`]);
  });

  test.runIf(hasIpv6)('speaks IPv6', async () => {
    const port = await serve(answerGets, '::1');
    const tap = await listening(start(['tap', '--listen', '[::1]:0', '--to', `[::1]:${port}`, '--format', 'json']));
    await expectAnswer(dial(tap.port, '::1'));
    await tap.stop();
    expect(tap.records()[0].dst).toBe(`[::1]:${port}`);
  });

  test('passes unknown bytes as they are, and a half-close', async () => {
    const sent = noise(3_000_000);
    const tap = await tapTo(
      await serve(async (socket) => socket.end(bytes(await all(socket.iterator({ destroyOnReturn: false }))))),
    );
    expect(Buffer.concat(await all(dial(tap.port).end(sent))).equals(sent)).toBe(true);
    await tap.stop();
    expect(tap.records()).toMatchObject([{ kind: 'notice', protocol: 'unknown' }]);
  });

  test('passes a reset on, both ways', async () => {
    const accepted = [];
    const tap = await tapTo(await serve((socket) => accepted.push(answerGets(socket))));
    const clients = [dial(tap.port)];
    await expectAnswer(clients[0]);
    await expectAnswer(clients[clients.push(dial(tap.port)) - 1]);
    const errors = Promise.all([once(clients[0], 'error'), once(accepted[1], 'error')]);
    accepted[0].resetAndDestroy();
    clients[1].resetAndDestroy();
    expect((await errors).map(([{ code }]) => code)).toEqual(['ECONNRESET', 'ECONNRESET']);
  });

  test.each(['client', 'server'])('holds the %s back while its peer does not read', async (sender) => {
    const accepted = [];
    const tap = await tapTo(await serve((socket) => accepted.push(socket)));
    const client = dial(tap.port);
    await until(() => accepted.length > 0);
    const [server] = accepted;
    const [writer, reader] = sender === 'client' ? [client, server] : [server, client];
    const chunk = noise(2 ** 20);
    let taken = 0;
    const writing = (async () => {
      for (; taken < 128; taken++) await new Promise((done) => writer.write(chunk, done));
    })();
    await sleep(700);
    expect(taken).toBeLessThan(100);
    expect((await receive(reader, 128 * chunk.length)).subarray(-chunk.length).equals(chunk)).toBe(true);
    await writing;
  });

  test('goes on while stdout is blocked, and then reports a gap', async () => {
    const tap = await tapTo(
      await serve((socket) => socket.on('data', (got) => socket.write(Buffer.alloc(got.length)))),
      ['--limit', 'tap-backlog-bytes=300k', '-Y', 'kind != response'],
      { readsOutput: false },
    );
    const client = dial(tap.port);
    const add = (id) => kvak.add(id, 'k', 'v'.repeat(20_000));
    for (let id = 1; id <= 500; id++) await exchange(client, add(id), add(id).length);
    tap.read();
    await until(() => tap.stdout.includes('fell behind'));
    expect(tap.records().filter(({ kind }) => kind === 'request').length).toBeLessThan(400);
    expect(await exchange(client, add(501), 20_016)).toHaveLength(20_016);
  });

  test("a fault in decoding costs that connection's decoding alone", () => {
    const at = { seconds: 0, nanos: 0 };
    const [seen, warnings] = [[], []];
    const open = ({ fromStart: isFaulty }) => ({
      data(_side, buffer, from) {
        seen.push(buffer[from]);
        if (isFaulty) throw new Error('boom');
      },
      transportEvent() {},
    });
    const sink = guarded({ open }, (text) => warnings.push(text));
    const connections = [true, false].map((fromStart) => sink.open({ fromStart }, at));
    for (const conn of [1, 2, 1, 2]) connections[conn - 1].data(0, Buffer.of(conn), 0, 1, at);
    expect(seen).toEqual([1, 2, 2]);
    expect(warnings).toEqual([expect.stringMatching(/^gap: .*boom/)]);
  });
});

describe('failures', () => {
  test('a refusing server is named, and other connections go on', async () => {
    const [good, bad] = [await serve(answerGets), await freePort()];
    const tap = await listening(
      start(['tap', '--listen', '0', '--to', `127.0.0.1:${good}`, '--listen', '0', '--to', `127.0.0.1:${bad}`]),
      2,
    );
    const client = dial(tap.ports[0]);
    await expectAnswer(client);
    await new Promise((done) => dial(tap.ports[1]).on('error', done).on('end', done).resume());
    await expectAnswer(client, 2);
    expect(await tap.stop()).toBe(0);
    expect(tap.stderr).toContain(`cannot reach 127.0.0.1:${bad}: connection refused`);
  });

  test('a port in use', async () => {
    const port = await serve(echo);
    const { status, stderr } = await gridtapAsync([
      'tap',
      '--listen',
      `${port}`,
      '--to',
      `127.0.0.1:${await freePort()}`,
    ]);
    expect([status, stderr]).toEqual([2, `gridtap: cannot listen on 127.0.0.1:${port}: the port is already in use\n`]);
  });

  test.each(['127.0.0.1', 'localhost'])('a tap aimed at itself as %s', async (host) => {
    const port = await freePort();
    const { status, stderr } = await gridtapAsync(['tap', '--listen', `${port}`, '--to', `${host}:${port}`]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('is the tap itself')]);
  });
});

describe('the recording', () => {
  async function recorded(name, signal) {
    const path = scratchFile(name);
    const tap = await tapTo(await serve(answerGets), ['--write', path]);
    const client = dial(tap.port);
    for (const id of [1, 2, 3]) await expectAnswer(client, id);
    if (signal === 'SIGKILL') await until(() => readFileSync(path).includes(kvak.found(3, 'v')));
    await tap.stop(signal);
    return { path, tap };
  }

  test.each([
    ['a.pcapng', '0a0d0d0a'],
    ['a.pcap', 'd4c3b2a1'],
  ])('%s is private, whole after Ctrl-C, and decodes to the same records', async (name, magic) => {
    const { path, tap } = await recorded(name, 'SIGINT');
    expect(readFileSync(path).toString('hex', 0, 4)).toBe(magic);
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(tap.records()).toHaveLength(6);
    expect(recordsOf(path).map(({ packet: _, ...rest }) => rest)).toEqual(tap.records());
  });

  test('pcap-parser reads the classic form', async () => {
    const { path, tap } = await recorded('a.pcap', 'SIGTERM');
    expect((await all(decodePcapParser(pcapParser.parse(path)))).map(gist)).toEqual(tap.records().map(gist));
  });

  test('is readable after a kill', async () => {
    expect(messagesIn(recordsOf((await recorded('a.pcapng', 'SIGKILL')).path))).toHaveLength(6);
  });

  test('overwrites only with --force', async () => {
    const path = scratchFile('a.pcapng', 'precious');
    const refused = await tapTo(await freePort(), ['-w', path]);
    expect([await refused.exited, refused.stderr]).toEqual([2, expect.stringContaining('--force')]);
    expect(readFileSync(path, 'utf8')).toBe('precious');
    await (await tapTo(await freePort(), ['-w', path, '--force'])).stop();
    expect([readFileSync(path).readUInt32BE(), statSync(path).mode & 0o777]).toEqual([0x0a0d0d0a, 0o600]);
  });

  test.runIf(existsSync('/dev/full'))('a full disk is reported, and the relay goes on', async () => {
    const tap = await tapTo(await serve(answerGets), ['-w', '/dev/full', '--force']);
    await until(() => tap.stderr.includes('the disk is full'));
    await expectAnswer(dial(tap.port));
    expect(await tap.stop()).toBe(2);
  });

  test('a file that can grow no more ends with a whole packet', async () => {
    const path = scratchFile('a.pcapng');
    const args = ['tap', '--listen', '0', '--to', `127.0.0.1:${await serve(answerGets)}`, '-w', path];
    const tap = await listening(
      launch('sh', ['-c', 'ulimit -f 8; exec "$@"', 'sh', process.execPath, GRIDTAP, ...args]),
    );
    const client = dial(tap.port);
    for (let id = 1; id <= 200; id++) await expectAnswer(client, id);
    await tap.stop();
    expect(tap.stderr).toContain('Recording has stopped');
    const { stdout, stderr } = await gridtapAsync(['decode', path]);
    expect([stdout.includes('key10'), stderr.includes('warning')]).toEqual([true, false]);
  });
});

describe('TLS', () => {
  const [cert, key, clientCert, clientKey] = [SERVER_IDENTITY, CLIENT_IDENTITY].flatMap((it) => [
    scratchFile('cert.pem', it.cert),
    scratchFile('key.pem', it.key),
  ]);
  const secureServer = (options) => listen(tls.createServer({ ...SERVER_IDENTITY, ...options }, answerGets));
  const secureClient = (port) =>
    tls.connect({ socket: dial(port), servername: 'server.test', ca: SERVER_IDENTITY.cert }).on('error', () => {});
  const trusting = ['--upstream-ca', cert, '--upstream-name', 'server.test'];

  test.each([
    ['towards the client', () => serve(answerGets), ['--tls-cert', cert, '--tls-key', key], secureClient],
    ['towards the server', secureServer, trusting, dial],
    ['unverified on request', secureServer, ['--upstream-insecure'], dial],
    ['on both sides', secureServer, [...trusting, '--tls-cert', cert, '--tls-key', key], secureClient],
    [
      'with a client certificate',
      () => secureServer({ requestCert: true, ca: CLIENT_IDENTITY.cert }),
      [...trusting, '--upstream-cert', clientCert, '--upstream-key', clientKey],
      dial,
    ],
  ])('%s', async (_name, server, args, client) => {
    const tap = await tapTo(await server(), args);
    await expectAnswer(client(tap.port));
    await tap.stop();
    expect(tap.records()).toMatchObject([{ key: 'key1' }, { value: 'v' }]);
  });

  test.each([
    [['--upstream-tls'], 'not trusted'],
    [['--upstream-ca', cert], 'is for another name'],
  ])('the server is verified: %s', async (args, complaint) => {
    const tap = await tapTo(await secureServer(), args);
    await expect(expectAnswer(dial(tap.port))).rejects.toThrow('closed');
    await tap.stop();
    expect(tap.stderr).toContain(complaint);
  });

  test('a split and truncated reply arrives before a clean close', async () => {
    const rules = ['split 2', 'truncate 7'].flatMap((action) => ['--inject', `${action} if kind == response`]);
    const tap = await tapTo(await secureServer(), [...trusting, '--tls-cert', cert, '--tls-key', key, ...rules]);
    const client = secureClient(tap.port);
    client.write(kvak.get(1, 'k'));
    expect(Buffer.concat(await client.toArray())).toEqual(kvak.found(1, 'v').subarray(0, 7));
  });

  test('without options it is relayed and named, with a hint', async () => {
    const tap = await tapTo(await secureServer());
    await expectAnswer(secureClient(tap.port));
    await tap.stop();
    expect(tap.records().flatMap(codesOf)).toEqual(['other-protocol']);
    expect(tap.records()[0]).toMatchObject({
      protocol: 'tls',
      diagnostics: [{ text: expect.stringContaining('--tls-cert') }],
    });
  });
});
