import { expect, test } from 'vitest';
import { probe as junoProbe } from '../../dissectors/juno/probe.ts';
import { gridtapAsync, gridtapInThreadAsync, jsonLines } from '../support/cli.ts';
import { trafficOf } from '../support/decode.ts';
import { juno } from '../support/messages.ts';
import { freePort, serve } from '../support/network.ts';

const probe = (port, args = [], options = undefined) =>
  (options ? gridtapAsync : gridtapInThreadAsync)(['probe', `127.0.0.1:${port}`, ...args], options);
const answering = (reply) =>
  serve((socket) => socket.on('data', (request) => (reply(request) ? socket.write(reply(request)) : socket.end())));

test('Juno is found among the four, by its ping', async () => {
  const [ping] = junoProbe.requests({});
  const { status, stdout } = await probe(await answering((request) => request.equals(ping) && juno.response(0, 0, 0)));
  expect(status).toBe(0);
  expect(stdout).toMatch(/speaks juno\n +ping +answered by a proxy\n +round trip +[\d.]+[µm]?s\n[\s\S]*Nop/);
});

test('KVAK: the key may come from the environment, and is masked in the exchange', async () => {
  const [, refusal, , acceptance] = (await trafficOf('samples/kvak-basic.pcap')).map(
    ({ encoded }) => encoded.frame.bytes,
  );
  const port = await answering((request) => {
    const reply = Buffer.from(request.includes('open sesame') ? acceptance : refusal);
    request.copy(reply, 1, 1, 5);
    return reply;
  });
  expect((await probe(port, ['--protocol', 'kvak'])).stdout).toContain('needs an API key');
  const { stdout, stderr } = await probe(port, ['--protocol', 'kvak', '--format', 'json'], {
    env: { GRIDTAP_API_KEY: 'open sesame' },
  });
  expect(stderr).toMatch(/authentication +accepted/);
  expect(jsonLines(stdout)).toMatchObject([{ fields: { apiKey: '********' } }, { status: 'ok' }]);
});

test.each([
  ['connection refused', freePort],
  ['silent for 0.3 s', () => serve(() => {})],
  ['it closed the connection', () => answering(() => undefined)],
  ['it speaks HTTP', () => serve((socket) => socket.resume().end('HTTP/1.1 400 Bad Request\r\n\r\n'))],
])('no answer is status 2: %s', async (reason, server) => {
  const timeout = reason.startsWith('silent') ? '300ms' : '20s';
  expect(await probe(await server(), ['--timeout', timeout])).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(reason),
  });
});
