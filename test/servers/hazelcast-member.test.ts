/** Three embedded members, of which one is paused and then killed, and one shuts down. */
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { reportOf, until } from '../support/cli.ts';
import { codesOf, decode, messagesIn, rangeFault } from '../support/decode.ts';
import { freePort } from '../support/network.ts';
import { captureOn, mayCapture } from './capture.ts';
import { javaWith, ready } from './servers.ts';

describe.runIf(mayCapture).each([
  ['4.2.8', 'big'],
  ['5.3.8', 'little'],
  ['5.7.0', 'big'],
])('Hazelcast %s, %s-endian', (version, byteOrder) => {
  let records = [];
  let report = {};
  let names = [];

  beforeAll(async () => {
    const java = javaWith(`member-${version}`, [`com.hazelcast:hazelcast:${version}`], ['HazelcastEmbedded']);
    const ports = [await freePort(), await freePort(), await freePort()];
    names = ports.map((port) => `127.0.0.1:${port}`);
    const finish = await captureOn(ports);
    const two = java('HazelcastEmbedded', byteOrder, ports[0], ports[1], 'calls');
    await ready(two);
    const third = java('HazelcastEmbedded', byteOrder, ports[0], ports[2], 'joins');
    await until(
      () => two.stdout.includes('CALLED'),
      () => two.stderr + third.stderr,
    );
    await sleep(2000);
    third.child.kill('SIGSTOP');
    await sleep(4500);
    third.child.kill('SIGKILL');
    expect(await two.exited, two.stderr).toBe(0);
    const file = await finish();
    records = messagesIn(await decode(file, { ranges: true }));
    report = reportOf(file);
  });

  test('every packet is named, sound and paired', () => {
    expect(records.length).toBeGreaterThan(200);
    expect(new Set(records.map(({ protocol }) => protocol))).toEqual(new Set(['hazelcast-member']));
    expect(records.filter((it) => rangeFault(it))).toEqual([]);
    expect(records.flatMap(codesOf).filter((code) => !/\.(?:opaque|little-endian)$/.test(code))).toEqual([]);
  });

  test('calls have their maps, keys, values and results', () => {
    const calls = records.flatMap(({ kind, n, op, target, key, value }) => {
      const reply = records.find((it) => it.kind === 'response' && it.request === n);
      if (kind !== 'request' || target !== 'orders' || !/^k+$/.test(key) || !reply) return [];
      // A member that lacks the latest partition table refuses a call, and the caller sends it again.
      if (reply.status === 'error' && !reply.error.includes('IllegalMonitorStateException')) return [];
      return [[op, value, reply.status === 'ok' ? reply.value : reply.status]];
    });
    expect(calls).toEqual([
      ['Map.PutOperation', 'first', null],
      ['Map.PutWithExpiryOperation', 'second', 'first'],
      ['Map.GetOperation', undefined, 'second'],
      ['Map.SetOperation', '7', null],
      ['Map.ContainsKeyOperation', undefined, true],
      ['Map.PutIfAbsentOperation', 'third', '7'],
      ['Map.ReplaceOperation', 'fourth', '7'],
      ['Map.ReplaceIfSameOperation', 'fifth', true],
      ['Lock.LockOperation', undefined, true],
      ['Lock.UnlockOperation', undefined, true],
      ['Lock.UnlockOperation', undefined, 'error'],
      ['Map.RemoveOperation', undefined, 'sixth'],
      ['Map.GetOperation', undefined, 'miss'],
      ['Map.DeleteOperation', undefined, false],
    ]);
    const bulk = records.filter(({ kind, op }) => kind === 'request' && /All\w*Factory$/.test(op));
    expect(bulk.map(({ op, target, fields }) => [op, target, JSON.stringify(fields).includes('sixth')])).toEqual([
      ['Map.MapGetAllOperationFactory', 'orders', false],
      ['Map.PutAllPartitionAwareOperationFactory', 'orders', true],
    ]);
    expect(records).toContainEqual(expect.objectContaining({ op: 'Map.PutBackupOperation', value: 'second' }));
    expect(records).toContainEqual(expect.objectContaining({ kind: 'event', target: 'orders', value: 'first' }));
    expect(report.memberTraffic.errors).toContainEqual(
      expect.objectContaining({ error: expect.stringContaining('IllegalMonitorStateException') }),
    );
  });

  test('the report tells what became of each member', () => {
    const told = (code) => report.findings.filter((it) => it.code === code).map(({ text }) => text);
    expect(report.messages).toBe(0);
    expect(told('member-joined')).toEqual([`${names[1]} and ${names[2]} joined the cluster, then of 3 members`]);
    expect(told('missing-heartbeats')).toContainEqual(expect.stringMatching(`^${names[2]} sent no heartbeat to`));
    expect(told('member-left')).toEqual([
      expect.stringMatching(`^${names[2]} was dropped from the cluster, then of 2 members`),
      expect.stringMatching(`^${names[1]} asked to shut down`),
    ]);
    expect(told('migration')).toHaveLength(1);
  });
});
