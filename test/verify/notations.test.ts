import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Document } from '../../verify/document.ts';
import { WrittenBytes } from '../../verify/hex/block.ts';
import { withoutPacketHeaders } from '../../verify/packets.ts';
import { gridtap, gridtapInThread, jsonLines } from '../support/cli.ts';
import { index, pick } from '../support/damage.ts';
import { SAMPLES, trafficOf } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { NOTATIONS, tcpdump } from '../support/notations.ts';
import { runs } from '../support/runs.ts';

const messages = (await Promise.all(SAMPLES.map(trafficOf)))
  .flat()
  .flatMap(({ encoded, size }) => (encoded && size > 12 && size < 300 ? encoded.frame.bytes : []));

/** The first is of four bytes, as a length is. */
function fieldsOf(message, sizes) {
  const fields = [];
  for (let at = 0; at < message.length; at += fields.at(-1).length)
    fields.push(message.subarray(at, at + (at < 8 ? 4 : pick(sizes, fields.length))));
  return fields;
}

test.each(Object.entries(NOTATIONS))('real messages are read back from %s', (_name, render) => {
  const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1, maxLength: 5 });
  const property = fc.property(index, sizes, (which, cuts) => {
    const message = pick(messages, which);
    const text = render(fieldsOf(message, cuts));
    const { bytes, doubts } = new WrittenBytes(new Document(text).blocks.flatMap(withoutPacketHeaders));
    expect(bytes.toString('hex'), text).toBe(message.toString('hex'));
    expect(doubts.filter(({ severity }) => severity === 'error')).toEqual([]);
  });
  fc.assert(property, runs(60));
});

const pasted = (lines) => jsonLines(gridtapInThread(['hex', '--format', 'json'], lines.join('\n')).stdout);
const [GET, FOUND] = [kvak.get(7, 'greeting'), kvak.found(7, 'hello')];

test("tcpdump's packets are reassembled, and have their times", () => {
  const records = pasted([
    tcpdump(GET.subarray(0, 12), { time: '23:59:59.998000' }),
    tcpdump(GET.subarray(0, 12), { time: '23:59:59.998500' }),
    tcpdump(GET.subarray(12), { seq: 13, time: '23:59:59.999000' }),
    tcpdump(FOUND, { side: 1, ack: 19, time: '00:00:00.001000' }),
  ]);
  expect(records).toMatchObject([
    { key: 'greeting', src: '10.0.0.1:40000' },
    { value: 'hello', latencyUs: 2000 },
  ]);
});

test("strace's calls are put together for each descriptor, and only the bytes that passed count", () => {
  const string = (bytes) => NOTATIONS['octal escapes']([bytes]);
  const records = pasted([
    `write(3, ${string(GET)}, 18) = 12`,
    `write(4, ${string(kvak.get(7, 'other'))}, 15) = 15`,
    `write(3, ${string(GET.subarray(12))}, 6) = 6`,
    'read(3, 0x7ffd1000, 4096) = -1 EAGAIN (Resource temporarily unavailable)',
    '[pid 9] read(3,  <unfinished ...>',
    `[pid 9] <... read resumed>${string(FOUND)}, 4096) = 17`,
  ]);
  expect(records.map(({ conn, key, value }) => [conn, key, value])).toEqual([
    [1, 'greeting', undefined],
    [2, 'other', undefined],
    [1, 'greeting', 'hello'],
  ]);
});

test.each([
  [['09 05 00 00 00 68 65 6c 6c 6f'], 'ignite', 'value', 'hello'],
  [['00 00 00 00 ff ff ff f9 00 00 00 36'], 'hazelcast', 'value', 54],
  [
    ['09 00 00 00 00 00 61 62 63 12 00 00 00 00 20 00 00 00 00 ff ff ff f9 00 00 00 36'],
    'hazelcast',
    'frames',
    ['abc', 54],
  ],
  [['03 07 00 00 00', '--as', 'value', '--protocol', 'ignite'], 'ignite', 'value', 7],
])('a lone part is read: %j', (args, protocol, op, value) => {
  const { stdout } = gridtap(['hex', '--format', 'json', ...args]);
  expect(jsonLines(stdout)).toMatchObject([{ kind: 'part', protocol, op, value }]);
});
