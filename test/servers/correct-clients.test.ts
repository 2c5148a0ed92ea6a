/** The official clients use keys of many kinds while a third server joins. No check of a client's work may object. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import IgniteClient from 'apache-ignite-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { reportOf } from '../support/cli.ts';
import { decode, messagesIn } from '../support/decode.ts';
import { freePort } from '../support/network.ts';
import { captureOn, mayCapture } from './capture.ts';
import { NODE_CLIENTS } from './clients.ts';
import { GRIDS, IGNITE3, IGNITE3_FLAGS } from './grids.ts';
import { NODE_KEYS } from './node-keys.ts';
import { javaWith, ready } from './servers.ts';

const CHECKS = ['wrong-partition', 'wrong-server', 'key-mismatch', 'key-type-mismatch', 'client-mistake'];
const UUIDS = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g;

/** The checks' findings and the requests' diagnostics, above `info`. */
function blameIn(records, { findings }) {
  const requests = records.filter(({ kind }) => kind === 'request');
  const all = [
    ...findings.filter(({ code }) => CHECKS.includes(code)),
    ...requests.flatMap(({ op, target, diagnostics = [] }) =>
      diagnostics.map((it) => ({ ...it, text: `${op} on ${target}: ${it.text}` })),
    ),
  ];
  return [...new Set(all.filter(({ severity }) => severity !== 'info').map(({ code, text }) => `${code}: ${text}`))];
}

/** Of the requests that repeat the key of the one before, the share that go to its server. Chance gives half at most. */
function shareThatStays(requests) {
  const stays = requests
    .slice(1)
    .flatMap(({ key, dst }, i) => (isDeepStrictEqual(key, requests[i].key) ? [dst === requests[i].dst] : []));
  return stays.filter(Boolean).length / stays.length;
}

describe.runIf(mayCapture).each([
  ['hazelcast', 'HazelcastKeys', 'Client.AddClusterViewListener.PartitionsView', ['java', 'node']],
  ['ignite', 'IgniteKeys', 'CACHE_PARTITIONS', ['java']],
])('%s', (name, program, tableOp, routing) => {
  const ports = [];
  const servers = [];
  let records = [];
  let report = {};

  beforeAll(async () => {
    const { jars, server, cluster } = GRIDS[name];
    const java = javaWith(name, jars, [server, program, 'ManyKeys']);
    while (ports.length < 3) ports.push(await freePort());
    const argumentsOf = await cluster(ports);
    async function startServer() {
      servers.push(java(server, ...argumentsOf(ports[servers.length])));
      await ready(servers.at(-1));
    }
    const finish = await captureOn(ports);
    await startServer();
    await startServer();
    const javaClient = java(program, ...ports);
    await ready(javaClient);
    const nodeClient = await NODE_KEYS[name](ports[0]);
    await nodeClient.round();
    async function loadFromNode() {
      for (let i = 0; javaClient.child.exitCode === null; i++) {
        await nodeClient.load(`node${i % 50}`);
        await sleep(20);
      }
    }
    await Promise.all([startServer(), loadFromNode()]);
    expect(await javaClient.exited, javaClient.stderr).toBe(0);
    await nodeClient.round();
    await nodeClient.close();
    const file = await finish();
    records = messagesIn(await decode(file)).filter(({ protocol }) => protocol === name);
    report = reportOf(file);
  });

  afterAll(() => {
    for (const { child } of servers) child.kill('SIGKILL');
  });

  const requests = () => records.filter(({ kind }) => kind === 'request');

  test('both clients sent keys of many types', () => {
    for (const client of [/^java-/i, /^node-/i]) {
      const keyed = requests().filter(({ target, keyType }) => client.test(target) && keyType);
      expect(keyed.length).toBeGreaterThan(500);
      expect(new Set(keyed.map(({ keyType }) => keyType)).size).toBeGreaterThan(6);
    }
  });

  test.each(routing)('the %s client routed its keys, also to the server that joined', (client) => {
    const load = requests().filter(({ target, key }) => target === 'load' && key?.startsWith(client));
    expect(new Set(load.map(({ dst }) => dst))).toEqual(new Set(ports.map((port) => `127.0.0.1:${port}`)));
    expect(shareThatStays(load)).toBeGreaterThan(0.8);
  });

  test('the partition table was seen to change', () => {
    const tables = records.filter(({ op, kind }) => op === tableOp && kind !== 'request');
    const owners = tables.map(({ fields }) => new Set(JSON.stringify(fields).match(UUIDS)).size);
    expect(owners).toEqual(expect.arrayContaining([2, 3]));
  });

  test('nothing blames a client', () => {
    expect(blameIn(records, report)).toEqual([]);
  });

  // Its BinaryObject.js ends the hashed bytes at an offset within the object, as if that were one within the message.
  test.runIf(name === 'ignite')("but the Node.js client's wrong hash of an object is blamed", async () => {
    const finish = await captureOn(ports);
    const client = await NODE_CLIENTS.ignite(ports[0]);
    await client.put(new IgniteClient.BinaryObject('Ticket').setField('id', 1), 'first');
    client.close();
    const file = await finish();
    expect(blameIn(await decode(file), reportOf(file))).toEqual([
      expect.stringMatching(/^client-mistake: /),
      expect.stringMatching(/^ignite\.wrong-hash: /),
    ]);
  });
});

test.runIf(mayCapture)(
  'ignite3: the Java client routes its keys, and nothing blames it',
  { timeout: 600_000 },
  async () => {
    const java = javaWith('ignite3', IGNITE3, ['Ignite3Cluster', 'Ignite3Keys'], { withDependencies: true });
    const ports = [];
    while (ports.length < 6) ports.push(await freePort());
    await ready(java(...IGNITE3_FLAGS, 'Ignite3Cluster', ...ports));
    const finish = await captureOn(ports.slice(0, 2));
    const client = java(...IGNITE3_FLAGS, 'Ignite3Keys', ...ports);
    expect(await client.exited, client.stderr).toBe(0);
    const file = await finish();
    const records = messagesIn(await decode(file));
    const keyed = records.filter(({ kind, op }) => kind === 'request' && /^TUPLE_(?:GET|UPSERT)$/.test(op));
    expect(keyed.length).toBeGreaterThan(400);
    expect(new Set(keyed.map(({ dst }) => dst)).size).toBe(2);
    expect(shareThatStays(keyed)).toBeGreaterThan(0.8);
    expect(blameIn(records, reportOf(file))).toEqual([]);
  },
);
