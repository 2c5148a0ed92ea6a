/** The official clients use keys of many kinds while a third server joins. No check of a client's work may object. */
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { reportOf } from '../support/cli.ts';
import { decode, messagesIn } from '../support/decode.ts';
import { freePort } from '../support/network.ts';
import { captureOn, mayCapture } from './capture.ts';
import { GRIDS } from './grids.ts';
import { NODE_KEYS } from './node-keys.ts';
import { javaWith, ready } from './servers.ts';

const CHECKS = ['wrong-partition', 'wrong-server', 'key-mismatch', 'key-type-mismatch', 'client-mistake'];
const UUIDS = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g;

describe.runIf(mayCapture).each([
  ['hazelcast', 'HazelcastKeys', 'Client.AddClusterViewListener.PartitionsView', ['java', 'node']],
  ['ignite', 'IgniteKeys', 'CACHE_PARTITIONS', ['java']],
])('%s', (name, program, tableOp, routing) => {
  const ports = [];
  let records = [];
  let report = {};

  beforeAll(async () => {
    const { jars, server, cluster } = GRIDS[name];
    const java = javaWith(name, jars, [server, program, 'ManyKeys']);
    while (ports.length < 3) ports.push(await freePort());
    const argumentsOf = await cluster(ports);
    const servers = [];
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
    for (const { child } of servers) child.kill('SIGKILL');
    records = messagesIn(await decode(file)).filter(({ protocol }) => protocol === name);
    report = reportOf(file);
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
    // A get follows each put. By chance, at most half would go to the same server.
    const pairs = load.slice(1).flatMap((it, i) => (it.key === load[i].key ? [it.dst === load[i].dst] : []));
    expect(pairs.filter(Boolean).length / pairs.length).toBeGreaterThan(0.8);
  });

  test('the partition table was seen to change', () => {
    const tables = records.filter(({ op, kind }) => op === tableOp && kind !== 'request');
    const owners = tables.map(({ fields }) => new Set(JSON.stringify(fields).match(UUIDS)).size);
    expect(owners).toEqual(expect.arrayContaining([2, 3]));
  });

  test('no finding blames a client', () => {
    expect(report.findings.filter(({ code, severity }) => CHECKS.includes(code) && severity !== 'info')).toEqual([]);
  });

  test('no request has a warning', () => {
    const warnings = requests().flatMap(({ op, target, diagnostics = [] }) =>
      diagnostics
        .filter(({ severity }) => severity !== 'info')
        .map(({ code, text }) => `${op} ${target} ${code}: ${text}`),
    );
    expect([...new Set(warnings)]).toEqual([]);
  });
});
