import { createReadStream, readFileSync } from 'node:fs';
import pcapParser from 'pcap-parser';
import { expect, test } from 'vitest';
import { decodeCapture, decodeMessage, decodePcapParser, GridtapError } from '../../library/index.ts';
import { recordsOf } from '../support/cli.ts';
import { all, decode } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';

const SAMPLE = 'samples/hazelcast-map.pcap';

test('a path, bytes, a stream and a pcap-parser session all give what the command prints', async () => {
  const printed = recordsOf(SAMPLE);
  for (const source of [SAMPLE, new Uint8Array(readFileSync(SAMPLE)), createReadStream(SAMPLE)])
    expect(await decode(source)).toEqual(printed);
  expect(await all(decodePcapParser(pcapParser.parse(SAMPLE)))).toEqual(printed);
});

test('one message', () => {
  expect(decodeMessage(kvak.get(7, 'k'))).toMatchObject({ protocol: 'kvak', kind: 'request', id: '7', key: 'k' });
  expect(() => decodeMessage(Buffer.from('no message at all'))).toThrow(GridtapError);
});

test('bad options and inputs throw our own error', async () => {
  for (const options of [{ filter: 'kee' }, { protocol: 'redis' }, { limits: { nope: 1 } }])
    expect(() => decodeCapture(SAMPLE, options)).toThrow(GridtapError);
  await expect(decode('LICENSE')).rejects.toThrow(GridtapError);
});

test('leaving the loop closes the input', async () => {
  const stream = createReadStream('bench/captures/kvak.pcap.gz');
  for await (const record of decodeCapture(stream)) if (record.n === 3) break;
  await expect.poll(() => stream.destroyed).toBe(true);
});

test('a signal ends a source that is waiting', async () => {
  async function* stalled() {
    yield readFileSync(SAMPLE);
    await new Promise(() => {});
  }
  const stop = new AbortController();
  const seen = [];
  for await (const { n } of decodeCapture(stalled(), { signal: stop.signal })) if (seen.push(n) === 114) stop.abort();
  expect(seen).toHaveLength(114);
});
