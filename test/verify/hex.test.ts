import { expect, test } from 'vitest';
import { WrittenBytes } from '../../verify/hex/block.ts';
import { readBlocks } from '../../verify/hex/read-hex.ts';
import { Markup } from '../../verify/markup/markup.ts';
import { bytes, hex } from '../support/bytes.ts';
import { gridtap, gridtapInThread, jsonLines } from '../support/cli.ts';
import { ignite, kvak } from '../support/messages.ts';
import { ethernet, ipv4, tcp } from '../support/packets.ts';

/** Its text column reads as hex, and its last byte is negative in Java. */
const WANTED = hex('01 00000007 03 0000000d 63616665 20 62616265 20 3132 fe');

const NOTATIONS = {
  plain: '0100000007030000000d636166652062616265203132fe',
  'upper case, on two lines': '01 00 00 00 07 03 00 00 00 0D 63 61\n66 65 20 62 61 62 65 20 31 32 FE',
  colons: '01:00:00:00:07:03:00:00:00:0d:63:61:66:65:20:62:61:62:65:20:31:32:fe',
  dashes: '01-00-00-00-07-03-00-00-00-0D-63-61-66-65-20-62-61-62-65-20-31-32-FE',
  xxd: `00000000: 0100 0000 0703 0000 000d 6361 6665 2062  ..........cafe b
00000010: 6162 6520 3132 fe                        abe 12.`,
  'hexdump -C': `00000000  01 00 00 00 07 03 00 00  00 0d 63 61 66 65 20 62  |..........cafe b|
00000010  61 62 65 20 31 32 fe                              |abe 12.|
00000017`,
  hexdump: `0000000 0001 0000 0307 0000 0d00 6163 6566 6220
0000010 6261 2065 3231 00fe
0000017`,
  'od -tx1': `0000000 01 00 00 00 07 03 00 00 00 0d 63 61 66 65 20 62
0000020 61 62 65 20 31 32 fe
0000027`,
  od: `0000000 000001 000000 001407 000000 006400 060543 062546 061040
0000020 061141 020145 031061 000376
0000027`,
  Wireshark: `0000   01 00 00 00 07 03 00 00 00 0d 63 61 66 65 20 62   ..........cafe b
0010   61 62 65 20 31 32 fe                              abe 12.`,
  'a ruler and a damaged text column': `            0  1  2  3  4  5  6  7  8  9  A  B  C  D  E  F  0123456789ABCDEF
000000000  01 00 00 00 07 03 00 00 00 0D 63 61 66 65 20 62  ....cafe b
000000010  61 62 65 20 31 32 FE                             abe 12`,
  comments: `01            version
00 00 00 07   # id
03            // type
00 00 00 0d   13 bytes
63 61 66 65 20 62 61 62 65 20 31 32 fe   face value`,
  C: `unsigned char get[] = {
  0x01, 0x00, 0x00, 0x00, 0x07, 0x03, 0x00, 0x00, 0x00, 0x0d, /* header */
  'c', 'a', 'f', 'e', 0x20, 0x62, 0x61, 0x62, 0x65, 0x20, 0x31, 0x32, 0xfe
};`,
  Java: 'new byte[] {1, 0, 0, 0, 7, 3, 0, 0, 0, 13, 99, 97, 102, 101, 32, 98, 97, 98, 101, 32, 49, (byte) 0x32, -2}',
  Python: String.raw`b'\x01\x00\x00\x00\x07\x03\x00\x00\x00\rcafe babe 12\xfe'`,
  escapes: String.raw`\x01\x00\x00\x00\x07\x03\x00\x00\x00\x0d\x63\x61\x66\x65\x20\x62\x61\x62\x65\x20\x31\x32\xfe`,
};

const read = (text) => new WrittenBytes(readBlocks(new Markup(text).content).blocks);
const pasted = (input, ...args) => gridtapInThread(['hex', '--format', 'json', ...args], input);

test.each(Object.entries(NOTATIONS))('%s', (_name, text) => {
  const { bytes: found, doubts } = read(text);
  expect([found.toString('hex'), doubts.filter(({ severity }) => severity !== 'info')]).toEqual([
    WANTED.toString('hex'),
    [],
  ]);
});

test('a row of blanks has an empty text column', () => {
  expect(read('|00000000| 20 20     |      |').bytes.toString()).toBe('  ');
});

test('a star is expanded', () => {
  const text = `00000000  ${'61 '.repeat(16)} |aaaaaaaaaaaaaaaa|\n*\n00000040  62  |b|\n00000041`;
  expect(read(text).bytes.toString()).toBe(`${'a'.repeat(64)}b`);
});

test.each([
  [NOTATIONS.xxd.replace('00000010', '00000020'), 2, 'error', 'the offset is 00000020'],
  ['01 00 00 00 07\n03 00 0g 00 0d', 2, 'error', '"0g"'],
  ['{1, 0, 0, 300}', 1, 'error', '300 is not a byte'],
  ['[10, 20, 30, 40]', 1, 'warning', 'could be hex'],
])('what is wrong or ambiguous is named with its line: %#', (text, line, severity, words) => {
  expect(read(text).doubts).toMatchObject([{ line, severity, text: expect.stringContaining(words) }]);
});

test.each([
  ['UTF-8 with a BOM and CRLF', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['text with colour codes', (text) => text.replace('0703', '\x1b[1;31m0703\x1b[0m')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['big-endian UTF-16 without a BOM', (text) => Buffer.from(text, 'utf16le').swap16()],
])('%s gives the same', (_name, save) => {
  expect(jsonLines(pasted(save(NOTATIONS.xxd)).stdout)).toMatchObject([{ protocol: 'kvak', op: 'Get', size: 23 }]);
});

test('several messages are one conversation, and the direction is detected', () => {
  const conversation = bytes(ignite.hello, ignite.welcome, ignite.get(1, 'k'), ignite.reply(1, ignite.int(4)));
  expect(jsonLines(pasted(conversation.toString('hex')).stdout).slice(2)).toMatchObject([
    { kind: 'request' },
    { kind: 'response', key: 'k', value: 4 },
  ]);
});

test('--reply-to says what an Ignite reply answers', () => {
  expect(jsonLines(pasted(ignite.reply(1, 101).toString('hex'), '--reply-to', 'CACHE_GET').stdout)).toMatchObject([
    { op: 'CACHE_GET', status: 'miss' },
  ]);
});

test("a whole packet's headers are left out", () => {
  const packet = ethernet(ipv4(tcp({ ports: [40000, 3000], seq: 1, ack: 1, flags: 24, payload: kvak.get(7, 'key') })));
  expect(gridtap(['hex', packet.toString('hex')]).stdout).toMatch(/first 54 bytes are packet headers[\s\S]*key: "key"/);
});
