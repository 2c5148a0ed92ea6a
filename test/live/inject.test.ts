import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { piecesOf } from '../../live/tap/outlet.ts';
import { RecordStore } from '../../tui/store/record-store.ts';
import { bytes, le32, le64 } from '../support/bytes.ts';
import { gridtap, recordsOf, reportOf, scratchFile, start, until } from '../support/cli.ts';
import { codesOf, conversationOf, expectFullyDecoded, messagesIn, SAMPLES, trafficOf } from '../support/decode.ts';
import { ignite, kvak } from '../support/messages.ts';
import { dial, exchange, listening, receive, serve, tapTo } from '../support/network.ts';

const injecting = (rules) => rules.flatMap((rule) => ['--inject', rule]);
const injections = (records) => records.filter((record) => codesOf(record).includes('injected'));
const REPLY_SIZE = kvak.found(1, 'v').length;

function eachPacket(socket, handle) {
  let pending = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    for (
      ;
      pending.length >= 10 && pending.length >= 10 + pending.readUInt32BE(6);
      pending = pending.subarray(10 + pending.readUInt32BE(6))
    )
      handle(pending.readUInt32BE(1), pending[5]);
  });
}

/** A tap before a KVAK server. `seen` and `answered` are the ids that came to the server and to the client. */
async function stage(rules, args = []) {
  const [seen, answered, endings] = [[], [], []];
  const port = await serve((socket) => {
    eachPacket(socket, (id, type) => {
      seen.push(id);
      socket.write(type === 3 ? kvak.found(id, 'v') : kvak.packet(id, type + 1, 1));
    });
    socket.on('end', () => endings.push('fin')).on('error', ({ code }) => endings.push(code));
  });
  const tap = await tapTo(port, [...injecting(rules), ...args]);
  const client = dial(tap.port);
  eachPacket(client, (id) => answered.push(id));
  return { tap, client, seen, answered, endings };
}

/** A tap, and both ends of a connection through it. */
async function between(args) {
  const sockets = [];
  const tap = await tapTo(await serve((socket) => sockets.push(socket)), args);
  sockets.push(dial(tap.port));
  await until(() => sockets.length === 2);
  return { tap, client: sockets[0], server: sockets[1] };
}

test('a delay holds one message of an exchange, lets others pass, and is not the latency of the server', async () => {
  const { tap, client, seen, answered } = await stage(['delay 1s if key == slow']);
  const begun = performance.now();
  client.write(bytes(kvak.get(1, 'slow'), kvak.get(2, 'quick')));
  await until(() => answered.length === 2);
  expect(performance.now() - begun).toBeGreaterThanOrEqual(1000);
  expect([seen, answered]).toEqual([
    [2, 1],
    [2, 1],
  ]);
  await tap.stop();
  expect(injections(tap.records())).toMatchObject([
    {
      kind: 'notice',
      op: 'Get',
      diagnostics: [{ text: 'injected delay: the tap holds the Get request with id 1 for 1.00s' }],
    },
  ]);
  expect(tap.records().findLast(({ kind }) => kind === 'response').latencyUs).toBeLessThan(1e6);
});

test('nothing passes a held login, and a close waits for what is held', async () => {
  const { client, seen, endings } = await stage(['delay 200ms if op == Auth', 'delay 400ms if key == last']);
  client.end(bytes(kvak.auth(1, 'key'), kvak.get(2, 'last'), kvak.get(3, 'k')));
  await until(() => endings.length > 0);
  expect([seen, endings]).toEqual([[1, 3, 2], ['fin']]);
});

test('with no filter a rule spares logins, and the report and the recording keep its faults apart', async () => {
  const recording = scratchFile('faults.pcapng');
  const { tap, client, seen, answered } = await stage(['drop once', 'error'], ['-w', recording]);
  client.write(
    bytes(
      kvak.auth(1, 'key'),
      Array.from({ length: 30 }, (_, i) => kvak.get(2 + i, 'k')),
    ),
  );
  await until(() => answered.length === 30);
  expect([seen, answered.includes(2)]).toEqual([[1], false]);
  client.end();
  await tap.stop();
  expect(tap.stderr).toContain("The tap injected 30 faults: 29 by 'error', 1 by 'drop once'");
  expect(tap.stderr).not.toMatch(/\d errors\b.*notices/);
  const report = reportOf(recording);
  expect(report.totals).toMatchObject({ requests: 1, errors: 0, unanswered: 0 });
  expect(report.findings.map(({ code }) => code)).toEqual(['clear-text-credentials', 'injected']);
  expect(report.coverage.undecodedBytes).toBe(0);
  const shown = (records) => records.map(({ kind, id, status, diagnostics }) => ({ kind, id, status, diagnostics }));
  expect(shown(recordsOf(recording))).toEqual(shown(tap.records()));
  expect(
    tap
      .records()
      .filter(({ id }) => id === '3')
      .map((it) => [it.kind, ...codesOf(it)]),
  ).toEqual([
    ['request', 'not-relayed'],
    ['notice', 'injected'],
    ['response', 'not-relayed'],
  ]);
});

test('a dropped response is a write that happened', async () => {
  const { client, seen, answered } = await stage(['drop if kind == response && op == Add']);
  client.write(bytes(kvak.add(1, 'k', 'v'), kvak.get(2, 'k')));
  await until(() => answered.length > 0);
  expect([seen, answered]).toEqual([[1, 2], [2]]);
});

test("a reset reaches both sides, and what it cuts off is not the server's fault", async () => {
  const recording = scratchFile('reset.pcapng');
  const { tap, client, server } = await between([...injecting(['reset if key == cut']), '-w', recording]);
  client.write(kvak.get(1, 'open'));
  await receive(server, kvak.get(1, 'open').length);
  const errors = Promise.all([client, server].map((socket) => once(socket.resume(), 'error')));
  client.write(kvak.get(2, 'cut'));
  expect((await errors).map(([{ code }]) => code)).toEqual(['ECONNRESET', 'ECONNRESET']);
  await tap.stop();
  expect(tap.records().at(-1)).toMatchObject({
    id: '1',
    diagnostics: [{ text: 'unanswered: the tap reset the connection' }],
  });
  expect(reportOf(recording)).toMatchObject({ findings: [{ code: 'injected' }], connections: [{ closedBy: 'tap' }] });
});

test('a real fault is neither hidden by an injected one nor put down to it', async () => {
  const recording = scratchFile('both.pcapng');
  const port = await serve((socket) =>
    eachPacket(socket, (id) => (id === 1 ? socket.write(kvak.found(1, 'v')) : id === 9 && socket.end())),
  );
  const tap = await tapTo(port, [...injecting(['delay 1ms once', 'reset if key == cut']), '-w', recording]);
  const [stalled, closed] = [dial(tap.port), dial(tap.port)];
  for (const client of [stalled, closed]) await exchange(client, kvak.get(1, 'k'), REPLY_SIZE);
  closed.write(kvak.get(9, 'k'));
  await once(closed.resume(), 'end');
  stalled.write(kvak.get(2, 'k'));
  await sleep(1500);
  stalled.write(kvak.get(3, 'cut'));
  await once(stalled.resume(), 'error');
  await tap.stop();
  const findings = reportOf(recording).findings.map(({ code, cause }) => `${code} ${cause}`);
  expect(findings).toContain('server-stalled undefined');
  expect(findings.join()).toMatch(/closed-without-answer (?!injected)/);
});

test('a request that is still held at the end is shown', async () => {
  const { tap, client, seen } = await stage(['delay 1h']);
  client.write(kvak.get(1, 'k'));
  await until(() => tap.records().length > 0);
  await tap.stop();
  expect([seen, tap.records().map((it) => [it.kind, ...codesOf(it)])]).toEqual([
    [],
    [
      ['notice', 'injected'],
      ['request', 'not-relayed'],
    ],
  ]);
});

test('a seed repeats the choices of a percentage, and an exchange has one chance', async () => {
  async function survivors(seed) {
    const { tap, client, seen, answered } = await stage(['drop 30% if key == k'], seed ? ['--seed', seed] : []);
    client.write(
      bytes(
        Array.from({ length: 400 }, (_, i) => kvak.get(1 + i, 'k')),
        kvak.get(401, 'last'),
      ),
    );
    await until(() => answered.includes(401));
    expect(answered).toEqual(seen);
    return [seen, /--seed (\d+)/.exec(tap.stderr)?.[1]];
  }
  const [first, seed] = await survivors();
  expect(Math.abs(first.length - 281)).toBeLessThan(60);
  expect((await survivors(seed))[0]).toEqual(first);
  expect((await survivors(`${(Number(seed) + 1) % 2 ** 32}`))[0]).not.toEqual(first);
});

test('a message that comes a byte at a time is still one', async () => {
  const { client, seen, answered } = await stage(['error if key == b']);
  for (const byte of bytes(kvak.get(1, 'a'), kvak.get(2, 'b'), kvak.get(3, 'c'))) {
    client.write(Buffer.of(byte));
    await sleep(1);
  }
  await until(() => answered.length === 3);
  expect(seen).toEqual([1, 3]);
});

test.each([
  ['another protocol', bytes('GET / HTTP/1.1\r\n\r\n')],
  ['a first byte alone', bytes(1)],
  ['a message that never ends', kvak.get(1, 'key').subarray(0, -1)],
  ['a malformed message', bytes(kvak.auth(1, 'key'), kvak.packet(2, 5, 0xff, 0xff, 0xff, 0xff, 1))],
  ['lost framing', bytes(kvak.auth(1, 'key'), Buffer.alloc(100, 0xee), kvak.get(2, 'k'))],
])('what is not understood passes unchanged: %s', async (_, sent) => {
  const { client, server } = await between(injecting(['drop']));
  client.write(sent);
  expect(await receive(server, sent.length)).toEqual(sent);
});

test('an injected error waits for the end of a reply that has begun', async () => {
  const { tap, client, server } = await between(injecting(['error if key == bad']));
  const reply = kvak.found(1, 'v');
  client.write(kvak.get(1, 'good'));
  await receive(server, 14);
  server.write(reply.subarray(0, 11));
  expect(await receive(client, 11)).toEqual(reply.subarray(0, 11));
  client.write(kvak.get(2, 'bad'));
  await until(() => injections(tap.records()).length > 0);
  server.write(reply.subarray(11));
  expect(await receive(client, REPLY_SIZE - 11 + 12)).toEqual(bytes(reply.subarray(11), kvak.packet(2, 4, 2, 3)));
});

test('a held request is forwarded before a message that stops in the middle', async () => {
  const { tap, client, server } = await between(injecting(['delay 1500ms if key == held']));
  const sent = bytes(kvak.get(1, 'held'), kvak.get(2, 'unfinished').subarray(0, -3));
  client.write(sent);
  expect(await receive(server, sent.length)).toEqual(sent);
  await tap.stop();
  expect(tap.records().filter(({ kind }) => kind === 'request')).toMatchObject([{ key: 'held' }]);
});

describe('JDBC', async () => {
  const [hello, welcome] = (await conversationOf('samples/ignite-jdbc-types.pcap')).map(({ bytes: sent }) => sent);
  const execute = (id, sql) =>
    ignite.sized(2, le64(id), ignite.string('PUBLIC'), le32(1024), le32(0), ignite.string(sql), le32(0), 1, 2, 0, 0);
  const updated = (cursor) => ignite.sized(le32(0), 1, 2, le64(cursor), 0, le64(1), 0, 0, 0);
  const error = ignite.sized(le32(1), ignite.string('injected by gridtap'), 0, 0);
  const [good, bad, later] = ['good', 'bad', 'later'].map((table, i) => execute(1 + i, `delete from ${table}`));
  const FAILS_BAD = 'error if statement contains bad';

  async function loggedIn(rules) {
    const ends = await between(injecting(rules));
    ends.client.write(hello);
    await receive(ends.server, hello.length);
    ends.server.write(welcome);
    await receive(ends.client, welcome.length);
    return ends;
  }

  test.each([
    ['a slow reply', []],
    ['a held reply', ['delay 300ms once if kind == response && op == QRY_EXEC']],
    ['a slow reply, after a delay of its own', ['delay 1ms if statement contains bad']],
  ])('an error keeps its place behind %s', async (_, rules) => {
    const { tap, client, server } = await loggedIn([...rules, FAILS_BAD]);
    client.write(bytes(good, bad, later));
    await receive(server, good.length);
    await sleep(100);
    expect(await exchange(server, updated(1), later.length)).toEqual(later);
    server.write(updated(3));
    const expected = bytes(updated(1), error, updated(3));
    expect(await receive(client, expected.length)).toEqual(expected);
    await tap.stop();
    const replies = tap.records().filter(({ kind, op }) => kind === 'response' && op === 'QRY_EXEC');
    expect(replies.map(({ id, status }) => `${id} ${status}`)).toEqual(['1 ok', '2 error', '3 ok']);
  });

  test('an error keeps its place behind a reply in pieces', async () => {
    const { client, server } = await loggedIn(['split 1 if kind == response && op == QRY_EXEC', FAILS_BAD]);
    client.write(bytes(good, bad));
    await receive(server, good.length);
    server.write(updated(1));
    expect(await receive(client, updated(1).length + error.length)).toEqual(bytes(updated(1), error));
  });

  test('an error does not wait for the reply to a dropped request', async () => {
    const { client } = await loggedIn(['drop if statement contains good', FAILS_BAD]);
    expect(await exchange(client, bytes(good, bad), error.length)).toEqual(error);
  });

  test('a request whose error still waits at the end is shown', async () => {
    const { tap, client, server } = await loggedIn([FAILS_BAD]);
    client.write(bytes(good, bad));
    await receive(server, good.length);
    await tap.stop();
    expect(codesOf(tap.records().find(({ id }) => id === '2'))).toEqual(['not-relayed']);
  });

  test('a stream gets no error, the user is told why, and the rule is not spent', async () => {
    const rule = 'error once if op == BATCH_EXEC_ORDERED || statement contains STREAMING || statement contains bad';
    const { tap, client, server } = await between(injecting([rule]));
    for (const { side, bytes: sent } of await conversationOf('samples/ignite-jdbc-stream.pcap')) {
      [client, server][side].write(sent);
      expect((await receive([server, client][side], sent.length)).equals(sent)).toBe(true);
    }
    expect(await exchange(client, bad, error.length)).toEqual(error);
    await tap.stop();
    expect(tap.stderr.match(/no error is injected into a JDBC stream, since/g)).toHaveLength(1);
  });
});

describe('split', () => {
  test('a request arrives in pieces, nothing passes it, a close waits, and its latency has no pause', async () => {
    const recording = scratchFile('split.pcapng');
    const { tap, client, server } = await between([
      ...injecting(['split 1 once', 'delay 20ms if key == b']),
      '-w',
      recording,
    ]);
    const sent = [kvak.get(1, 'a'.repeat(60)), kvak.get(3, 'c'), kvak.get(2, 'b')];
    const chunks = [];
    server.on('data', (chunk) => chunks.push(chunk));
    client.end(bytes(sent));
    await once(server, 'end');
    expect(bytes(chunks)).toEqual(bytes(sent));
    expect(chunks.length).toBeGreaterThan(2);
    await tap.stop();
    const records = recordsOf(recording);
    expect(injections(records)[0].diagnostics[0].text).toBe(
      'injected split: the tap forwards the Get request with id 1 in 70 pieces of up to 1 byte',
    );
    const store = new RecordStore();
    for (const record of await trafficOf(recording)) store.add(record);
    expect(injections(records).map(({ n, op }) => [op, store.get(n).op])).toEqual([
      ['Get', 'Get'],
      ['Get', 'Get'],
    ]);
    const requests = records.filter(({ kind }) => kind === 'request');
    expect(requests.map((it) => [it.id, ...codesOf(it)])).toEqual([['1'], ['3'], ['2']]);
    expect(Date.parse(requests[0].time) - Date.parse(records[0].time)).toBeGreaterThan(69 * 3);
  });

  test("neither a reply nor the tap's own answer gets between the pieces of a reply", async () => {
    const { client, server } = await between(injecting(['split 2 once if kind == response', 'error if key == bad']));
    const replies = bytes(kvak.found(1, 'v'.repeat(80)), kvak.found(2, 'v'));
    client.write(bytes(kvak.get(1, 'a'), kvak.get(2, 'b')));
    await receive(server, 22);
    server.write(replies);
    expect(await receive(client, 2)).toEqual(replies.subarray(0, 2));
    const expected = bytes(replies.subarray(2), kvak.packet(3, 4, 2, 3));
    expect(await exchange(client, kvak.get(3, 'bad'), expected.length)).toEqual(expected);
  });

  test.each([1, 599, 600, 601, 1_000_000])('a message of %i bytes has at most 200 pieces', (size) => {
    const message = randomBytes(size);
    const pieces = piecesOf(message, 3);
    expect(Buffer.concat(pieces).equals(message)).toBe(true);
    expect(pieces).toHaveLength(Math.min(200, Math.ceil(size / 3)));
    expect(pieces.filter(({ length }) => length > 3)).toHaveLength(size > 600 ? 1 : 0);
  });
});

describe('truncate', () => {
  const [open, request, reply] = [kvak.get(1, 'open'), kvak.get(2, 'cut'), kvak.found(2, 'value')];
  const everything = async (socket) => bytes(await socket.toArray());

  test.each([
    ['request', 0, []],
    ['request', 11, ['split 2 if key == cut']],
    ['request', 1000, []],
    ['response', 11, []],
    ['response', reply.length, ['delay 10ms if kind == response']],
  ])('of a %s, %i bytes arrive before a close for which nobody is blamed', async (kind, size, others) => {
    const recording = scratchFile('truncate.pcapng');
    const rule = `truncate ${size} if kind == ${kind} && key == cut`;
    const { tap, client, server } = await between([...injecting([...others, rule]), '-w', recording]);
    client.write(open);
    await receive(server, open.length);
    // Half of a further message is under way.
    if (kind === 'request') client.write(bytes(request, kvak.get(3, 'next').subarray(0, -2)));
    else {
      client.write(request);
      await receive(server, request.length);
      server.write(bytes(reply, kvak.found(1, 'next').subarray(0, -2)));
    }
    expect(await Promise.all([server, client].map(everything))).toEqual(
      kind === 'request' ? [request.subarray(0, size), bytes()] : [bytes(), reply.subarray(0, size)],
    );
    await tap.stop();
    const records = recordsOf(recording);
    expect(records.map(codesOf)).toEqual(tap.records().map(codesOf));
    expect(injections(records).at(-1).diagnostics[0].text).toMatch(
      /^injected truncate: the tap closed the connection after/,
    );
    const isWithheld = kind === 'request' && size < request.length;
    expect(codesOf(records.find((it) => it.kind === 'request' && it.id === '2'))).toEqual(
      isWithheld ? ['not-relayed'] : [],
    );
    expect(reportOf(recording)).toMatchObject({ findings: [{ code: 'injected' }], connections: [{ closedBy: 'tap' }] });
  });

  test('the bytes reach a slow reader although the sender goes on and then resets', async () => {
    const { client, server } = await between(injecting(['truncate 3000000']));
    const large = kvak.add(1, 'k', 'v'.repeat(4e6));
    client.write(bytes(large, large));
    await once(client.resume(), 'end');
    client.resetAndDestroy();
    expect((await everything(server)).equals(large.subarray(0, 3e6))).toBe(true);
  });
});

test('a flood of held messages slows the client, and all arrive in order', async () => {
  const { client, seen } = await stage(['delay 300ms']);
  for (let id = 1; id <= 400; id++) client.write(kvak.add(id, 'k', 'v'.repeat(100_000)));
  await until(() => seen.length === 400);
  expect(seen).toEqual(seen.toSorted((a, b) => a - b));
});

test('a rule finds an Ignite cache that is known only by its hash', async () => {
  const { client, server } = await between(injecting(['error if target == c']));
  client.write(ignite.hello);
  await receive(server, ignite.hello.length);
  server.write(ignite.welcome);
  await receive(client, ignite.welcome.length);
  const error = ignite.sized(le64(1), 1, 0, le32(1), ignite.string('injected by gridtap'));
  expect(await exchange(client, ignite.get(1, 'k'), error.length)).toEqual(error);
});

test.each(['ignite-auth.pcap', 'hazelcast-map.pcap', 'juno-basic.pcap', 'kvak-basic.pcap'])(
  'the error for the first request of %s is a well-formed reply to it',
  async (name) => {
    const [{ bytes: request }] = await conversationOf(`samples/${name}`);
    const { tap, client } = await between([...injecting(['error if kind == request']), '--ranges']);
    client.write(request);
    await once(client, 'data');
    await tap.stop();
    expectFullyDecoded(messagesIn(tap.records()));
    expect(messagesIn(tap.records())).toMatchObject([{ n: 1 }, { kind: 'response', status: 'error', request: 1 }]);
  },
);

test('each sample passes whole under a delay', async () => {
  const paths = SAMPLES.filter((path) => !path.includes('midstream'));
  const servers = [];
  const ports = await Promise.all(paths.map((_, index) => serve((socket) => (servers[index] = socket))));
  const routes = ports.flatMap((port) => ['--listen', '0', '--to', `127.0.0.1:${port}`]);
  const args = ['tap', ...routes, '--format', 'json', ...injecting(['delay 1ms 20% if size > 0'])];
  const tap = await listening(start(args), paths.length);
  const conversations = await Promise.all(paths.map(conversationOf));
  const replay = async (conversation, index) => {
    const client = dial(tap.ports[index]);
    await until(() => servers[index]);
    const ends = [client, servers[index]];
    for (const { side, bytes: sent } of conversation) {
      ends[side].write(sent);
      expect((await receive(ends[1 - side], sent.length)).equals(sent), paths[index]).toBe(true);
    }
  };
  await Promise.all(conversations.map(replay));
  await tap.stop();
  const messages = messagesIn(tap.records());
  for (const [index, port] of ports.entries()) {
    const own = messages.filter(({ src, dst }) => [src, dst].includes(`127.0.0.1:${port}`));
    expect(own.length, paths[index]).toBe(conversations[index].length);
  }
  expect(injections(tap.records())).not.toEqual([]);
  expect(tap.stderr).not.toContain('unchanged');
});

test.each([
  ['stall', '"stall" is no action'],
  ['delay', 'delay takes a time'],
  ['delay 200', 'needs a unit'],
  ['split', "split takes a whole number of bytes from 1 up, as in 'split 8'"],
  ['split 0', 'not "0"'],
  ['split 1.5', 'not "1.5"'],
  ['truncate once', 'from 0 up'],
  ['truncate -1', 'not "-1"'],
  ['drop once 5%', '"5%" does not belong there'],
  ['drop op == Get', '"op" does not belong there'],
  ['drop 101%', 'at most 100%'],
  ['drop if', 'a filter must follow'],
  ['drop if opp == Get', 'did you mean "op"'],
  ['drop if n == 7', 'before records are numbered'],
  ['error if kind == response && op == Get', 'matches no request'],
  ['error if status == miss || latency > 1s', 'matches no request'],
])('a bad rule is refused before the tap listens: %s', (rule, reason) => {
  const { status, stderr } = gridtap(['tap', '--listen', '0', '--to', '127.0.0.1:9', '--inject', rule]);
  expect([status, stderr.includes('listening')]).toEqual([2, false]);
  expect(stderr).toContain(reason);
});
