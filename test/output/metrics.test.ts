import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MetricsServer } from '../../library/metrics-server.ts';
import { Metrics } from '../../output/metrics/metrics.ts';
import { le64 } from '../support/bytes.ts';
import { gridtap, reportOf, scratchFile, start, until } from '../support/cli.ts';
import { runCapture, trafficOf } from '../support/decode.ts';
import { call, healthy, SECOND, times } from '../support/incidents.ts';
import { hazelcast, kvak } from '../support/messages.ts';
import { CALLS, metricsPortOf, samplesIn, scrape, sumOf } from '../support/metrics.ts';
import { dial, serve } from '../support/network.ts';
import { Flow, merged } from '../support/packets.ts';

async function metricsOf(capture) {
  const warnings = [];
  const metrics = new Metrics({ open: [] }, {}, (text) => warnings.push(text));
  await runCapture(typeof capture === 'string' ? capture : scratchFile('traffic.pcap', capture), metrics);
  const text = await metrics.text();
  return { text, samples: samplesIn(text), warnings };
}

const errorTypesIn = (samples) => [...new Set(samples.flatMap((it) => it.error_type ?? []))].sort();
const onHazelcast = (options) => new Flow({ port: 5701, ...options }).client('CP2');
const getFrom = (flow, id, map) =>
  flow
    .client(hazelcast.request(0x010200, id, le64(1), hazelcast.frame(0, map), hazelcast.string('k')))
    .server(hazelcast.response(0x010200, id, hazelcast.null));

describe('counts', () => {
  test.each([
    ['hazelcast-map.pcap', 'hazelcast'],
    ['hazelcast-events.pcapng', 'hazelcast'],
    ['ignite-sql.pcap', 'ignite'],
    ['ignite-jdbc-types.pcap', 'ignite'],
    ['ignite3-tables.pcap', 'ignite'],
    ['juno-basic.pcap', 'juno'],
    ['kvak-basic.pcap', 'kvak'],
  ])('of %s are those of the report', async (name, system) => {
    const { samples } = await metricsOf(`samples/${name}`);
    const { operations, totals, connections } = reportOf(`samples/${name}`);
    for (const { op, requests, unanswered, errors, misses } of operations) {
      const labels = { db_system_name: system, db_operation_name: op };
      expect(sumOf(samples, 'gridtap_requests_total', labels), op).toBe(requests);
      expect(sumOf(samples, 'gridtap_misses_total', labels), op).toBe(misses);
      if (unanswered === 0)
        expect(sumOf(samples, CALLS, { ...labels, error_type: undefined }), op).toBe(requests - errors);
    }
    expect(sumOf(samples, 'gridtap_bytes_total')).toBe(totals.bytes);
    expect(sumOf(samples, 'gridtap_connections_opened_total')).toBe(connections.length);
    expect(sumOf(samples, 'gridtap_connections_open')).toBe(0);
  });

  test('a latency falls into the buckets from its own upwards', async () => {
    const flow = healthy().client(kvak.get(2, 'k')).wait(3000).server(kvak.missing(2));
    const { samples } = await metricsOf(flow.capture);
    const upTo = (le) => sumOf(samples, 'db_client_operation_duration_seconds_bucket', { le });
    expect(['0.0001', '0.0025', '0.005', '+Inf'].map(upTo)).toEqual([1, 1, 2, 2]);
    expect(sumOf(samples, 'db_client_operation_duration_seconds_sum')).toBeCloseTo(0.0032, 6);
    expect([sumOf(samples, 'gridtap_hits_total'), sumOf(samples, 'gridtap_misses_total')]).toEqual([1, 1]);
    expect(samples.find(({ name }) => name === CALLS)).toMatchObject({
      server_address: '10.0.0.2',
      server_port: '3000',
    });
  });

  test('a call without a reply fails only where the capture shows it', async () => {
    const asking = (clientPort) => healthy({ clientPort }).client(kvak.get(2, 'k'));
    const late = healthy({ clientPort: 3, micros: 5 * SECOND }).server(kvak.found(9, 'v'));
    const flows = [asking(1).close(1), asking(2).close(0), late.client(kvak.get(2, 'k'))];
    const { samples } = await metricsOf(merged(...flows));
    const ended = (type) => sumOf(samples, CALLS, { error_type: type });
    expect([undefined, 'unanswered', 'abandoned'].map(ended)).toEqual([3, 1, 1]);
    const untimed = (missing) => sumOf(samples, 'gridtap_untimed_calls_total', { missing });
    expect(['request', 'reply'].map(untimed)).toEqual([1, 1]);
  });

  test('calls that block or keep house are counted, and marked', async () => {
    const flow = getFrom(onHazelcast(), 1, 'm');
    flow.client(hazelcast.request(0x030600, 2, [], hazelcast.frame(0, 'q'))).wait(2 * SECOND);
    flow.server(hazelcast.response(0x030600, 2, hazelcast.string('v')));
    flow.client(hazelcast.request(0x000b00, 3, [])).server(hazelcast.response(0x000b00, 3));
    const { samples } = await metricsOf(flow.capture);
    expect(sumOf(samples, CALLS)).toBe(3);
    expect(samples.filter(({ name }) => name === 'gridtap_operation_info')).toMatchObject([
      { db_operation_name: 'Queue.Take', kind: 'blocking' },
      { db_operation_name: 'Client.Ping', kind: 'housekeeping' },
    ]);
  });

  test('a reply in parts is one call', async () => {
    const [request, reply] = await trafficOf(scratchFile('call.pcap', healthy().capture));
    const part = Object.create(reply, { message: { value: { ...reply.message, facts: { isPartial: true } } } });
    const metrics = new Metrics({ open: [] }, {}, () => {});
    for (const record of [request, part, part, reply]) metrics.record(record);
    const samples = samplesIn(await metrics.text());
    expect([sumOf(samples, CALLS), sumOf(samples, 'gridtap_hits_total')]).toEqual([1, 1]);
    expect(sumOf(samples, 'gridtap_bytes_total', { from: 'server' })).toBe(3 * reply.size);
  });

  test("traffic between members has bytes, but is no client's call", async () => {
    const { samples } = await metricsOf('samples/hazelcast-member-midstream.pcap');
    expect(sumOf(samples, 'gridtap_bytes_total', { db_system_name: 'hazelcast-member' })).toBeGreaterThan(0);
    expect(sumOf(samples, CALLS, { db_system_name: 'hazelcast-member' })).toBe(0);
  });

  test('what was not decoded or not captured is counted', async () => {
    const web = new Flow({ port: 80, clientPort: 1 }).client('GET / HTTP/1.1\r\nHost: a\r\n\r\n').close();
    const holed = healthy();
    holed.seq[0] += 15;
    const { samples } = await metricsOf(merged(web, call(call(holed, 2), 3)));
    expect(sumOf(samples, 'gridtap_undecoded_connections_total', { protocol: 'http' })).toBe(1);
    expect(sumOf(samples, 'gridtap_undecoded_records_total', { code: 'gap' })).toBe(1);
    expect(sumOf(samples, 'gridtap_missing_bytes_total')).toBe(15);
    expect(sumOf(samples, 'gridtap_connections_opened_total')).toBe(1);
  });

  test('a finding that has closed stays, as 0, and drops are read at the scrape', async () => {
    const [monitor, source] = [{ open: [] }, { dropped: { packets: 0, bytes: 0 } }];
    const metrics = new Metrics(monitor, source, () => {});
    const open = { incident: { cause: { severity: 'warning', figures: { code: 'server-stalled' } } } };
    metrics.opened(open);
    monitor.open = [open];
    expect(await metrics.text()).toContain('gridtap_findings_open{code="server-stalled",severity="warning"} 1\n');
    monitor.open = [];
    source.dropped = { packets: 2, bytes: 90 };
    const text = await metrics.text();
    expect(text).toContain('gridtap_findings_open{code="server-stalled",severity="warning"} 0\n');
    expect(text).toMatch(/^gridtap_dropped_packets_total 2$.*^gridtap_dropped_bytes_total 90$/ms);
  });

  test('the manual lists each metric', async () => {
    const { text } = await metricsOf(healthy().capture);
    const listed = readFileSync('docs/metrics.md', 'utf8').match(/(?<=`)(?:gridtap|db_client)_\w+/g);
    expect(new Set(listed)).toEqual(new Set(text.match(/(?<=^# TYPE )\w+/gm)));
  });
});

describe('labels', () => {
  test('an error goes by its class or status, never by its text', async () => {
    const found = {};
    for (const name of ['hazelcast-logins', 'hazelcast-sql', 'ignite-sql', 'ignite-auth', 'ignite3-auth'])
      found[name] = errorTypesIn((await metricsOf(`samples/${name}.pcap`)).samples);
    expect(found).toMatchInlineSnapshot(`
      {
        "hazelcast-logins": [
          "credentials failed",
        ],
        "hazelcast-sql": [
          "SQL error 1008",
          "SQL error 1010",
        ],
        "ignite-auth": [
          "AUTH_FAILED",
        ],
        "ignite-sql": [
          "FAILED",
        ],
        "ignite3-auth": [
          "org.apache.ignite.security.exception.InvalidCredentialsException",
          "org.apache.ignite.sql.SqlException",
        ],
      }
    `);
  });

  test('odd names are short, printable and distinct', async () => {
    const names = ['a"b\\c', 'x\ny', 'x\u001by', `${'é'.repeat(300)}1`, `${'é'.repeat(300)}2`, `a${'😀'.repeat(80)}`];
    const flow = onHazelcast();
    for (const [id, name] of [...names, ...names].entries()) getFrom(flow, id, name);
    const counts = (await metricsOf(flow.capture)).samples.filter(({ name }) => name === CALLS);
    expect(counts.map(({ value }) => value)).toEqual(names.map(() => 2));
    expect(counts[0].db_collection_name).toBe(names[0]);
    for (const { db_collection_name } of counts) expect(db_collection_name).toMatch(/^\P{C}{1,100}$/u);
  });

  test('series are bounded, and no call is lost to the bound', async () => {
    const flows = times(150, (server) => {
      const flow = onHazelcast({ port: 6000 + server, micros: server * 10_000 });
      for (let id = 0; id < 16; id++) getFrom(flow, id, `own${server}-${id}`);
      return flow;
    });
    const { samples, warnings } = await metricsOf(merged(...flows));
    const counts = samples.filter(({ name }) => name === CALLS);
    expect(sumOf(samples, CALLS)).toBe(150 * 16);
    expect(counts.length).toBeLessThanOrEqual(601);
    expect(new Set(counts.map((it) => it.db_collection_name)).size).toBeLessThanOrEqual(201);
    expect(sumOf(samples, CALLS, { server_address: 'other' })).toBe(50 * 16);
    expect(warnings).toContain('the metrics have 200 collections, and count further ones as "other"');
    expect(new Set(warnings).size).toBe(warnings.length);
  });

  test('past the bound on combinations, the collection is given up first', async () => {
    const flows = times(30, (server) => {
      const flow = onHazelcast({ port: 6000 + server, micros: server * 10_000 });
      for (let id = 0; id < 20; id++) getFrom(flow, id, `map${id}`);
      return flow;
    });
    const { samples } = await metricsOf(merged(...flows));
    expect(samples.filter(({ name }) => name === CALLS)).toHaveLength(505);
    expect(sumOf(samples, CALLS, { server_port: '6029', db_collection_name: 'other' })).toBe(20);
  });
});

describe('the server', () => {
  async function serving(text) {
    const server = new MetricsServer({ text }, () => {});
    onTestFinished(() => server.close());
    return (await server.listen({ address: '127.0.0.1', port: 0 })).port;
  }

  test('answers only GET and HEAD of /metrics', async () => {
    const port = await serving(async () => 'up 1\n');
    const ask = async (path, options) => {
      const reply = await fetch(`http://127.0.0.1:${port}${path}`, options);
      return [reply.status, reply.headers.get('content-encoding'), reply.ok && (await reply.text())];
    };
    expect(await ask('/metrics?a=1')).toEqual([200, 'gzip', 'up 1\n']);
    expect(await ask('/metrics', { headers: { 'accept-encoding': 'gzip;q=0' } })).toEqual([200, null, 'up 1\n']);
    expect(await ask('/metrics', { method: 'HEAD' })).toEqual([200, 'gzip', '']);
    expect(await ask('/metrics', { method: 'POST' })).toEqual([405, null, false]);
    expect(await ask('/')).toEqual([404, null, false]);
  });

  test('idle and rude clients do not keep a scrape out', async () => {
    let pages = 0;
    const port = await serving(async () => `pages ${++pages}\n`);
    const idle = times(40, () => dial(port).resume());
    await until(() => idle.filter(({ readableEnded }) => readableEnded).length === 24);
    await once(dial(port).end('\0\0 no HTTP\r\n\r\n').resume(), 'end');
    const greedy = dial(port).resume();
    greedy.write('GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(200));
    await once(greedy, 'end');
    expect(await scrape(port)).toBe('pages 2\n');
  });
});

describe('watch --metrics', () => {
  test('serves while it reads, and ends with its input though a client hangs on', async () => {
    const watch = start(['watch', '-', '--metrics', '0']);
    const port = await metricsPortOf(watch);
    watch.child.stdin.write(call(healthy(), 2).capture);
    await expect.poll(async () => sumOf(samplesIn(await scrape(port)), CALLS), { timeout: 90_000 }).toBe(2);
    expect(sumOf(samplesIn(await scrape(port)), 'gridtap_connections_open')).toBe(1);
    await once(dial(port), 'connect');
    watch.child.stdin.end();
    expect(await watch.exited).toBe(0);
  });

  test('a port in use or a bad address is a usage error', async () => {
    const port = await serve(() => {});
    const watch = (address) => gridtap(['watch', 'samples/hazelcast-frozen.pcap.gz', '--metrics', address], {});
    const inUse = expect.stringContaining(`cannot serve metrics on 127.0.0.1:${port}: `);
    expect(watch(`${port}`)).toEqual({ status: 2, stdout: '', stderr: inUse });
    const tap = gridtap(['watch', '--listen', '0', '--to', `127.0.0.1:${port}`, '--metrics', `${port}`], {});
    expect(tap).toMatchObject({ status: 2, stderr: expect.stringMatching(/^gridtap: cannot serve metrics on .*\n$/) });
    expect(gridtap(['watch', '--listen', '0', '--to', `127.0.0.1:${port}`, '--metrics', 'web'], {}).status).toBe(2);
    expect(watch('web')).toMatchObject({ status: 2, stderr: expect.stringContaining('takes PORT or HOST:PORT') });
  });
});
