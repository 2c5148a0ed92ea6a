import { expect, test } from 'vitest';
import { authentication } from '../../dissectors/hazelcast/write.ts';
import { ServiceNames } from '../../records/service-names.ts';
import { gridtap, jsonLines, recordsOf, reportOf, scratchFile } from '../support/cli.ts';
import { hazelcast } from '../support/messages.ts';
import { captureOf, Flow } from '../support/packets.ts';

/** A capture of clients on one host. A client without a name was joined after its login. */
function clients(names, { gets = 200, missing = undefined } = {}) {
  const segments = names.map((name, index) => {
    const flow = new Flow({ port: 5701, clientPort: 40000 + index, syn: name !== undefined });
    if (name !== undefined) flow.client(authentication({}, name));
    for (let id = 10; id < 10 + gets; id++) {
      const isMiss = missing !== undefined && name === missing && id > gets / 2;
      flow.client(hazelcast.get(id, `k${id}`));
      flow.server(hazelcast.response(0x010200, id, isMiss ? hazelcast.null : hazelcast.string('v'))).wait(100_000);
    }
    return flow.segments;
  });
  const inOrder = segments.flat().sort((a, b) => a.micros - b.micros);
  return [scratchFile('clients.pcap', captureOf(inOrder))];
}
const namesIn = (rows) => rows.map(({ clientName }) => clientName).sort();

test('every record has the name, printable and bounded', () => {
  const records = recordsOf(...clients([`a\x1b${'x'.repeat(500)}`], { gets: 2 }));
  expect(new Set(namesIn(records))).toEqual(new Set([`a\\x1b${'x'.repeat(122)}…`]));
});

test('one service among three on a host is counted, blamed and selected', () => {
  const files = clients(['web-1', 'web-2', 'billing'], { missing: 'web-2' });
  const report = reportOf(...files);
  expect(namesIn(report.services)).toEqual(['billing', 'web-1', 'web-2']);
  expect(report.clients).toEqual([{ client: '10.0.0.1', ...report.totals }]);
  const { subject, filter, text } = report.findings.find(({ code }) => code === 'misses');
  expect(subject).toEqual({ client: report.clients[0].client, clientName: 'web-2' });
  expect(text).toContain('from 10.0.0.1 (web-2)');
  expect(new Set(namesIn(recordsOf(...files, '-Y', filter)))).toEqual(new Set(['web-2']));
  const events = jsonLines(gridtap(['watch', '--format', 'json', ...files], {}).stdout);
  expect(namesIn(events.find(({ type }) => type === 'interval').clients)).toEqual(['billing', 'web-1', 'web-2']);
});

test('generated names share a row', () => {
  const names = Array.from({ length: 20 }, (_, n) => [`job-${n}`, `hz.client_${n}`]).flat();
  const rows = reportOf(...clients(names, { gets: 1 })).services;
  expect(namesIn(rows)).toEqual(['job-*', undefined]);
  expect(rows.map(({ requests }) => requests)).toEqual([40, 40]);
  expect(new ServiceNames().of('host', 'cart-3f2b8c1e-aaaa-4bbb-8ccc-0123456789ab')).toBe('cart-*');
});

test.each([
  ['web-1', 'web-7', [['web-*', undefined]]],
  [undefined, 'web-7', [[undefined, undefined]]],
  [
    'web',
    'billing',
    [
      ['billing', 'new'],
      ['web', 'gone'],
    ],
  ],
])('diff sets %s beside %s', (before, after, rows) => {
  const files = [...clients([before], { gets: 5 }), ...clients([after], { gets: 5 })];
  const diff = JSON.parse(gridtap(['diff', '--format', 'json', ...files]).stdout);
  expect(diff.clients.map(({ clientName, change }) => [clientName, change]).sort()).toEqual(rows);
});
