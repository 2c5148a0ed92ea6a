import { describe, expect, test } from 'vitest';
import { be32, bytes, hex, le16, noise } from '../support/bytes.ts';
import { codesOf, conversationOf, decode, messagesIn } from '../support/decode.ts';
import { ignite, kvak } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

const REAL = {
  kvak: 'kvak-basic.pcap',
  juno: 'juno-basic.pcap',
  ignite: 'ignite-types.pcap',
  hazelcast: 'hazelcast-map.pcap',
};
const ids = (records) => messagesIn(records).map(({ kind, id }) => `${kind} ${id}`);

function flowOf(conversation, options) {
  const flow = new Flow({ port: 4444, ...options });
  for (const { side, bytes: message } of conversation) flow.send(side, message);
  return flow;
}

describe.each(Object.entries(REAL))('%s', (protocol, name) => {
  test("is detected on any port, even another protocol's", async () => {
    const conversation = await conversationOf(`samples/${name}`);
    for (const port of [80, 3000, 5701, 8080, 10800]) {
      const records = await decode(flowOf(conversation, { port }).capture);
      expect(records.map((record) => record.protocol)).toEqual(conversation.map(() => protocol));
    }
  });

  test('is joined at any byte of a message, and the skipped bytes are counted', async () => {
    const conversation = await conversationOf(`samples/${name}`);
    const at = conversation.findIndex(({ side }, index) => index > 18 && side === 0);
    const [{ bytes: first }, ...rest] = conversation.slice(at);
    const wanted = ids(await decode(flowOf(conversation).capture)).slice(at + 1);
    for (let cut = 1; cut < first.length; cut++) {
      const records = await decode(flowOf([{ side: 0, bytes: first.subarray(cut) }, ...rest], { syn: false }).capture);
      expect(ids(records).sort(), `from ${first.toString('hex', cut)}`).toEqual(wanted.toSorted());
      expect(records.find((record) => codesOf(record).includes('skipped')).size).toBe(first.length - cut);
      expect(records.flatMap(codesOf)).toContain('boundary-inferred');
    }
  });

  test('carries on after bytes that form no message', async () => {
    const conversation = await conversationOf(`samples/${name}`);
    const at = conversation.findIndex(({ side }, index) => index > 18 && side === 0);
    const records = await decode(
      flowOf(conversation.toSpliced(at, 0, { side: 0, bytes: Buffer.alloc(33, 0xee) })).capture,
    );
    expect(messagesIn(records)).toHaveLength(conversation.length);
    expect(records.filter(({ kind }) => kind === 'notice')).toMatchObject([
      { size: 33, diagnostics: [{ category: 'malformed' }] },
    ]);
  });
});

test('a length that is too large is distrusted when the next message begins', async () => {
  const liar = bytes(1, be32(2), 3, be32(5000), 'k');
  const flow = new Flow()
    .client(kvak.get(1, 'a'))
    .server(kvak.missing(1))
    .client(liar)
    .server(kvak.missing(2))
    .client(kvak.get(3, 'next'));
  expect(messagesIn(await decode(flow.capture)).at(-1).key).toBe('next');
});

test.each([
  ['http', 'GET / HTTP/1.1\r\nHost: a\r\n\r\n'],
  ['tls', hex('16 0301 0040 01 00003c 0303')],
  ['hazelcast-member', 'HZC'],
  ['hazelcast-member', 'HZX'],
  ['ignite-odbc', ignite.sized(1, le16(2), le16(13), le16(0), 0, 0, 0)],
  ['ignite-discovery', bytes(0, 0, 'GG', noise(9))],
  ['ignite3', bytes('IGNI', be32(9))],
  ['unknown', noise(9000)],
])('%s is named and not decoded', async (protocol, opening) => {
  expect(await decode(new Flow({ port: 10800 }).client(opening).close().capture)).toMatchObject([
    { kind: 'notice', protocol },
  ]);
});

test('pipelined replies pair out of order, and a request that is left gets a notice', async () => {
  const flow = new Flow()
    .client(kvak.get(1, 'a'), kvak.get(2, 'b'), kvak.get(3, 'c'))
    .wait(900)
    .server(kvak.found(3, 'C'))
    .server(kvak.found(1, 'A'))
    .close(1);
  expect((await decode(flow.capture)).slice(3)).toMatchObject([
    { key: 'c', request: 3, latencyUs: 1000 },
    { key: 'a', request: 1, latencyUs: 1100 },
    {
      key: 'b',
      request: 2,
      kind: 'notice',
      diagnostics: [{ code: 'unanswered', text: 'unanswered: the server closed the connection' }],
    },
  ]);
});

test("a message's time and packet are those of its last byte", async () => {
  const get = kvak.get(1, 'key');
  const [record] = await decode(new Flow().client(get.subarray(0, 12)).wait(5000).client(get.subarray(12)).capture);
  expect(record).toMatchObject({ packet: 4, time: '2023-11-14T22:13:20.005400Z' });
});
