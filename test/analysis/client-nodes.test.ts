/** The captures are packets of an Apache Ignite 2.17.0 client node and its server. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { hex } from '../support/bytes.ts';
import { gridtap, reportOf, scratchFile } from '../support/cli.ts';
import { decode } from '../support/decode.ts';
import { healthy } from '../support/incidents.ts';
import { Flow } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const WHOLE = 'test/analysis/captures/ignite-client-node.pcap';
const MIDSTREAM = 'test/analysis/captures/ignite-client-node-midstream.pcap';
const NAME = "Ignite's node-to-node traffic, thick clients (client nodes) included";

test.each([
  [WHOLE, `${NAME}, since gridtap does not decode it`, ['ignite-communication', 'ignite-discovery']],
  [MIDSTREAM, `${NAME}, which the ports suggest and gridtap does not decode`, ['unknown', 'unknown']],
])('the report on %s says at once what is not decoded', (file, expected, protocols) => {
  const { coverage, connections, notDecoded } = reportOf(file);
  expect(coverage.notChecked).toEqual([expected]);
  expect(connections.map(({ protocol }) => protocol).sort()).toEqual(protocols);
  expect(connections.map(({ server }) => server).sort()).toEqual(['127.0.0.1:47100', '127.0.0.1:47500']);
  expect(new Set(notDecoded.map(({ text }) => text.slice(-NAME.length)))).toEqual(new Set([NAME]));

  const inputs = [file, scratchFile('thin.pcap', healthy().capture)];
  const text = gridtap(['stats', ...inputs])
    .stdout.split('\n\n')[1]
    .replaceAll('\n', ' ');
  const html = gridtap(['stats', ...inputs, '--html', '-'])
    .stdout.split('<h2>')[1]
    .replaceAll('&#39;', "'");
  for (const words of ['No findings in the part that was decoded', expected])
    for (const opening of [text, html]) expect(opening).toContain(words);
});

test('a port is no hint for a connection whose start was seen', async () => {
  const { coverage } = await reportOn(new Flow({ port: 47100 }).client('something else').close().capture);
  expect(coverage.notChecked).toEqual([]);
});

test("a node's handshake is not taken for discovery where its greeting is missing", async () => {
  const capture = readFileSync(WHOLE);
  const at = capture.indexOf(hex('00004747 d4ff'));
  const flow = new Flow({ syn: false }).client(capture.subarray(at, at + 42));
  expect(await decode(flow.capture)).toMatchObject([{ protocol: 'ignite-communication' }]);
});
