import { expect, test } from 'vitest';
import { isRetried, traitsOf } from '../../dissectors/hazelcast/traits.ts';
import { le32, le64 } from '../support/bytes.ts';
import { scratchFile } from '../support/cli.ts';
import { trafficOf } from '../support/decode.ts';
import { opened } from '../support/incidents.ts';
import { hazelcast, ignite } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

test('an operation has the traits of all patterns that match it', () => {
  expect(traitsOf('Queue.Take')).toMatchObject({ blocks: true, consumes: true, isHousekeeping: false });
  expect(
    ['Map.EvictAll', 'Map.Evict', 'Map.AddIndex', 'MC.ChangeClusterState'].map((op) => traitsOf(op).alters),
  ).toEqual(['clear', undefined, 'schema', 'state']);
  expect(['Client.Ping', 'Client.SendSchema', 'Map.AddEntryListener'].map((op) => traitsOf(op).isHousekeeping)).toEqual(
    [true, true, false],
  );
  expect(['com.hazelcast.spi.exception.WrongTargetException', 'java.io.IOException'].map(isRetried)).toEqual([
    true,
    false,
  ]);
});

test.each([
  ['CACHE_PUT_IF_ABSENT', 1002, [ignite.int(2)], 0, 'condition'],
  ['CACHE_PUT_IF_ABSENT', 1002, [ignite.int(2)], 1, undefined],
  ['CACHE_GET_AND_PUT_IF_ABSENT', 1008, [ignite.int(2)], ignite.int(3), 'condition'],
  ['CACHE_GET_AND_PUT_IF_ABSENT', 1008, [ignite.int(2)], 101, undefined],
  ['CACHE_CONTAINS_KEY', 1011, [], 0, undefined],
])('whether %s was declined', async (op, code, value, result, declined) => {
  const flow = opened()
    .client(ignite.request(1, code, ignite.cache('c'), ignite.int(1), value))
    .server(ignite.reply(1, result));
  const reply = (await trafficOf(scratchFile('a.pcap', flow.capture))).findLast(({ kind }) => kind === 'response');
  expect([reply.op, reply.message.facts?.declined]).toEqual([op, declined]);
});

test('a full queue declines an offer', async () => {
  const { request, frame, final, string } = hazelcast;
  const flow = new Flow({ port: 5701 })
    .client('CP2', request(0x030100, 1, le64(0), frame(0, 'q'), string('job')))
    .server(final([frame(0xc000, le32(0x030101), le64(1), 0, 0)]));
  const reply = (await trafficOf(scratchFile('a.pcap', flow.capture))).findLast(({ kind }) => kind === 'response');
  expect([reply.op, reply.message.facts?.declined]).toEqual(['Queue.Offer', 'full']);
});

test.each(['test/analysis/captures/hazelcast-listener-leak.pcap.gz', 'samples/ignite-tx-events.pcap'])(
  'the listeners in %s are closed by the id that opened them',
  async (name) => {
    const records = await trafficOf(name);
    const facts = records.flatMap(({ message }) => message.facts ?? []);
    const added = facts.filter(({ opens }) => opens?.type === 'listener').map(({ opens }) => opens.id);
    expect(facts.filter(({ closes }) => added.includes(closes?.id)).length).toBeGreaterThan(0);
  },
);

test('a rollback is told from a commit', async () => {
  const ends = (await trafficOf('samples/ignite-tx-events.pcap')).filter(
    ({ op, kind }) => op === 'TX_END' && kind === 'request',
  );
  expect(new Set(ends.map(({ message }) => `${message.value} ${message.facts.rollsBack}`))).toEqual(
    new Set(['true undefined', 'false true']),
  );
});
