import { expect, test } from 'vitest';
import { protocolsWith } from '../../dissectors/registry.ts';
import { clockOf, describeTimeSpan } from '../../output/report/clock.ts';
import { reportText } from '../../output/report/text.ts';
import { equals } from '../../records/filter/compose.ts';
import { compileFilter } from '../../records/filter/filter.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { printable } from '../../records/text/terminal-text.ts';
import { SECOND, stalling } from '../support/incidents.ts';
import { reportOn } from '../support/report.ts';

const SCREEN = { width: 80, height: 22, mostRows: 8 };
const PIPE = { ...SCREEN, height: Number.POSITIVE_INFINITY };
const textOf = (report, page) => reportText('a.pcap', report, page, (text) => text);
const stall = await reportOn(stalling(2 * SECOND).capture);
const [cause] = stall.findings;

test('an incident with many effects fits a screen, and a pipe gets all of them', () => {
  const effects = Array.from({ length: 15 }, (_, i) => ({
    ...cause,
    code: `kind-${i % 5}`,
    text: `Effect ${i} ${'word '.repeat(40)}`,
    cause: cause.code,
  }));
  const report = { ...stall, findings: [cause, ...effects, { ...cause, text: 'Another incident' }] };
  const screen = textOf(report, SCREEN);
  expect(screen.trimEnd().split('\n').length).toBeLessThanOrEqual(SCREEN.height);
  expect(screen.match(/\(and 2 like it\)/g)).toHaveLength(3);
  expect(screen).toContain('and 6 more effects');
  expect(screen).toContain('Another incident');
  expect(textOf(report, PIPE).match(/└ then/g)).toHaveLength(15);
});

test('a long filter stays on one line', () => {
  const filter = equals('statement', 'SELECT  a, b '.repeat(20));
  expect(textOf({ ...stall, findings: [{ ...cause, filter }] }, SCREEN)).toContain(`Filter: ${filter}\n`);
});

test.each([
  ['key', '\ufeffid', 'id'],
  ['key', 'a\u00a0\u{e0041}', 'a '],
  ['key', 0.1 + 0.2, 0.3],
  ['server', 'db.internal:10800', 'db.internal:10801'],
])('the printed filter for %s %j selects that and nothing else', (name, value, other) => {
  const { matches } = compileFilter(printable(equals(name, value)), new Vocabulary(protocolsWith([])));
  const recordWith = (it) => ({ [name]: it, message: {}, connection: { [name]: it, [`${name}s`]: [it] } });
  expect([value, other].map((it) => matches(recordWith(it)))).toEqual([true, false]);
});

test.each([
  ['2026-01-01T10:00:00.000Z', '2026-01-01T10:00:05.000Z', '10:00:00.000 to 10:00:05.000'],
  ['2026-01-01T10:00:00.000Z', '2026-01-01T12:00:00.000Z', '2026-01-01 10:00:00.000 to 12:00:00.000'],
  ['2026-01-01T23:59:58.000Z', '2026-01-02T00:00:03.000Z', '2026-01-01 23:59:58.000 to 2026-01-02 00:00:03.000'],
])('from %s to %s', (start, end, text) => {
  expect(describeTimeSpan({ start, end }, clockOf({ findings: [{ start, end }] }))).toBe(text);
});
