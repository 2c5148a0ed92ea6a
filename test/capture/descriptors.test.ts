import { expect, test } from 'vitest';
import { GRIDTAP, launch, PLAIN_START, until } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { dial, exchange, listening, serve } from '../support/network.ts';

// A client takes two descriptors, so one of these limits is met on accepting and the other on dialling.
test.each([
  [64, '127.0.0.1'],
  [65, '127.0.0.1'],
  [64, 'localhost'],
  [65, 'localhost'],
])('with %d descriptors and a server at %s, the tap names the limit and keeps its clients', async (limit, host) => {
  let served = 0;
  const port = await serve((socket) => {
    served++;
    socket.on('data', (request) => socket.write(kvak.found(request[4], 'v')));
  });
  const command = [process.execPath, GRIDTAP, 'tap', '--listen', '0', '--to', `${host}:${port}`];
  const tap = await listening(
    launch('sh', ['-c', `ulimit -n ${limit}; exec "$@"`, 'sh', ...command], { env: PLAIN_START }),
  );
  const clients = [];
  for (let refused = false; !refused; ) {
    const client = dial(tap.port).resume();
    await until(() => served > clients.length || client.destroyed || client.readableEnded);
    refused = served === clients.length;
    if (!refused) clients.push(client);
  }
  await until(
    () => tap.stderr.includes('the limit on open files is reached (ulimit -n)'),
    () => tap.stderr,
  );
  // The first latency, and the first text whose letters combine, each need a package.
  for (const client of clients) await exchange(client, kvak.get(1, 'cafe\u0301'), 13);
  const replies = () => tap.stdout.match(/← .*cafe/g)?.length;
  await until(
    () => replies() === clients.length || tap.stderr.includes('fault'),
    () => tap.stderr,
  );
  expect(await tap.stop()).toBe(0);
  expect(tap.stderr).not.toMatch(/fault|EMFILE|no such host/);
  expect(replies()).toBeGreaterThan(5);
});
