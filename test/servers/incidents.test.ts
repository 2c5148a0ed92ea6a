/** Incidents staged on two-node clusters, with default clients, and captured with tcpdump. */
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { reportOf } from '../support/cli.ts';
import { freePort, tapTo } from '../support/network.ts';
import { captureOn, mayCapture } from './capture.ts';
import { GRIDS } from './grids.ts';
import { javaWith, ready } from './servers.ts';

describe.runIf(mayCapture).each(Object.entries(GRIDS))('%s', (name, { jars, server, workload, cluster }) => {
  const nodes = [];
  const ports = [];
  const java = javaWith(name, jars, [server, workload, 'Workload', 'Console']);

  beforeAll(async () => {
    ports.push(await freePort(), await freePort());
    const argumentsOf = await cluster(ports);
    for (const port of ports) {
      nodes.push(java(server, ...argumentsOf(port)));
      await ready(nodes.at(-1));
    }
  });

  afterAll(() => {
    for (const { child } of nodes) child.kill('SIGKILL');
  });

  /** The findings above `info` on a run of the client, during which `meanwhile` acts. */
  async function stage(scenario, meanwhile) {
    const finish = await captureOn(ports);
    const client = java(workload, scenario, ...ports);
    await ready(client);
    await meanwhile?.();
    expect(await client.exited, client.stderr).toBe(0);
    const { findings, messages } = reportOf(await finish());
    expect(messages).toBeGreaterThan(100);
    return findings.filter(({ severity }) => severity !== 'info');
  }

  // On a busy machine a server may really pause for a second.
  test('a healthy run, from a cold start, is quiet', { retry: 2 }, async () => {
    expect(await stage('healthy')).toEqual([]);
  });

  test('the tap says when a client goes around it', async () => {
    const tap = await tapTo(ports[0]);
    const client = java(workload, 'healthy', tap.port);
    expect(await client.exited, client.stderr).toBe(0);
    await tap.stop();
    expect(tap.stderr).toMatch(/Clients (went|seem to have gone|can go) around the tap/);
  });

  test('a lock queue is named, with its key and a holder', async () => {
    const finding = (await stage('lock')).find(({ code }) => code === 'lock-contention');
    expect(finding.text).toMatch(/stock in orders.* 3 requests waited up to [12]\.\d+s.*(thread|transaction) \d+ of/);
  });

  test('a slow query is named, with its filter', async () => {
    const finding = (await stage('query')).find(({ code }) => code === 'slow-query');
    expect(finding.text).toMatch(/SlowFilter.* on orders .* took [1-3]\.\d+s/);
  });

  test('a stopped node is the first finding, and its process is blamed', { retry: 1 }, async () => {
    const findings = await stage('load', async () => {
      await sleep(1500);
      nodes[1].child.kill('SIGSTOP');
      await sleep(4000);
      nodes[1].child.kill('SIGCONT');
    });
    expect(findings[0]).toMatchObject({ code: 'server-stalled', servers: [`127.0.0.1:${ports[1]}`] });
    expect(findings[0].text).toMatch(/for [34]\.\d+s.*the process paused/);
  });

  test('a killed node is named as the cause of all else', async () => {
    const findings = await stage('load', async () => {
      await sleep(1500);
      nodes[1].child.kill('SIGKILL');
    });
    const address = `127.0.0.1:${ports[1]}`;
    const [cause] = findings.filter(({ servers }) => servers.includes(address));
    expect(cause).toMatchObject({ code: 'server-left', servers: [address] });
    expect(cause.text).toMatch(/\d+ partitions moved/);
  });
});
