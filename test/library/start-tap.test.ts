import { once } from 'node:events';
import { getPriority } from 'node:os';
import * as tls from 'node:tls';
import { afterEach, expect, test } from 'vitest';
// The relay's thread has a file only in the built package.
import { GridtapError, startTap } from '../../dist/index.js';
import { SERVER_IDENTITY } from '../support/certificates.ts';
import { launch, PLAIN_START, recordsOf, scratchFile } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { dial, listen, serve } from '../support/network.ts';

const answerGets = (socket) => socket.on('data', (request) => socket.write(kvak.found(request.readUInt32BE(1), 'v')));
const server = async () => `127.0.0.1:${await serve(answerGets)}`;
const get = async (socket, id) => {
  socket.write(kvak.get(id, `key${id}`));
  return (await once(socket, 'data'))[0].equals(kvak.found(id, 'v')) ? 'ok' : 'error';
};
const keysOf = async (tap, after?) => (await tap.records('kind == response', after)).map(({ key }) => key);

const taps = [];
async function started(options = {}) {
  const tap = await startTap({ to: await server(), ...options });
  taps.push(tap);
  return tap;
}
afterEach(() => Promise.all(taps.splice(0).map((tap) => tap.close())));

test('a rule comes and goes on an open connection, and each answer holds all that went before', async () => {
  const write = scratchFile('tap.pcapng');
  const tap = await started({ write });
  expect(tap.address.host).toBe('127.0.0.1');
  const socket = dial(tap.address.port);
  expect(await get(socket, 1)).toBe('ok');
  expect(await keysOf(tap)).toEqual(['key1']);

  const [fault, idle] = [await tap.inject('error if op == Get'), await tap.inject('drop if key == other')];
  expect([await get(socket, 2), await get(socket, 3), await fault.acted()]).toEqual(['error', 'error', 2]);
  await fault.remove();
  await fault.remove();
  const { n } = (await tap.records()).at(-1);
  expect(await get(socket, 4)).toBe('ok');
  expect(await keysOf(tap, n)).toEqual(['key4']);
  expect((await tap.report()).findings).toContainEqual(
    expect.objectContaining({ code: expect.stringMatching(/inject/) }),
  );

  await Promise.all([
    tap.close(),
    tap[Symbol.asyncDispose](),
    once(
      socket.on('error', () => {}),
      'end',
    ).catch(() => {}),
  ]);
  await idle.remove();
  expect([await fault.acted(), await idle.acted()]).toEqual([2, 0]);
  expect(await keysOf(tap)).toEqual(['key1', 'key2', 'key3', 'key4']);
  expect(recordsOf(write, '-Y', 'status == ok').map(({ key }) => key)).toEqual(['key1', 'key4']);
  await expect(tap.inject('drop')).rejects.toThrow(new GridtapError('the tap is closed'));
});

test('taps keep apart, and leave the priority and the signals alone', async () => {
  const state = () => [getPriority(), ...['SIGINT', 'SIGTERM', 'SIGHUP'].map((it) => process.listenerCount(it))];
  const before = state();
  const [two, faulty] = await Promise.all([
    started({ to: [await server(), await server()] }),
    started({ inject: 'error' }),
  ]);
  const outcomes = [];
  for (const [id, { port }] of [...two.addresses, faulty.address].entries())
    outcomes.push(await get(dial(port), id + 1));
  expect(outcomes).toEqual(['ok', 'ok', 'error']);
  expect([await keysOf(two), await keysOf(faulty)]).toEqual([['key1', 'key2'], ['key3']]);
  expect(state()).toEqual(before);
});

test('an answer that would lack records rejects', async () => {
  const tap = await started({ limits: { 'kept-records': 4 } });
  const socket = dial(tap.address.port);
  for (let id = 1; id <= 10; id++) await get(socket, id);
  await expect(tap.records()).rejects.toThrow('no longer kept; raise "limits": kept-records=N');
  expect(await keysOf(tap, 18)).toEqual(['key10']);
});

test('a misspelt operation is a warning, wherever it is given', async () => {
  const warnings = [];
  const tap = await started({ inject: 'drop if op == Gte', onWarning: (text) => warnings.push(text) });
  await tap.inject('drop if op == Rmove');
  await tap.records('op == Atuh');
  expect(warnings.map((text) => /did you mean "(.*)"/.exec(text)[1])).toEqual(['Get', 'Remove', 'Auth']);
});

test('TLS on both sides, and a decoder that is a function', async () => {
  const port = await listen(tls.createServer(SERVER_IDENTITY, answerGets));
  const tap = await started({
    to: `127.0.0.1:${port}`,
    tls: SERVER_IDENTITY,
    upstreamTls: { insecure: true },
    decoder: (bytes) => ({ size: bytes.length }),
  });
  const socket = tls.connect({ socket: dial(tap.address.port), rejectUnauthorized: false }).on('error', () => {});
  expect(await get(socket, 1)).toBe('ok');
  expect(JSON.stringify(await tap.records('kind == response'))).toContain('{"size":1}');
});

test('what cannot be used is a GridtapError', async () => {
  const tap = await started();
  const to = await server();
  const refusals = [
    [{ to: undefined }, /must name a server/],
    [{ to: 'nowhere' }, /"to" takes HOST:PORT/],
    [{ listen: [0, 0] }, /each "listen"/],
    [{ listen: tap.address.port }, /in use/],
    [{ inject: 'explode' }, /no action/],
    [{ seed: -1 }, /"seed" takes/],
    [{ advertise: 'here' }, /needs "followCluster"/],
    [{ tls: { cert: 'cert.pem', key: 'key.pem' } }, /PEM text/],
    [{ upstreamTls: { ca: 'ca.pem' } }, /PEM text/],
    [{ learn: ['-'] }, /cannot open/],
    [{ inject: [7] }, /must be a string/],
    [{ write: scratchFile('taken.pcapng', 'x') }, /cannot write.*; "force" overwrites it/],
  ].map(([options, reason]) => [() => startTap({ to, ...options }), reason]);
  refusals.push([() => tap.inject('drop if kee == 1'), /kee/], [() => tap.records('kee'), /kee/]);
  for (const [call, reason] of refusals) {
    const error = await call().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(GridtapError);
    expect(error.message).toMatch(reason);
  }
});

test('after close a process exits by itself, though a message was held, and nothing is printed', async () => {
  const program = `
    import { connect } from 'node:net';
    import { startTap } from './dist/index.js';
    const tap = await startTap({ to: '${await server()}', followCluster: true });
    const held = await tap.inject('delay 3600s');
    connect(tap.address.port, tap.address.host).on('error', () => {}).unref().write(Buffer.from('${kvak.get(1, 'k').toString('hex')}', 'hex'));
    while (!(await held.acted()));
    await tap.close();`;
  const child = launch(process.execPath, ['--input-type=module', '-e', program], { env: PLAIN_START });
  expect([await child.exited, child.stdout, child.stderr]).toEqual([0, '', '']);
});
