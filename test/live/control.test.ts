import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { TerminalSession } from '../../scripts/terminal-session.ts';
import { bytes, le32, le64 } from '../support/bytes.ts';
import { GRIDTAP, gridtap, jsonLines, scratchFile, start, until } from '../support/cli.ts';
import { decode } from '../support/decode.ts';
import { ignite, kvak } from '../support/messages.ts';
import { dial, exchange, listening, receive, serve, tapTo } from '../support/network.ts';
import { runs } from '../support/runs.ts';

const server = (value = 'v') =>
  serve((socket) => socket.on('data', (asked) => socket.write(kvak.found(asked.readUInt32BE(1), value))));
const get = (client, id, value = 'v') => exchange(client, kvak.get(id, `key${id}`), kvak.found(id, value).length);
const portOf = (what, stderr) => Number(new RegExp(`${what} on 127.0.0.1:(\\d+)\n`).exec(stderr)[1]);

/** With `node:http`, since `fetch` lets nobody set a Host. */
function controlOf(stderr) {
  const port = portOf('control', stderr);
  const call = async (method, path, body, headers) => {
    const [response] = await once(request({ host: '127.0.0.1', port, method, path, headers }).end(body), 'response');
    const text = Buffer.concat(await response.toArray()).toString();
    const isJson = response.headers['content-type'].startsWith('application/json');
    return {
      status: response.statusCode,
      headers: response.headers,
      text,
      body: isJson ? JSON.parse(text) : jsonLines(text),
    };
  };
  const records = async (filter = '', after = 0) => {
    const { status, body } = await call('GET', `/records?${new URLSearchParams({ filter, after })}`);
    expect(status, body.error).toBe(200);
    return body;
  };
  return { port, call, records };
}

async function stage(to, args = [], options = {}) {
  const tap = await tapTo(to, ['--control', '0', ...args], options);
  return { tap, client: dial(tap.port), ...controlOf(tap.stderr) };
}

/** Both ends of an Ignite connection that has logged in. */
async function igniteStage(args = []) {
  const sockets = [];
  const staged = await stage(await serve((socket) => sockets.push(socket)), args);
  await until(() => sockets.length === 1);
  staged.client.write(ignite.hello);
  await receive(sockets[0], ignite.hello.length);
  sockets[0].write(ignite.welcome);
  await receive(staged.client, ignite.welcome.length);
  return { ...staged, peer: sockets[0] };
}

test.each([
  ['a tap', []],
  ['a tap with -Y and -c, which choose only what is printed', ['-Y', 'kind == response', '-c', '3']],
])('each batch of gets is in the very next answer of %s', async (_, args) => {
  const { tap, client, call, records } = await stage(await server(), args);
  let last = 0;
  for (let batch = 1; batch <= 5; batch++) {
    const ids = Array.from({ length: 12 }, (_, i) => 100 * batch + i);
    for (const id of ids) await get(client, id);
    const { body, headers } = await call('GET', `/records?after=${last}`);
    expect(body.map(({ kind, key }) => `${kind} ${key}`)).toEqual(
      ids.flatMap((id) => [`request key${id}`, `response key${id}`]),
    );
    last = headers['gridtap-last'];
  }
  expect(await records('kind == request && op == Get')).toHaveLength(60);
  await get(client, 1);
  expect((await call('GET', '/report')).body.totals.requests).toBe(61);
  const all = await records();
  expect(await tap.stop()).toBe(0);
  expect(tap.records()).toEqual(args.length ? all.filter(({ kind }) => kind === 'response').slice(0, 3) : all);
});

test('a first request that has no reply yet is in the answer', async () => {
  let arrived = false;
  const { client, records } = await stage(await serve((socket) => socket.on('data', () => (arrived = true))));
  client.write(kvak.get(1, 'k'));
  await until(() => arrived);
  expect(await records()).toMatchObject([{ kind: 'request', key: 'k' }]);
});

test('rules come and go on an open connection', async () => {
  const { client, call } = await stage(await server(), ['--inject', 'drop if key == never']);
  await get(client, 1);
  expect(await call('POST', '/rules', 'error if op == Get', { 'Content-Type': 'application/json' })).toMatchObject({
    status: 200,
    body: { id: 2 },
  });
  client.write(kvak.get(2, 'k'));
  const [error] = await once(client.resume(), 'data');
  expect([error.readUInt32BE(1), error[10]]).toEqual([2, 2]);
  expect((await call('GET', '/rules')).body).toEqual([
    { id: 1, rule: 'drop if key == never', acted: 0 },
    { id: 2, rule: 'error if op == Get', acted: 1 },
  ]);
  expect([(await call('DELETE', '/rules/2')).status, (await call('DELETE', '/rules/2')).status]).toEqual([200, 404]);
  expect(await get(client, 3)).toEqual(kvak.found(3, 'v'));

  await call('POST', '/rules', 'delay 300ms');
  const held = get(client, 4);
  while ((await call('GET', '/rules')).body[1].acted === 0);
  await call('DELETE', '/rules');
  expect([(await call('GET', '/rules')).body, await held]).toEqual([[], kvak.found(4, 'v')]);
});

test('a cache that is known only by its hash is not waited for, and filters and rules can name it', async () => {
  const { client, peer, call, records } = await igniteStage();
  client.write(ignite.get(1, 'k'));
  await receive(peer, ignite.get(1, 'k').length);
  peer.write(ignite.reply(1, 101));
  await receive(client, ignite.reply(1, 101).length);
  expect((await call('GET', '/report')).body.totals.requests).toBe(2);
  expect(await records('key == k')).toHaveLength(2);
  expect(await records('target == c')).toMatchObject([{ kind: 'request' }, { kind: 'response' }]);
  await call('POST', '/rules', 'error if target == other');
  const error = ignite.sized(le64(2), 1, 0, le32(1), ignite.string('injected by gridtap'));
  const asked = ignite.request(2, 1000, ignite.cache('other'), ignite.string('k'));
  expect(await exchange(client, asked, error.length)).toEqual(error);
});

test('with --learn, the records and the rules know a cache that no message names', async () => {
  const teacher = 'samples/ignite-objects.pcapng';
  const { target } = (await decode(teacher)).find(({ op }) => op === 'CACHE_GET');
  // Unlike ==, a pattern does not tell the tap the name.
  const { client, records } = await igniteStage([
    '--learn',
    teacher,
    '--inject',
    `error if target matches "^${target}$"`,
  ]);
  const error = ignite.sized(le64(1), 1, 0, le32(1), ignite.string('injected by gridtap'));
  const asked = ignite.request(1, 1000, ignite.cache(target), ignite.string('k'));
  expect(await exchange(client, asked, error.length)).toEqual(error);
  expect(await records('kind == request && key == k')).toMatchObject([{ target }]);
});

test.each(['kept-records=4', 'kept-bytes=8k'])('an answer that would lack records is refused: %s', async (limit) => {
  const { client, call, records } = await stage(await server(), ['--limit', limit]);
  for (let id = 1; id <= 10; id++) await get(client, id);
  const { status, body } = await call('GET', '/records?filter=key==key1');
  expect([status, body.error]).toEqual([410, expect.stringContaining('no longer kept')]);
  expect((await call('GET', `/records?after=${body.after - 1}`)).status).toBe(410);
  expect(await records('', body.after)).toHaveLength(20 - body.after);
  const partial = await call('GET', '/records?partial=true');
  expect([partial.body.length, partial.headers['gridtap-incomplete']]).toEqual([
    20 - body.after,
    expect.stringContaining('no longer kept'),
  ]);
  expect((await call('GET', '/report')).body.totals.requests).toBe(10);
});

test('after bytes were dropped, neither the records nor the report pass for complete', async () => {
  const { client, call, records } = await stage(await server(), ['--limit', 'tap-backlog-bytes=1']);
  let answer = await call('GET', '/records');
  // Each batch overloads the tap for a moment, in which a get soon falls.
  for (let gets = 0; answer.status === 200; answer = await call('GET', '/records')) {
    expect(answer.body).toHaveLength(2 * gets);
    for (let i = 0; i < 20; i++) await get(client, ++gets);
  }
  expect(answer.body.error).toContain('tap-backlog-bytes');
  expect(await records('kind != notice', answer.body.after)).toEqual([]);
  expect((await call('GET', '/report')).status).toBe(410);
  expect((await call('GET', '/report?partial=true')).body.incomplete).toContain('fell behind');
});

test.each(['pause', 'destroy'])('it answers after a %s of stdout', async (how) => {
  const value = 'v'.repeat(100_000);
  const { tap, client, records } = await stage(await server(value));
  tap.child.stdout[how]();
  for (let id = 1; id <= 100; id++) {
    await get(client, id, value);
    expect(await records('kind == request', 2 * (id - 1))).toHaveLength(1);
  }
  await until(() => tap.stderr.includes(how === 'pause' ? 'the output is blocked' : 'the output is closed'));
  client.destroy();
  await get(dial(tap.port), 1, value);
  tap.child.stdout.resume();
  expect(await tap.stop()).toBe(0);
});

test('secrets stay masked, also against filters', async () => {
  const { client, call, records } = await stage(
    await serve((socket) => socket.on('data', () => socket.write(kvak.packet(1, 2, 1)))),
  );
  await exchange(client, kvak.auth(1, 'hunter2secret'), 11);
  expect(await records('op == Auth')).toHaveLength(2);
  for (const path of ['/records', '/report']) expect((await call('GET', path)).text).not.toContain('hunter2');
  for (const filter of ['kvak.apiKey contains hunter2', 'kvak.apiKey == hunter2secret'])
    expect(await records(filter)).toEqual([]);
});

test('bad calls get their reason, and the relay goes on', async () => {
  const { tap, client, port, call } = await stage(await server());
  for (const [status, reason, ...args] of [
    [400, '"explode" is no action', 'POST', '/rules', 'explode'],
    [400, 'is no action', 'POST', '/rules'],
    [400, 'bad filter', 'POST', '/rules', 'drop if nonsense == 1'],
    [413, 'at most', 'POST', '/rules', 'x'.repeat(1e6)],
    [400, 'bad filter', 'GET', '/records?filter=('],
    [400, 'no parameter "filtr"', 'GET', '/records?filtr=x'],
    [400, 'number of a record', 'GET', '/records?after=-1'],
    [400, 'the last record so far is 0', 'GET', '/records?after=7'],
    [404, '/records', 'GET', '/'],
    [405, 'GET', 'POST', '/report'],
    [403, 'Origin', 'POST', '/rules', 'drop', { Origin: 'null' }],
    [403, 'web pages', 'GET', '/rules', undefined, { 'Sec-Fetch-Site': 'cross-site' }],
    [403, 'Host', 'POST', '/rules', 'drop', { Host: `127.0.0.1.example:${port}` }],
  ])
    expect(await call(...args)).toMatchObject({ status, body: { error: expect.stringContaining(reason) } });
  for (const text of ['no HTTP\r\n\r\n', 'POST /rules HTTP/1.1\r\nHost: localhost\r\nContent-Length: 50\r\n\r\ndrop'])
    await once(dial(port).end(bytes(text)).resume(), 'close');
  expect((await call('GET', '/rules', undefined, { Host: `localhost:${port}` })).body).toEqual([]);
  expect(await get(client, 1)).toEqual(kvak.found(1, 'v'));
  dial(port);
  expect([await tap.stop(), tap.stderr]).toEqual([0, expect.not.stringContaining('warning:')]);
});

test('any call is answered or refused, and is no fault of ours', async () => {
  const { tap, client, call } = await stage(await server());
  await get(client, 1);
  const text = fc.oneof(
    fc.constantFrom('', '1', 'true', '1e3', 'key == key1', 'op in {Gte, 1..2}', 'target == "#"', 'value.a ~ "("'),
    fc.string({ unit: 'binary' }),
  );
  const query = fc
    .dictionary(fc.constantFrom('filter', 'after', 'partial', '__proto__'), text, { maxKeys: 2 })
    .map((it) => `?${new URLSearchParams(it)}`);
  const route = fc.constantFrom(
    'GET /records',
    'GET /report',
    'GET /rules',
    'POST /rules',
    'DELETE /rules',
    'DELETE /rules/1',
    'PUT /%',
  );
  const property = fc.asyncProperty(
    route,
    fc.oneof(query, fc.constantFrom('', '', '?%', '?&=')),
    text,
    async (line, search, filter) => {
      const [method, path] = line.split(' ');
      const { status, body } = await call(
        method,
        path + search,
        method === 'POST' ? `delay 1ms if ${filter}` : undefined,
      );
      expect(status, body.error).toBeLessThan(500);
    },
  );
  await fc.assert(property, runs(150));
  expect(await get(client, 2)).toEqual(kvak.found(2, 'v'));
  expect(await tap.stop()).toBe(0);
});

test('a token is needed off loopback, and honoured on it', async () => {
  const to = await server();
  const refused = start(['tap', '--listen', '0', '--to', `127.0.0.1:${to}`, '--control', '0.0.0.0:0'], {
    env: { GRIDTAP_CONTROL_TOKEN: '' },
  });
  expect([await refused.exited, refused.stderr]).toEqual([2, expect.stringContaining('needs a token')]);
  const { call } = await stage(to, [], { env: { GRIDTAP_CONTROL_TOKEN: 'open sesame' } });
  const statusWith = async (headers) => (await call('GET', '/rules', undefined, headers)).status;
  expect(await statusWith({})).toBe(401);
  expect(await statusWith({ Authorization: 'Bearer open' })).toBe(401);
  expect(await statusWith({ Authorization: 'Bearer open sesame' })).toBe(200);
  expect(await statusWith({ Authorization: 'Bearer open sesame', Origin: 'null' })).toBe(403);
});

test('a port in use is an error', async () => {
  const to = await server();
  const { status, stderr } = gridtap(['tap', '--listen', '0', '--to', `127.0.0.1:${to}`, '--control', `${to}`]);
  expect([status, stderr]).toEqual([2, expect.stringContaining('cannot serve the control')]);
});

test('watch has it too, and goes on without its output', async () => {
  const tap = await listening(
    start(['watch', '--listen', '0', '--to', `127.0.0.1:${await server()}`, '--control', '0', '--every', '1s']),
  );
  tap.child.stdout.destroy();
  await until(() => tap.stderr.includes('its control go on'));
  await get(dial(tap.port), 1);
  expect(await controlOf(tap.stderr).records()).toHaveLength(2);
});

test('the UI has it too', async () => {
  const log = scratchFile('log', '');
  const said = () => readFileSync(log, 'utf8');
  const command = [
    process.execPath,
    GRIDTAP,
    'tap',
    '--listen',
    '0',
    '--to',
    `127.0.0.1:${await server()}`,
    '--control',
    '0',
  ];
  const session = new TerminalSession(['sh', '-c', 'exec "$@" 2>"$0"', log, ...command]);
  onTestFinished(() => session.pty.kill('SIGKILL'));
  await until(() => /listening on .*\n/.test(said()));
  await get(dial(portOf('listening', said())), 1);
  expect(await controlOf(said()).records()).toHaveLength(2);
  await session.until('key1');
});
