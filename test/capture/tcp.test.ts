import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytes } from '../support/bytes.ts';
import { reportOf, scratchFile } from '../support/cli.ts';
import { codesOf, conversationOf, decode, gist, messagesIn } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { calls, captureOf, FLAG, Flow, merged, packetsOf } from '../support/packets.ts';
import { runs } from '../support/runs.ts';

const expected = (await decode(calls().capture)).map(gist);
const gistOf = async (segments) => (await decode(captureOf(segments))).map(gist);

test.each([-1, -2, -15, -16, -29, 2 ** 31 - 15].map((seq) => seq >>> 0))(
  'sequence numbers wrap from %d',
  async (seq) => {
    const { segments } = calls({ seq: [seq, seq] });
    expect(await gistOf(segments)).toEqual(expected);
    expect(await gistOf([...segments.slice(0, 2), ...segments.slice(2).reverse()])).toEqual(expected);
  },
);

test('each packet seen twice is no retransmission, but a later repeat is', async () => {
  const { segments } = calls();
  const twice = segments.flatMap((segment) => [segment, segment]);
  expect(await gistOf(twice)).toEqual(expected);
  const resent = (list) => reportOf(scratchFile('a.pcap', captureOf(list))).connections[0].retransmissions;
  expect(resent(twice)).toBe(0);
  expect(resent([...segments, { ...segments[2], micros: 300_000 }])).toBe(1);
});

test('zero windows are counted once each', () => {
  const segments = calls().segments.map((segment, index) =>
    [3, 5].includes(index) ? { ...segment, window: 0 } : segment,
  );
  expect(reportOf(scratchFile('a.pcap', captureOf(segments))).connections[0].zeroWindows).toBe(1);
});

test('keep-alives carry no data, even as the first packet', async () => {
  const keepAlive = (next) => ({ ...next, seq: next.seq - 1, flags: FLAG.ack, payload: bytes(0) });
  const { segments } = calls();
  expect(await gistOf(segments.toSpliced(4, 0, keepAlive(segments[4])))).toEqual(expected);
  expect(await gistOf([keepAlive(segments[2]), ...segments.slice(2)])).toEqual(expected);
});

test('without a SYN the content tells the client, even if the server speaks first', async () => {
  const records = await decode(captureOf(calls({ port: 50000, clientPort: 80 }).segments.slice(3)));
  expect(records[0]).toMatchObject({ kind: 'response', src: '10.0.0.2:50000' });
  expect(codesOf(records[0])).toContain('request-not-seen');
  expect(records.slice(1).map(gist)).toEqual(expected.slice(2));
});

test.each([
  ['closed', (flow) => flow.close()],
  ['reset', (flow) => flow.reset(1)],
  ['abandoned', (flow) => flow],
])('ports that are used again after a %s connection make a new one', async (_how, end) => {
  const records = await decode(merged(end(calls()), calls({ seq: [9e6, 8e6], micros: 1e6 })));
  expect(records.map(({ conn }) => conn).join('')).toBe('111111222222');
});

test('one direction alone is decoded', async () => {
  const { segments } = calls();
  const requests = await decode(captureOf(segments.filter(({ side }) => side === 0)));
  expect(messagesIn(requests).map(({ key }) => key)).toEqual(['key1', 'key2', 'key3']);
  expect(requests.at(-1).diagnostics[0].text).toContain("lacks the server's direction");
  const replies = await decode(captureOf(segments.filter(({ side }) => side === 1)));
  expect(messagesIn(replies).map(({ value }) => value)).toEqual(['value1', 'value2', 'value3']);
});

test('a lost segment is a gap with its size, and what follows is decoded', async () => {
  const records = await decode(captureOf(calls().segments.toSpliced(5, 1)));
  expect(records.find((record) => codesOf(record).includes('gap'))).toMatchObject({ kind: 'notice', size: 18 });
  expect(messagesIn(records).map(gist)).toEqual(expected.toSpliced(3, 1));
  expect(records.at(-1)).toMatchObject({ kind: 'notice', key: 'key2', diagnostics: [{ code: 'reply-not-seen' }] });
});

test('a short snap length says how to capture again, and the start of the message is kept', async () => {
  const flow = calls()
    .client(kvak.add(4, 'big', 'v'.repeat(500)))
    .server(kvak.added(4));
  const records = await decode(captureOf(flow.segments, { snap: 96 }));
  expect(records.at(-3)).toMatchObject({ op: 'Add', key: 'big', size: 518, diagnostics: [{ code: 'incomplete' }] });
  expect(records.at(-2)).toMatchObject({
    size: 476,
    diagnostics: [{ code: 'snap-length', text: expect.stringContaining('-s 0') }],
  });
  expect(records.at(-1)).toMatchObject({ status: 'ok', key: 'big' });
});

test.each([
  ['ignite3-tables.pcap', 80],
  ['ignite3-tables.pcap', 200],
  ['ignite-sql.pcap', 96],
])(
  'in %s cut to %d bytes a packet, one cut message after another is found, and none is malformed',
  async (name, snap) => {
    const placeOf = ({ time, src, size }) => `${time} ${src} ${size}`;
    const whole = readFileSync(`samples/${name}`);
    const found = messagesIn(await decode(snapped(whole, snap)));
    expect(found.map(placeOf)).toEqual(messagesIn(await decode(whole)).map(placeOf));
    expect(
      found.flatMap(({ diagnostics = [] }) => diagnostics).filter(({ category }) => category === 'malformed'),
    ).toEqual([]);
  },
);

/** A little-endian pcap file as `tcpdump -s` would have written it. */
function snapped(file, snap) {
  const parts = [Buffer.from(file.subarray(0, 24))];
  parts[0].writeUInt32LE(snap, 16);
  for (const whole of packetsOf(file)) {
    const packet = Buffer.from(whole.subarray(0, 16 + snap));
    packet.writeUInt32LE(packet.length - 16, 8);
    parts.push(packet);
  }
  return Buffer.concat(parts);
}

const REAL = ['kvak-basic.pcap', 'juno-batch-snappy.pcap', 'ignite-objects.pcapng', 'hazelcast-sql.pcap'];

function replayed(conversation, cut) {
  const flow = new Flow({ port: 4444, seq: [2 ** 32 - 300, 2 ** 31 - 300] });
  for (const { side, bytes: message } of conversation) for (const part of cut(message)) flow.send(side, part);
  return flow.segments;
}

test.each(REAL)('%s: a byte in each segment gives the same messages', async (name) => {
  const conversation = await conversationOf(`samples/${name}`);
  const whole = await gistOf(replayed(conversation, (message) => [message]));
  expect(whole.length).toBe(conversation.length);
  expect(await gistOf(replayed(conversation, (message) => [...message]))).toEqual(whole);
});

test.each(REAL)('%s: no splitting, reordering, repeating or overlapping changes the messages', async (name) => {
  const conversation = await conversationOf(`samples/${name}`);
  const whole = await gistOf(replayed(conversation, (message) => [message]));
  const property = fc.asyncProperty(fc.infiniteStream(fc.noBias(fc.nat(999))), async (stream) => {
    const below = (bound) => stream.next().value % bound;
    const cut = (rest) => {
      const size = 1 + below([8, 90, 900][below(3)]);
      return rest.length <= size ? [rest] : [rest.subarray(0, size), ...cut(rest.subarray(size))];
    };
    const [syn, synAck, ...data] = replayed(conversation, cut);
    const withRepeats = data.flatMap((segment, index) => {
      const next = data[index + 1];
      const overlapping =
        next?.side === segment.side
          ? { ...segment, payload: bytes(segment.payload, next.payload.subarray(0, 3)) }
          : segment;
      return [[segment], [segment], [segment, segment], [overlapping]][below(4)];
    });
    const shuffled = withRepeats.map((segment, index) => [index + below(12), segment]).sort(([a], [b]) => a - b);
    expect(await gistOf([syn, synAck, ...shuffled.map(([, segment]) => segment)])).toEqual(whole);
  });
  await fc.assert(property, runs(3));
});
