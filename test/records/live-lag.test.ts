import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Printer } from '../../cli/printing/printer.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { RecordPipeline } from '../../records/pipeline.ts';
import { scratchFile } from '../support/cli.ts';
import { conversationOf } from '../support/decode.ts';
import { ignite } from '../support/messages.ts';

/** A live connection whose two clocks, the traffic's and the ticks', are the test's. */
function live(startSeconds = 1e9) {
  const records = [];
  const pipeline = new RecordPipeline(
    { limits: DEFAULT_LIMITS, protocols: PROTOCOLS },
    { record: (record) => records.push(record) },
  );
  const at = (ms) => ({
    seconds: startSeconds + Math.floor(ms / 1000),
    nanos: (ms % 1000) * 1e6,
    digits: 6,
    packet: 0,
    source: 'tap',
  });
  const connection = pipeline.open({ fromStart: true }, at(0));
  const send = (side, bytes, ms = 0) => connection.data(side, bytes, 0, bytes.length, at(ms));
  return { records, send, tick: (ms) => pipeline.tick(ms) };
}

function lackingName() {
  const it = live();
  it.send(0, ignite.hello);
  it.send(1, ignite.welcome);
  it.send(0, ignite.get(1, 'k'));
  it.tick(0);
  expect(it.records).toHaveLength(2);
  return it;
}
const NAMING = ignite.request(2, 1052, ignite.string('c'));

test.each(['hazelcast-types.pcap', 'ignite-known-types.pcap', 'ignite-jdbc-types.pcap', 'ignite3-tables.pcap'])(
  'each message of %s is handed on by the second tick',
  async (name) => {
    const { records, send, tick } = live();
    for (const [i, { side, bytes }] of (await conversationOf(`samples/${name}`)).entries()) {
      send(side, bytes, i * 200);
      tick(i * 200);
      tick(i * 200 + 99);
      expect(records.filter(({ encoded }) => encoded)).toHaveLength(i + 1);
    }
  },
);

test('a name that passes just afterwards is still used', () => {
  const { records, send } = lackingName();
  send(0, NAMING, 5);
  expect(records[2].target).toBe('c');
});

test('a file in a pipe, whose time outruns the clock, waits for a name as the file does', () => {
  const { records, send, tick } = lackingName();
  send(0, ignite.get(3, 'k'), 1000);
  tick(100);
  send(0, NAMING, 1500);
  expect(records[2].target).toBe('c');
});

test.each([
  ['present traffic is printed at the first tick', Math.ceil(Date.now() / 1000), 2],
  ['old traffic is measured while it keeps coming', 1e9, 0],
])('in the summary, %s', async (_, seconds, lines) => {
  const output = scratchFile('summary.txt', '');
  const printer = await Printer.open({ format: 'summary', output }, new Vocabulary(PROTOCOLS));
  const { records, send } = live(seconds);
  send(0, ignite.hello);
  send(1, ignite.welcome);
  for (const record of records) printer.record(record);
  await printer.pause('read');
  await printer.pause('tick');
  expect(readFileSync(output, 'utf8').split('\n')).toHaveLength(lines + 1);
  await printer.end(true);
});
