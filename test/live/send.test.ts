import { expect, test } from 'vitest';
import { walk } from '../../dissectors/engine/tree.ts';
import { parseDatum } from '../../live/send/datum.ts';
import { bytes, le16 } from '../support/bytes.ts';
import { gridtapInThreadAsync, jsonLines } from '../support/cli.ts';
import { trafficOf } from '../support/decode.ts';
import { ignite, juno, kvak } from '../support/messages.ts';
import { freePort, serve } from '../support/network.ts';

const send = (port, ...args) => gridtapInThreadAsync(['send', `127.0.0.1:${port}`, ...args]);

/** A server that answers what `reply` has an answer for, and keeps those requests. */
async function answering(reply) {
  const requests = [];
  const port = await serve((socket) =>
    socket.on('data', (request) => {
      const answer = reply(request);
      if (answer === undefined) return socket.end();
      requests.push(request);
      return socket.write(answer);
    }),
  );
  return { port, requests };
}

const kvakServer = (reply) =>
  answering((request) => {
    if (request[0] !== 1 || request.length !== 10 + request.readUInt32BE(6)) return undefined;
    return request[5] === 1 ? kvak.packet(1, 2, 1) : reply(request.readUInt32BE(1), request[5]);
  });

const bytesOf = ({ encoded }) => Buffer.from(encoded.frame.bytes);
const requestsIn = async (path) => (await trafficOf(path)).filter(({ kind }) => kind === 'request');

test("KVAK's requests equal the real client's, ids aside", async () => {
  const verbs = { Get: 'get', Add: 'put', Remove: 'remove' };
  const all = await requestsIn('samples/kvak-basic.pcap');
  const login = bytesOf(all.findLast(({ op }) => op === 'Auth'));
  const real = all.filter(({ op, key }) => verbs[op] && /^[ -~]+$/.test(key));
  expect(new Set(real.map(({ op, message }) => `${op} ${typeof message.value}`)).size).toBe(5);
  const { port, requests } = await kvakServer((id, type) => kvak.packet(id, type + 1, 2, 3));
  for (const record of real) {
    const { value } = record.message;
    const typed =
      value === undefined ? [] : [`${{ number: 'int', boolean: 'bool' }[typeof value] ?? 'string'}:${value}`];
    await send(
      port,
      verbs[record.op],
      `string:${record.key}`,
      ...typed,
      '--protocol',
      'kvak',
      '--api-key',
      `${login.subarray(10)}`,
    );
    const expected = bytesOf(record);
    expected.writeUInt32BE(2, 1);
    expect(requests.splice(0)).toEqual([login, expected]);
  }
});

test("Juno's requests equal the Go client's, ids and the source port aside", async () => {
  const verbs = { Get: 'get', Set: 'put', Destroy: 'remove' };
  const nodeOf = (record, name) => [...walk(record.tree())].find(({ field }) => field.name === `juno.${name}`);
  const real = (await requestsIn('samples/juno-basic.pcap')).filter(
    (record) => verbs[record.op] && !nodeOf(record, 'meta.correlationId'),
  );
  expect(new Set(real.map(({ op }) => op)).size).toBe(3);
  const { port, requests } = await answering((request) => juno.response(1, request[12], 0));
  const hexOf = (record, name) => {
    const { offset = 0, size = 0 } = nodeOf(record, name) ?? {};
    return `hex:${bytesOf(record).toString('hex', offset, offset + size)}`;
  };
  for (const record of real) {
    const ttl = nodeOf(record, 'meta.ttl');
    const words = [
      record.target,
      hexOf(record, 'payload.key'),
      ...(record.op === 'Set' ? [hexOf(record, 'payload.value')] : []),
    ];
    const options = [
      '--app-name',
      nodeOf(record, 'meta.source.appName').value,
      ...(ttl ? ['--ttl', `${ttl.value}s`] : []),
    ];
    expect(await send(port, verbs[record.op], ...words, ...options, '--protocol', 'juno')).toMatchObject({ status: 0 });
    const [sent, expected] = [requests.pop(), bytesOf(record)];
    for (const { offset, size } of ['opaque', 'meta.requestId', 'meta.source.port'].map((name) => nodeOf(record, name)))
      sent.copy(expected, offset, offset, offset + size);
    expect(sent).toEqual(expected);
  }
});

test.each([
  [(id) => kvak.found(id, 'a "b"'), 0, 'a "b"\n', /^$/],
  [(id) => kvak.packet(id, 4, 1, 2, 0xff, 0xff, 0xff, 0xfe), 0, '-2\n', /^$/],
  [(id) => kvak.missing(id), 1, '', /not found/],
  [(id) => kvak.packet(id, 4, 2, 1), 1, '', /Get failed: authentication required; see --api-key/],
  [() => undefined, 2, '', /no answer to Get from .*: it closed the connection\n/],
])('the protocol is detected, and stdout has the result alone: %#', async (reply, status, stdout, stderr) => {
  const { port } = await kvakServer(reply);
  expect(await send(port, 'get', 'k')).toEqual({ status, stdout, stderr: expect.stringMatching(stderr) });
});

test('a write without an answer is sent once, and --format still shows it', async () => {
  const { port, requests } = await kvakServer(() => '');
  const args = ['put', 'é', 'x', '--protocol', 'kvak', '--timeout', '300ms', '--format', 'json'];
  const { status, stdout, stderr } = await send(port, ...args);
  expect([status, requests]).toEqual([2, [kvak.add(1, 'é', 'x')]]);
  expect(stderr).toContain('silent for 0.3 s. It was sent once, and may have taken effect');
  expect(jsonLines(stdout)).toMatchObject([{ op: 'Add', key: 'é' }, { kind: 'notice' }]);
});

test('an older Ignite server is spoken to in the version that it offers', async () => {
  const { port } = await answering((request) => {
    if (request[4] !== 1) return ignite.sized(request.subarray(6, 14), 0, 0, 0, 0, ignite.string('old'));
    return request[7] === 2
      ? ignite.sized(1)
      : ignite.sized(0, bytes([1, 2, 0].map(le16)), ignite.string('no'), 1, 0, 0, 0);
  });
  expect(await send(port, 'get', 'c', 'k', '--protocol', 'ignite')).toEqual({ status: 0, stdout: 'old\n', stderr: '' });
  expect((await send(port, 'put', 'c', 'k', 'v', '--ttl', '1s', '--protocol', 'ignite')).stderr).toContain(
    'speaks 1.2.0',
  );
});

test.each([
  [['fetch', 'k'], 'there is no verb "fetch"'],
  [['put', 'k'], 'put takes TARGET KEY VALUE; you gave 1'],
  [['get', 'm', 'int:2147483648'], 'int: takes a whole number of 32 bits'],
  [['put', 'm', 'k', 'json:{'], 'json: takes JSON'],
  [['size', 'm', '--ttl', '1s'], 'size has no --ttl'],
  [['list', '--protocol', 'juno'], 'for juno, there is no list'],
  [['put', 'k', 'v', '--ttl', '1s'], 'gridtap: put has no --ttl'],
])('%j is refused before anything is sent', async (args, reason) => {
  expect(await send(await freePort(), ...args)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(reason),
  });
});

test('an argument is a string unless it begins with a type', () => {
  expect(['user:7', 'string:int:7', '7', 'toString:1', 'double:1E3', 'long:-5', 'hex:'].map(parseDatum)).toEqual([
    { type: 'string', value: 'user:7' },
    { type: 'string', value: 'int:7' },
    { type: 'string', value: '7' },
    { type: 'string', value: 'toString:1' },
    { type: 'double', value: 1000 },
    { type: 'long', value: -5n },
    { type: 'hex', value: Buffer.alloc(0) },
  ]);
});
