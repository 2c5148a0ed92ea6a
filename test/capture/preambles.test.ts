import { describe, expect, test } from 'vitest';
import { be16, bytes, hex, le32 } from '../support/bytes.ts';
import { codesOf, conversationOf, decode, gist, messagesIn } from '../support/decode.ts';
import { Flow } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const text = (string) => Buffer.from(string);
const WIRE = { client: '10.0.0.1:40000', server: '10.0.0.2:4444' };
const V2 = text('\r\n\r\n\0\r\nQUIT\n');
const PROXY_1 = text('PROXY TCP4 203.0.113.7 192.0.2.1 5555 443\r\n');
const V6 = hex(`20010db8${'00'.repeat(11)}07`);
const CONNECT = 'CONNECT db.example:10800 HTTP/1.1\r\nHost: db.example\r\n';
const ESTABLISHED = text('HTTP/1.1 200 Connection established\r\n\r\n');
const GRANTED = hex('05000001 00000000 0000');

/** What client and server say in turn, the notices, and the addresses that the report then has. */
const PREAMBLES = {
  'PROXY 1': [[PROXY_1], ['preamble'], { client: '203.0.113.7:5555' }],
  'PROXY 1 without addresses': [[text('PROXY UNKNOWN\r\n')], ['preamble'], {}],
  'PROXY 2 with IPv6 and an extension': [
    [bytes(V2, 0x21, 0x21, be16(41), V6, V6, be16(5555), be16(443), 0xea, be16(2), 1, 2)],
    ['preamble'],
    { client: '[2001:db8::7]:5555' },
  ],
  "PROXY 2 of a balancer's own": [[bytes(V2, 0x20, 0, be16(0))], ['preamble'], {}],
  'CONNECT with a password at the second try': [
    [
      text(`${CONNECT}\r\n`),
      text('HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 6\r\n\r\nlog in'),
      text(`${CONNECT}Proxy-Authorization: Basic hunter2\r\n\r\n`),
      ESTABLISHED,
    ],
    ['preamble', 'proxy-refused', 'preamble'],
    { server: 'db.example:10800' },
  ],
  'PROXY, then CONNECT': [
    [bytes(PROXY_1, text(`${CONNECT}\r\n`)), ESTABLISHED],
    ['preamble', 'preamble'],
    { client: '203.0.113.7:5555', server: 'db.example:10800' },
  ],
  SOCKS5: [
    [hex('050100'), hex('0500'), hex('05010001 c0000201 2a30'), GRANTED],
    ['preamble'],
    { server: '192.0.2.1:10800' },
  ],
  'SOCKS5 with a password and a name': [
    [
      hex('05020002'),
      hex('0502'),
      bytes(1, 2, text('me'), 7, text('hunter2')),
      hex('0100'),
      bytes(5, 1, 0, 3, 2, text('db'), be16(10800)),
      GRANTED,
    ],
    ['preamble'],
    { server: 'db:10800' },
  ],
};

function replay(turns, conversation, cut = (all) => [all]) {
  const flow = new Flow({ port: 4444 });
  for (const [index, turn] of turns.entries()) for (const part of cut(turn)) flow.send(index % 2, part);
  for (const { side, bytes: message } of conversation) flow.send(side, message);
  return flow.capture;
}

const conversation = await conversationOf('samples/ignite-objects.pcapng');
const expected = (await decode(replay([], conversation))).map(gist);

describe.each(Object.entries(PREAMBLES))('%s', (_name, [turns, notices, addresses]) => {
  test('is a notice, however it is cut, and the messages are the same', async () => {
    for (const cut of [undefined, (all) => [...all]]) {
      const records = await decode(replay(turns, conversation, cut));
      expect(messagesIn(records).map(gist)).toEqual(expected);
      expect(records.filter(({ kind }) => kind === 'notice').flatMap(codesOf)).toEqual(notices);
      expect(JSON.stringify(records)).not.toContain('hunter2');
    }
  });

  test('gives the report its addresses', async () => {
    const alsoSeenAs = Object.keys(addresses).length > 0 ? [WIRE] : undefined;
    expect((await reportOn(replay(turns, conversation))).connections).toMatchObject([
      { ...WIRE, ...addresses, alsoSeenAs },
    ]);
  });
});

test('a header in one segment with TLS is taken off before it', async () => {
  const [notice, tls] = await decode(new Flow().client(PROXY_1, hex('1603010005 01000001 00')).capture);
  expect([codesOf(notice), tls.protocol]).toEqual([['preamble'], 'tls']);
});

test('a SOCKS5 proxy says why it refused', async () => {
  const records = await decode(
    replay([hex('050100'), hex('0500'), hex('05010001 c0000201 2a30'), hex('05050001 00000000 0000')], []),
  );
  expect(records.at(-1).diagnostics).toMatchObject([
    { code: 'proxy-refused', text: expect.stringContaining('connection refused') },
  ]);
});

test("an Ignite handshake of 261 bytes begins like SOCKS5's greeting, and is none", async () => {
  const handshake = bytes(
    le32(261),
    hex('01 0100 0100 0000 02 09'),
    le32(1),
    text('u'),
    9,
    le32(242),
    text('p'.repeat(242)),
  );
  const records = await decode(replay([handshake], [], (all) => [...all]));
  expect(records[0]).toMatchObject({ protocol: 'ignite', kind: 'request', size: 265 });
});
