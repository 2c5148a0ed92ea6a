/** Following a cluster, injected faults and `send`, on three Hazelcast members and two Ignite nodes. */
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { gridtapAsync, recordsOf, reportOf, scratchFile, until } from '../support/cli.ts';
import { codesOf, expectFullyDecoded, messagesIn } from '../support/decode.ts';
import { freePort, tapTo } from '../support/network.ts';
import { hazelcastNode, javaClient, NODE_CLIENTS } from './clients.ts';
import { GRIDS } from './grids.ts';
import { javaWith, ready } from './servers.ts';

const FACTS = {
  hazelcast: { nodes: 3, get: 'Map.Get', put: 'Map.Put', exception: /Hazelcast(Exception|Error).*injected by gridtap/ },
  ignite: {
    nodes: 2,
    get: 'CACHE_GET',
    put: 'CACHE_PUT',
    exception: /(ClientException|OperationError).*injected by gridtap/,
  },
};
const UUID = '0f8fad5b-d9cb-469f-a165-70867728950e';
/** An argument, how Java shows it, and what `send` prints. */
const TYPED = [
  ['東京', 'String 東京', '東京'],
  ['int:-7', 'Integer -7', '-7'],
  ['long:9007199254740993', 'Long 9007199254740993', '9007199254740993'],
  ['double:1.5', 'Double 1.5', '1.5'],
  ['bool:true', 'Boolean true', 'true'],
  [`uuid:${UUID}`, `UUID ${UUID}`, UUID],
  ['hex:00ff10', 'byte[] 00ff10', '{"hex":"00ff10"}'],
];

describe.each(Object.entries(GRIDS))('%s', (name, { jars, server, workload, cluster }) => {
  const facts = FACTS[name];
  const java = javaWith(name, jars, [server, workload, 'Workload', 'Console']);
  const ports = [];
  const nodes = new Map();
  let argumentsOf = null;
  const CLIENTS = { Java: (port) => javaClient(java, workload, port), Node: NODE_CLIENTS[name] };
  const send = (...args) => gridtapAsync(['send', `127.0.0.1:${ports[0]}`, '--timeout', '60s', ...args]);

  function startNode(port) {
    nodes.set(port, java(server, ...argumentsOf(port)));
    return ready(nodes.get(port));
  }

  beforeAll(async () => {
    while (ports.length < facts.nodes) ports.push(await freePort());
    argumentsOf = await cluster(ports);
    for (const port of ports.slice(0, -1)) await startNode(port);
  });

  afterAll(() => {
    for (const { child } of nodes.values()) child.kill('SIGKILL');
  });

  test('send writes to a cluster that no client has used', async () => {
    const create = name === 'ignite' ? ['--create'] : [];
    if (name === 'ignite')
      expect(await send('put', 'fresh', 'k', 'v')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('--create'),
      });
    expect(await send('put', 'fresh', 'k', 'v', ...create)).toEqual({ status: 0, stdout: '', stderr: '' });
    expect(await send('size', 'fresh')).toMatchObject({ status: 0, stdout: '1\n' });
    expect((await send('list')).stdout).toContain('"fresh"');
    expect(await send('remove', 'fresh', 'k')).toMatchObject({ status: 0 });
    expect(await send('remove', 'fresh', 'k')).toMatchObject({ status: 1 });
    expect(await send('get', 'fresh', 'k')).toMatchObject({ status: 1, stdout: '' });
  });

  test('every call of default clients passes one --listen, also after a join and a restart', {
    timeout: 400_000,
  }, async () => {
    const recording = scratchFile('followed.pcapng');
    const tap = await tapTo(ports[0], ['--follow-cluster', '--ranges', '-w', recording]);
    const clients = [await CLIENTS.Java(tap.port), await CLIENTS.Node(tap.port)];
    const sent = [];
    const serversOf = (prefix) =>
      new Set(
        tap.records().flatMap(({ kind, key, dst }) => (kind === 'request' && `${key}`.startsWith(prefix) ? [dst] : [])),
      );

    /** Goes on until the clients that know of all nodes have used all. */
    async function work(phase, nodeCount) {
      for (const [index, client] of clients.entries()) {
        const expected = name === 'ignite' && index === 1 ? 1 : nodeCount;
        const prefix = `${phase}-${index}-`;
        for (let i = 0; i < 40 || serversOf(prefix).size < expected; i++) {
          expect(i).toBeLessThan(1000);
          sent.push(prefix + i);
          expect(await client.put(prefix + i, 'v')).toEqual({ value: null });
          if (i >= 40) await sleep(50);
        }
      }
    }

    await work('first', facts.nodes - 1);
    await startNode(ports.at(-1));
    await work('joined', facts.nodes);
    await nodes.get(ports.at(-1)).stop('SIGTERM');
    await startNode(ports.at(-1));
    await work('restarted', facts.nodes);
    for (const client of clients) await client.close();
    expect(await tap.stop()).toBe(0);

    const records = tap.records();
    const seen = new Set(records.flatMap(({ op, kind, key }) => (op === facts.put && kind === 'request' ? [key] : [])));
    expect(sent.filter((key) => !seen.has(key))).toEqual([]);
    expect([...serversOf('')].sort()).toEqual(ports.map((port) => `127.0.0.1:${port}`).sort());
    expect(tap.stderr.match(/^following /gm)).toHaveLength(facts.nodes);
    expect(tap.stderr).not.toContain('around the tap');
    expectFullyDecoded(messagesIn(records));
    const rewrites = (all) => all.filter((record) => codesOf(record).includes('rewritten')).length;
    expect(rewrites(records)).toBeGreaterThan(0);
    expect(rewrites(recordsOf(recording))).toBe(rewrites(records));
    const members = (all) => all.flatMap(({ fields }) => fields?.memberInfos ?? fields?.addedNodes ?? []);
    expect(members(recordsOf(recording))).toEqual(members(records));
    expect(JSON.stringify(records.map(({ fields }) => fields))).not.toContain(`"port":${tap.port}`);
  });

  test.each(['Java', 'Node'])('each action has its effect on the %s client', async (kind) => {
    const recording = scratchFile('faults.pcapng');
    const [slow, refused, lost, unconfirmed, cut] = ['slow', 'refused', 'lost', 'unconfirmed', 'cut'].map(
      (it) => it + kind,
    );
    const rules = [
      `delay 1500ms if key == ${slow}`,
      `error if key == ${refused}`,
      `drop if key == ${lost}`,
      `drop if kind == response && op == ${facts.put} && key == ${unconfirmed}`,
      `reset once if key == ${cut}`,
    ];
    const tap = await tapTo(ports[0], [
      '--follow-cluster',
      '-w',
      recording,
      ...rules.flatMap((it) => ['--inject', it]),
    ]);
    const client = await CLIENTS[kind](tap.port);
    const injected = (key) =>
      until(() => tap.records().some((it) => it.key === key && codesOf(it).includes('injected')));
    const stored = async (key) => (await send('get', 'orders', key)).stdout;

    const begun = performance.now();
    expect(await client.put(slow, 'v')).toEqual({ value: null });
    expect(performance.now() - begun).toBeGreaterThanOrEqual(1500);

    expect((await client.put(refused, 'v')).error).toMatch(facts.exception);
    expect(await stored(refused)).toBe('');

    // A client either reports the broken connection, or sends the write again on another.
    const afterReset = await client.put(cut, 'v');
    await injected(cut);
    expect(await stored(cut)).toBe(afterReset.error ? '' : 'v\n');
    await client.close();

    for (const [key, value] of [
      [lost, ''],
      [unconfirmed, 'v\n'],
    ]) {
      const waiting = await CLIENTS[kind](tap.port);
      const outcome = waiting.put(key, 'v').catch(() => 'closed');
      await injected(key);
      expect(await stored(key)).toBe(value);
      expect(await Promise.race([outcome, sleep(300, 'still waiting')])).toBe('still waiting');
      await waiting.close();
    }
    await tap.stop();

    const { findings, totals, slowest } = reportOf(recording);
    expect(findings.find(({ code }) => code === 'injected').text).toContain('injected 5 faults');
    expect(findings.filter(({ severity, cause }) => severity !== 'info' && cause !== 'injected')).toEqual([]);
    expect(totals.errors).toBe(0);
    expect(slowest.find(({ key }) => key === slow)?.latencyUs ?? 0).toBeLessThan(1_500_000);
  });

  test('real clients read what send wrote, and the reverse', async () => {
    const [client, node] = [await CLIENTS.Java(ports[0]), await CLIENTS.Node(ports[0])];
    for (const [argument, inJava, printed] of TYPED) {
      expect(await send('put', 'orders', argument, argument)).toMatchObject({ status: 0, stderr: '' });
      expect(await client.get(argument)).toEqual({ value: inJava });
      await client.put('from-java', argument);
      expect(await send('get', 'orders', 'from-java')).toEqual({ status: 0, stdout: `${printed}\n`, stderr: '' });
    }
    expect(await node.get('東京')).toEqual({ value: 'String 東京' });
    await node.put('from-node', 'Kyoto');
    expect((await send('get', 'orders', 'from-node')).stdout).toBe('Kyoto\n');

    await client.put('object', 'point:');
    expect(JSON.parse((await send('get', 'orders', 'object')).stdout)).toEqual({
      $type: 'Console$Point',
      x: 3,
      label: 'home',
    });

    await send('put', 'orders', 'lasting', 'v', '--ttl', '1h');
    await send('put', 'orders', 'brief', 'v', '--ttl', '1s');
    await sleep(2100);
    expect([await client.get('lasting'), await client.get('brief')]).toEqual([{ value: 'String v' }, { value: null }]);
    await Promise.all([client.close(), node.close()]);
  });

  test.runIf(name === 'hazelcast')('queues, sets, topics and JSON', async () => {
    const client = await hazelcastNode(ports[0]);
    const [queue, set] = [await client.getQueue('jobs'), await client.getSet('tags')];
    expect(await send('offer', 'jobs', 'json:{"job":1}')).toMatchObject({ status: 0, stdout: 'true\n' });
    expect((await send('size', 'jobs')).stdout).toBe('1\n');
    expect(await queue.poll()).toEqual({ job: 1 });
    expect(await send('poll', 'jobs')).toMatchObject({ status: 1, stdout: '' });
    const polling = send('poll', 'jobs', '--wait', '60s');
    await sleep(1000);
    await queue.offer({ job: 2 });
    expect(await polling).toMatchObject({ status: 0, stdout: '{"job":2}\n' });

    expect(await send('set-add', 'tags', 'red')).toMatchObject({ status: 0, stdout: 'true\n' });
    expect(await set.contains('red')).toBe(true);
    await set.add('blue');
    expect((await send('size', 'tags')).stdout).toBe('2\n');
    expect(await send('set-contains', 'tags', 'blue')).toMatchObject({ status: 0, stdout: 'true\n' });
    expect(await send('set-remove', 'tags', 'blue')).toMatchObject({ status: 0, stdout: 'true\n' });
    expect(await send('set-contains', 'tags', 'blue')).toMatchObject({ status: 1, stdout: 'false\n' });

    const listener = await CLIENTS.Java(ports[0]);
    expect(await send('publish', 'news', 'hello')).toEqual({ status: 0, stdout: '', stderr: '' });
    await expect.poll(() => listener.get('heard'), { timeout: 60_000 }).toEqual({ value: 'String hello' });
    await listener.close();
    await client.shutdown();
  });
});
