import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterEach, expect, test, vi } from 'vitest';
import { dial } from '../../capture/sockets/dial.ts';
import { launch, until } from '../support/cli.ts';
import { dial as connect, freePort } from '../support/network.ts';

afterEach(() => vi.restoreAllMocks());

function dialName(addresses, port, timeoutMs = 60_000) {
  const found = addresses.map((address) => ({ address }));
  vi.spyOn(dns, 'lookup').mockImplementationOnce((_name, _options, done) => process.nextTick(done, null, found));
  return dial({ address: 'server.test', port }, undefined, timeoutMs, new AbortController().signal);
}

/** A stopped server whose queue of connections is full, so that the kernel leaves the next one unanswered. */
async function stalledServer() {
  const code = `const server = net.createServer().listen(0, '127.0.0.1', 1, () => console.log(server.address().port))`;
  const server = launch(process.execPath, ['-e', code]);
  await until(() => server.stdout.includes('\n'));
  const port = Number(server.stdout);
  server.child.kill('SIGSTOP');
  await Promise.all([once(connect(port), 'connect'), once(connect(port), 'connect')]);
  return { port, resume: () => server.child.kill('SIGCONT') };
}

async function addressOf(dialling) {
  const { tcp } = await dialling;
  const { remoteAddress } = tcp;
  tcp.destroy();
  return remoteAddress;
}

const onLinux = test.runIf(process.platform === 'linux');

onLinux('a name reaches a slow server, though its other address refuses', async () => {
  const { port, resume } = await stalledServer();
  setTimeout(resume, 600);
  expect(await addressOf(dialName(['127.0.0.1', '127.0.0.2'], port))).toBe('127.0.0.1');
});

onLinux('an address that is silent or refuses does not keep a name from the next', async () => {
  const { port } = await stalledServer();
  await expect(dialName(['127.0.0.1'], port, 100)).rejects.toThrow('no connection within 0.1 s');
  const other = createServer().listen(port, '127.0.0.3');
  await once(other, 'listening');
  expect(await addressOf(dialName(['127.0.0.1', '127.0.0.2', '127.0.0.3'], port))).toBe('127.0.0.3');
  other.close();
});

onLinux('when every address refuses, that is said', async () => {
  await expect(dialName(['127.0.0.1', '127.0.0.2'], await freePort())).rejects.toThrow(/^connection refused$/);
});
