/** Real clients write marked data wherever they can. The plain outputs hold it, and no redacted one does. */
import { readFileSync } from 'node:fs';
import { parquetReadObjects } from 'hyparquet';
import { beforeAll, describe, expect, test } from 'vitest';
import { gridtap, markChildren, reportOf, scratchFile } from '../support/cli.ts';
import { freePort } from '../support/network.ts';
import { leaksIn, outputOf, reportsOf } from '../support/redaction.ts';
import { captureOn, mayCapture } from './capture.ts';
import { GRIDS, IGNITE3, IGNITE3_FLAGS } from './grids.ts';
import { javaWith, ready } from './servers.ts';

/** Those of java/Planter.java: the text, the start of the number, the number in hex both ways, and the UUID. */
const MARKS = ['zqmark', '41112222333', '0e9b2284cf82', '82cf84229b0e', '5ec2e75e'];
const EVERYWHERE = 'key value bulkkey bulkvalue literal comment argument column syntax';
const IN_GRIDS = `${EVERYWHERE} keyfield field array mapkey mapvalue element jsonkey hot lock processor`;

async function plantIn(name, program, helper) {
  const { jars, server, cluster } = GRIDS[name];
  const java = javaWith(name, jars, [server, program, helper, 'ManyKeys', 'Planter']);
  const port = await freePort();
  await ready(java(server, ...(await cluster([port]))(port)));
  return record([port], () => java(program, port));
}

async function plantInIgnite3() {
  const java = javaWith('ignite3', IGNITE3, ['Ignite3Cluster', 'Ignite3Planter', 'Planter'], {
    withDependencies: true,
  });
  const ports = [];
  while (ports.length < 6) ports.push(await freePort());
  await ready(java(...IGNITE3_FLAGS, 'Ignite3Cluster', ...ports));
  return record(ports.slice(0, 2), () => java(...IGNITE3_FLAGS, 'Ignite3Planter', ports[0]));
}

async function record(ports, startClient) {
  const finish = await captureOn(ports);
  const client = startClient();
  expect(await client.exited, client.stderr).toBe(0);
  return finish();
}

async function parquetOf(file, ...flags) {
  const path = scratchFile('records.parquet');
  gridtap(['decode', file, '--format', 'parquet', '-o', path, ...flags]);
  const rows = await parquetReadObjects({ file: new Uint8Array(readFileSync(path)).buffer });
  return JSON.stringify(rows, (_, value) => (typeof value === 'bigint' ? String(value) : value));
}

describe.runIf(mayCapture).each([
  [
    'hazelcast',
    () => plantIn('hazelcast', 'HazelcastPlanter', 'HazelcastKeys'),
    `${IN_GRIDS} compact portable json item message task predicate like regex sqlpredicate bareword cause`,
  ],
  [
    'ignite',
    () => plantIn('ignite', 'IgnitePlanter', 'IgniteKeys'),
    `${IN_GRIDS} service label default dollars jdbcliteral jdbcbatch jdbcargument`,
  ],
  ['ignite3', plantInIgnite3, `${EVERYWHERE} default batch`],
])('%s', (_name, plant, places) => {
  let file = '';

  beforeAll(async () => {
    const endServers = markChildren();
    file = await plant();
    endServers();
  });

  test('the records show a mark from every place', () => {
    const shown = outputOf(['decode', file, '--format', 'json']);
    expect(places.split(' ').filter((place) => !shown.includes(`zqmark_${place}`))).toEqual([]);
  });

  test.each(['summary', 'tree', 'json', 'csv'])('decode as %s holds marks only without --redact', (format) => {
    const command = ['decode', file, '--format', format];
    expect(leaksIn(outputOf(command), MARKS)).not.toEqual([]);
    expect(leaksIn(outputOf([...command, '--redact']), MARKS)).toEqual([]);
  });

  test('so does Parquet', async () => {
    expect(leaksIn(await parquetOf(file), MARKS)).not.toEqual([]);
    expect(leaksIn(await parquetOf(file, '--redact'), MARKS)).toEqual([]);
  });

  test('so do the reports', () => {
    expect(leaksIn(outputOf(['stats', file]), MARKS)).not.toEqual([]);
    for (const command of reportsOf(file, 'samples/kvak-basic.pcap'))
      expect(leaksIn(outputOf([...command, '--redact']), MARKS), command.join(' ')).toEqual([]);
  });

  test('the findings are the same', () => {
    const gist = ({ findings }) => findings.map(({ code, severity, count }) => [code, severity, count]);
    expect(gist(reportOf(file, '--redact'))).toEqual(gist(reportOf(file)));
  });
});
