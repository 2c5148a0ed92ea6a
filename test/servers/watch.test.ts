/** `watch` on loopback, beside a real Hazelcast cluster and a real Prometheus. */
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { jsonLines, launch, reportOf, scratchFile, scratchFolder, start, until } from '../support/cli.ts';
import { CALLS, metricsPortOf, samplesIn, scrape, sumOf } from '../support/metrics.ts';
import { freePort } from '../support/network.ts';
import { mayCapture } from './capture.ts';
import { hazelcastNode } from './clients.ts';
import { GRIDS } from './grids.ts';
import { javaWith, ready } from './servers.ts';

const PATIENTLY = { timeout: 60_000, interval: 200 };
const blockOfManual = (page, language) =>
  new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(readFileSync(`docs/${page}.md`, 'utf8'))[1];

function expectAccepted(command, args, input) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { input, encoding: 'utf8' });
  expect({ status, stderr, error }, stdout).toEqual({ status: 0, stderr: '', error: undefined });
}

test("promtool accepts the manual's alert rules", () => {
  expectAccepted('promtool', [
    'check',
    'rules',
    '--lint-fatal',
    scratchFile('rules.yml', blockOfManual('metrics', 'yaml')),
  ]);
});

test("systemd accepts the manual's unit", () => {
  expectAccepted('systemd-analyze', ['verify', scratchFile('gridtap.service', blockOfManual('watch', 'ini'))]);
});

describe.runIf(mayCapture)('a cluster of two members', () => {
  const { jars, server, workload, cluster } = GRIDS.hazelcast;
  const members = [];
  const ports = [];

  beforeAll(async () => {
    const java = javaWith('hazelcast', jars, [server, workload, 'Workload', 'Console']);
    ports.push(await freePort(), await freePort());
    const argumentsOf = await cluster(ports);
    for (const port of ports) {
      members.push(java(server, ...argumentsOf(port)));
      await ready(members.at(-1));
    }
  });

  afterAll(() => {
    for (const { child } of members) child.kill('SIGKILL');
  });

  /** Gives `watch` once its tcpdump is known to capture. */
  async function watching(...args) {
    const filter = ports.map((port) => `tcp port ${port}`).join(' or ');
    const watch = start(['watch', '-i', 'lo', '-f', filter, '--format', 'json', '--metrics', '0', ...args]);
    onTestFinished(() => watch.stop('SIGTERM'));
    const port = await metricsPortOf(watch);
    const metric = async (name, labels) => sumOf(samplesIn(await scrape(port)), name, labels);
    // The members' own heartbeats would do, but they are seconds apart.
    const sawClient = async () => {
      await (await hazelcastNode(ports[0])).shutdown();
      return metric(CALLS);
    };
    await expect.poll(sawClient, PATIENTLY).toBeGreaterThan(0);
    const events = () => jsonLines(watch.stdout.slice(0, watch.stdout.lastIndexOf('\n') + 1));
    return Object.assign(watch, { port, metric, events });
  }

  async function connected() {
    const client = await hazelcastNode(ports[0]);
    onTestFinished(() => client.shutdown());
    return client;
  }

  /** Gives a function that asks its API. */
  async function prometheusScraping(target) {
    const address = `127.0.0.1:${await freePort()}`;
    const config = {
      global: { scrape_interval: '1s', evaluation_interval: '1s' },
      rule_files: [scratchFile('rules.yml', blockOfManual('metrics', 'yaml'))],
      scrape_configs: [{ job_name: 'gridtap', static_configs: [{ targets: [`127.0.0.1:${target}`] }] }],
    };
    const prometheus = launch('prometheus', [
      `--config.file=${scratchFile('prometheus.yml', JSON.stringify(config))}`,
      `--storage.tsdb.path=${scratchFolder()}`,
      `--web.listen-address=${address}`,
    ]);
    onTestFinished(() => prometheus.stop('SIGKILL'));
    await until(
      () => prometheus.stderr.includes('ready to receive web requests'),
      () => prometheus.stderr,
    );
    return async (path) => (await (await fetch(`http://${address}/api/v1/${path}`)).json()).data;
  }

  test("Prometheus has the client's own counts, and promtool accepts the metrics", async () => {
    const watch = await watching();
    const ask = await prometheusScraping(watch.port);
    const client = await connected();
    const [map, queue] = [await client.getMap('counted'), await client.getQueue('jobs')];
    const own = { 'Map.Put': 0, 'Map.Get': 0, 'Map.Unlock': 0, 'Queue.Poll': 0, hits: 0, misses: 0, errors: 0 };
    const calling = (op, call) => {
      own[op]++;
      return call.catch(() => void own.errors++);
    };
    const work = async (_, worker) => {
      for (let turn = 0; turn < 250; turn++) {
        const key = `private-${worker}-${turn % 40}`;
        own[(await calling('Map.Get', map.get(key))) === null ? 'misses' : 'hits']++;
        if (turn % 3 === 0) await calling('Map.Put', map.put(key, 'private value'));
        if (turn % 50 === 0) await calling('Map.Unlock', map.unlock(key));
      }
      await calling('Queue.Poll', queue.poll(300));
    };
    await Promise.all(Array.from({ length: 8 }, work));
    expect(Math.min(...Object.values(own))).toBeGreaterThan(0);

    const ours = 'db_system_name="hazelcast",db_collection_name=~"counted|jobs"';
    const sum = async (name, label = '') =>
      Number((await ask(`query?query=${encodeURIComponent(`sum(${name}{${ours},${label}})`)}`)).result[0]?.value[1]);
    const scraped = async () => {
      const counts = {
        hits: await sum('gridtap_hits_total', 'db_operation_name="Map.Get"'),
        misses: await sum('gridtap_misses_total', 'db_operation_name="Map.Get"'),
        errors: await sum(CALLS, 'error_type="java.lang.IllegalMonitorStateException"'),
      };
      for (const op of Object.keys(own)) counts[op] ??= await sum(CALLS, `db_operation_name="${op}"`);
      return counts;
    };
    await expect.poll(scraped, PATIENTLY).toEqual(own);
    const healthOfRules = async () => new Set((await ask('rules')).groups[0].rules.map(({ health }) => health));
    await expect.poll(healthOfRules, PATIENTLY).toEqual(new Set(['ok']));
    const text = await scrape(watch.port);
    expect(text).not.toContain('private');
    expectAccepted('promtool', ['check', 'metrics'], text);
  });

  test("a stopped member's finding opens during the stop, closes after it, and leaves a recording", async () => {
    const folder = scratchFolder();
    const watch = await watching('--record', folder);
    const map = await (await connected()).getMap('orders');
    let isLoaded = true;
    const load = Array.from({ length: 4 }, async (_, worker) => {
      for (let turn = worker; isLoaded; turn += 7) {
        await (turn % 3 === 0 ? map.put(`k${turn % 50}`, turn) : map.get(`k${turn % 50}`));
        await sleep(5);
      }
    });
    await expect.poll(() => watch.metric(CALLS, { db_collection_name: 'orders' }), PATIENTLY).toBeGreaterThan(2000);

    const stalled = { code: 'server-stalled', servers: [`127.0.0.1:${ports[1]}`] };
    const told = (type) =>
      watch.events().filter((it) => it.type === type && expect.objectContaining(stalled).asymmetricMatch(it.finding));
    const stoppedAt = Date.now();
    const toldSince = (type) => told(type).filter(({ time }) => Date.parse(time) >= stoppedAt);
    const openNow = () => watch.metric('gridtap_findings_open', { code: stalled.code });
    members[1].child.kill('SIGSTOP');
    try {
      // The cluster would drop a member that is silent for a minute.
      await expect.poll(() => toldSince('opened'), { timeout: 40_000, message: watch.stderr }).toHaveLength(1);
      expect(await openNow()).toBeGreaterThan(0);
      expect(toldSince('closed')).toEqual([]);
    } finally {
      members[1].child.kill('SIGCONT');
    }
    await expect.poll(() => toldSince('closed'), PATIENTLY).toMatchObject([{ id: toldSince('opened')[0].id }]);
    await expect.poll(openNow, PATIENTLY).toBe(0);
    isLoaded = false;
    await Promise.all(load);
    expect(await watch.stop('SIGTERM'), watch.stderr).toBe(0);
    expect(toldSince('opened')).toHaveLength(1);

    const recordings = readdirSync(folder).filter((name) => name.endsWith('.pcapng'));
    const findings = recordings.flatMap((name) => reportOf(join(folder, name)).findings);
    expect(findings).toContainEqual(expect.objectContaining(stalled));
  });
});
