/** Other protocols, most of which also begin with small numbers and lengths. */
import { expect, test } from 'vitest';
import { be16, be32, be64, bytes, hex, le32 } from '../support/bytes.ts';
import { codesOf, decode } from '../support/decode.ts';
import { Flow } from '../support/packets.ts';

const short = (text) => [be16(text.length), text];
const cql = (version, stream, opcode, ...body) => [version, 0, be16(stream), opcode, be32(bytes(body).length), body];
const fastCgi = (type, ...body) => [1, type, be16(1), be16(bytes(body).length), 0, 0, body];
const sized = (...body) => [be32(bytes(body).length), body];
const mongo = (id, to, ...body) => [le32(16 + bytes(body).length), le32(id), le32(to), le32(2013), body];
const ping = hex('00000000 00 0f000000 1070696e6700 01000000 00');

const CONVERSATIONS = {
  Cassandra: [
    cql(4, 0, 5),
    cql(0x84, 0, 6, be16(1), short('CQL_VERSION'), be16(1), short('3.4.5')),
    cql(4, 1, 1, be16(1), short('CQL_VERSION'), short('3.0.0')),
    cql(0x84, 1, 2),
  ],
  FastCGI: [
    [fastCgi(1, be16(1), 1, Buffer.alloc(5)), fastCgi(4, 14, 3, 'REQUEST_METHODGET'), fastCgi(4), fastCgi(5)],
    [fastCgi(6, 'Content-type: text/html\r\n\r\nhello'), fastCgi(3, Buffer.alloc(8))],
  ],
  Kafka: [sized(be16(18), be16(2), be32(1), short('producer-1')), sized(be32(1), be16(0), be32(0), be32(0))],
  MongoDB: [mongo(1, 0, ping), mongo(9, 1, ping)],
  ZooKeeper: [
    sized(be32(0), be64(0), be32(30_000), be64(0), be32(16), Buffer.alloc(17)),
    sized(be32(0), be32(30_000), be64(0x100_0001), be32(16), Buffer.alloc(17, 7)),
  ],
};

function flowOf(turns, port) {
  const flow = new Flow({ port });
  for (const [index, turn] of turns.entries()) flow.send(index % 2, turn);
  return flow.close();
}

test.each(Object.entries(CONVERSATIONS))('%s is none of ours', async (_name, turns) => {
  for (const port of [9000, 10800]) {
    const records = await decode(flowOf(turns, port).capture);
    expect(records.map((record) => [record.protocol, ...codesOf(record)])).toEqual([['unknown', 'other-protocol']]);
  }
});

test('a handshake that only begins like one is believed unless the reply contradicts it', async () => {
  const handshake = hex('10000000 01 0200 0800 0000 01 00000000 ffffffff');
  const protocolOf = async (...reply) => (await decode(flowOf([handshake, ...reply], 4444).capture))[0].protocol;
  expect(await protocolOf()).toBe('ignite-jdbc');
  expect(await protocolOf(hex('0e000000 00 000000000000 09 02000000 6e6f'))).toBe('ignite-jdbc');
  expect(await protocolOf(Buffer.alloc(40, 0xfe))).toBe('unknown');
});
