import { once } from 'node:events';
import { expect, test } from 'vitest';
import { bytes, le32, le64 } from '../support/bytes.ts';
import { gridtapAsync, recordsOf, scratchFile, until } from '../support/cli.ts';
import { codesOf, conversationOf, decodeBare } from '../support/decode.ts';
import { ignite } from '../support/messages.ts';
import { dial, exchange, freePort, receive, serve, tapTo } from '../support/network.ts';

const ASK = ignite.request(1, 5102, le64(-1), le64(-1));

const endpoints = (nodes) =>
  ignite.reply(
    1,
    le64(2),
    le32(nodes.length),
    nodes.map(([port, ...hosts], i) =>
      bytes(Buffer.alloc(16, i), le32(port), le32(hosts.length), hosts.map(ignite.string)),
    ),
    le32(0),
  );

/** Gives the nodes as a client behind the tap is told of them. `nodesOf` takes the port of the first. */
async function told(nodesOf, args = ['--follow-cluster']) {
  const port = await serve(async (socket) => {
    await receive(socket, ignite.hello.length);
    await exchange(socket, ignite.welcome, ASK.length);
    socket.write(endpoints(nodesOf(port)));
  });
  const tap = await tapTo(port, args);
  const client = dial(tap.port);
  await exchange(client, ignite.hello, ignite.welcome.length);
  const length = await exchange(client, ASK, 4);
  const reply = bytes(length, await receive(client, length.readInt32LE()));
  const { fields, diagnostics } = (await decodeBare('ignite', [ignite.hello, ignite.welcome, ASK, reply])).at(-1);
  expect(diagnostics).toBeUndefined();
  return { tap, port, nodes: fields.addedNodes.map((node) => [node.port, ...node.addresses]) };
}

test('each advertised node gets a listener, and records and the recording keep the real addresses', async () => {
  const other = await serve((socket) => socket.end('other'));
  const recording = scratchFile('followed.pcapng');
  const real = (port) => [
    [port, '127.0.0.1'],
    [other, '127.0.0.2', 'localhost'],
  ];
  const { tap, port, nodes } = await told(real, ['--follow-cluster', '-w', recording]);
  expect(nodes).toEqual([
    [tap.port, '127.0.0.1'],
    [expect.any(Number), '127.0.0.1'],
  ]);
  expect(`${await receive(dial(nodes[1][0]), 5)}`).toBe('other');
  await tap.stop();
  expect(tap.stderr).toContain(`following 127.0.0.2:${other} or localhost:${other} on 127.0.0.1:${nodes[1][0]}\n`);
  expect(tap.stderr).not.toContain('around the tap');
  for (const records of [tap.records(), recordsOf(recording)]) {
    expect(records[3].fields.addedNodes.map((node) => [node.port, ...node.addresses])).toEqual(real(port));
    expect(records[4]).toMatchObject({ kind: 'notice', request: 3, diagnostics: [{ code: 'rewritten' }] });
  }
});

test('it is the rewritten reply that is split and truncated', async () => {
  const rules = ['split 5', 'truncate 1000'].flatMap((it) => ['--inject', `${it} if kind == response && id == 1`]);
  const args = ['--follow-cluster', '--advertise', 'a-longer-name.example', ...rules];
  const { tap, nodes } = await told((first) => [[first, '127.0.0.1']], args);
  expect(nodes).toEqual([[tap.port, 'a-longer-name.example']]);
  await tap.stop();
  expect(tap.stdout).toContain(`after all ${endpoints(nodes).length} bytes`);
});

test('without the option no byte changes, and the warning names it', async () => {
  const { tap, port, nodes } = await told((first) => [[first, '127.0.0.1']], ['--inject', 'drop if op == CACHE_GET']);
  expect(nodes).toEqual([[port, '127.0.0.1']]);
  await tap.stop();
  expect(tap.stderr).toMatch(/warning: .*around the tap.*--follow-cluster/);
  expect(tap.stderr).toContain("the rule 'drop if op == CACHE_GET' was not seen to act");
});

test('nodes that all list 127.0.0.1 stay apart, and clients are given the host of --advertise', async () => {
  const real = (port) => [
    [port, '127.0.0.1', '127.0.0.3'],
    [port, '127.0.0.1', '127.0.0.4'],
  ];
  const { nodes } = await told(real, ['--follow-cluster', '--advertise', 'tap.example']);
  expect(nodes.map(([, host]) => host)).toEqual(['tap.example', 'tap.example']);
  expect(nodes[0][0]).not.toBe(nodes[1][0]);
});

test('an address beyond the limit, or one that cannot be dialled, stays as it is and is named', async () => {
  const last = await freePort();
  const real = (port) => [
    [port, '127.0.0.1'],
    [70_000, '127.0.0.1'],
    [1, 'no host\0'],
    [last, '127.0.0.1'],
  ];
  const { tap, port, nodes } = await told(real, ['--follow-cluster', '--limit', 'followed-servers=1']);
  expect(nodes).toEqual([[tap.port, '127.0.0.1'], ...real(port).slice(1)]);
  await tap.stop();
  expect(tap.stderr).toContain(`127.0.0.1:${last} and later servers are not followed`);
  expect(tap.stderr).toContain('the server advertises 127.0.0.1:70000');
});

test('at the limit, a server with no client makes room for a new one', async () => {
  const ports = await Promise.all(['a', 'b', 'c', 'd'].map((name) => serve((socket) => socket.write(name))));
  const sockets = [];
  const args = ['--follow-cluster', '--limit', 'followed-servers=2'];
  const tap = await tapTo(await serve((socket) => sockets.push(socket)), args);
  const client = dial(tap.port);
  await until(() => sockets.length === 1);
  client.write(ignite.hello);
  await receive(sockets[0], ignite.hello.length);
  sockets[0].write(ignite.welcome);
  await receive(client, ignite.welcome.length);
  async function advertise(port) {
    const reply = endpoints([[port, '127.0.0.1']]);
    client.write(ASK);
    await receive(sockets[0], ASK.length);
    sockets[0].write(reply);
    const parts = [ignite.hello, ignite.welcome, ASK, await receive(client, reply.length)];
    return (await decodeBare('ignite', parts)).at(-1).fields.addedNodes[0].port;
  }
  const a = await advertise(ports[0]);
  expect(`${await receive(dial(a), 1)}`).toBe('a');
  const b = await advertise(ports[1]);
  const c = await advertise(ports[2]);
  expect([c === ports[2], `${await receive(dial(c), 1)}`]).toEqual([false, 'c']);
  expect([await advertise(ports[3]), await advertise(ports[0])]).toEqual([ports[3], a]);
  await tap.stop();
  expect(tap.stderr.match(/no longer following \S+ on [\d.:]+/g)).toEqual([
    `no longer following 127.0.0.1:${ports[1]} on 127.0.0.1:${b}`,
  ]);
  expect(tap.stderr).toContain(`127.0.0.1:${ports[3]} and later servers are not followed`);
});

test("Hazelcast's addresses are all rewritten, and nothing else is", async () => {
  const conversation = await conversationOf('samples/hazelcast-map.pcap');
  const sockets = [];
  const tap = await tapTo(await serve((socket) => sockets.push(socket)), [
    '--follow-cluster',
    '--advertise',
    'the-tap.example',
  ]);
  sockets.push(dial(tap.port));
  await until(() => sockets.length === 2);
  const received = [];
  for (const { side, bytes: sent } of conversation) {
    sockets[side].write(sent);
    received.push(
      sent.length > 30_000
        ? await receive(sockets[1 - side], sent.length)
        : (await once(sockets[1 - side].resume(), 'data'))[0],
    );
  }
  const fieldsOf = async (parts) => JSON.stringify((await decodeBare('hazelcast', parts)).map(({ fields }) => fields));
  const real = await fieldsOf(conversation.map(({ bytes: sent }) => sent));
  await tap.stop();
  const [, port] = /following 127.0.0.1:5701 on 127.0.0.1:(\d+)/.exec(tap.stderr);
  const address = '{"port":5701,"host":"127.0.0.1"}';
  expect(real.split(address).length).toBeGreaterThan(3);
  expect(await fieldsOf(received)).toBe(real.replaceAll(address, `{"port":${port},"host":"the-tap.example"}`));
  expect(tap.records().flatMap(codesOf)).toContain('rewritten');
});

test.each([
  [['--advertise', 'tap'], 'needs --follow-cluster'],
  [['--follow-cluster', '--advertise', 'tap:5701'], 'without a port'],
  [['--follow-cluster', '--advertise', '0.0.0.0'], 'that clients can reach'],
])('%j is refused', async (args, reason) => {
  const result = await gridtapAsync(['tap', '--listen', '0', '--to', '127.0.0.1:9', ...args]);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(reason) });
});
