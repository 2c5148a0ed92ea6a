/** Whatever is made of a damaged capture is whole, and agrees with the rest. */

import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { analyze, compare, watch } from '../../library/index.ts';
import { reportContents } from '../../output/report/contents.ts';
import { pageHtml } from '../../output/report/html.ts';
import { reportText } from '../../output/report/text.ts';
import { unpainted } from '../../output/text/colour.ts';
import { gridtapInThread, scratchFile } from '../support/cli.ts';
import { damage, damaged, index } from '../support/damage.ts';
import { all, decode } from '../support/decode.ts';
import { isSafeForTerminal } from '../support/hostile.ts';
import { packetsOf } from '../support/packets.ts';
import { leaksIn } from '../support/redaction.ts';
import { runs } from '../support/runs.ts';

// biome-ignore format: a list of words
const SAMPLES = ['hazelcast-map', 'hazelcast-logins', 'hazelcast-member-midstream', 'ignite-deadlock', 'ignite-tx-events', 'ignite-jdbc-stream', 'ignite3-auth', 'juno-basic', 'kvak-basic'];
const [FILE_HEADER, PACKET_HEADER, LINK_TO_TCP] = [24, 16, 66];
const MOST_PACKETS = 300;

/** Each takes a packet with its pcap header, and gives what stands in its place. */
const MISHAPS = {
  lost: () => [],
  doubled: (packet) => [packet, packet],
  garbled(packet, edits) {
    const overwrites = edits.map(([position, content]) => [position, content, 0]);
    return [damaged(packet, overwrites, PACKET_HEADER + LINK_TO_TCP)];
  },
  mistimed(packet, [[position]]) {
    const copy = Buffer.from(packet);
    copy.writeUInt32LE(packet.readUInt32LE(0) + (position % 200) - 100);
    return [copy];
  },
};

function captureOf(name, skipped, mishaps) {
  const file = readFileSync(`samples/${name}.pcap`);
  const packets = packetsOf(file).slice(0, MOST_PACKETS);
  packets.splice(0, skipped);
  for (const [position, mishap, edits] of mishaps) {
    const at = position % packets.length;
    packets.splice(at, 1, ...MISHAPS[mishap](packets[at], edits));
  }
  return Buffer.concat([file.subarray(0, FILE_HEADER), ...packets]);
}

const mishap = fc.tuple(index, fc.constantFrom('garbled', ...Object.keys(MISHAPS)), damage);
const captures = fc.tuple(fc.constantFrom(...SAMPLES), fc.constantFrom(0, 0, 9), fc.array(mishap, { minLength: 2 }));
const forDamaged = (count, check, examples = []) =>
  fc.assert(
    fc.asyncProperty(captures, (recipe) => check(captureOf(...recipe))),
    { ...runs(count), examples },
  );

test('the report, as text and as HTML, with and without --redact', () =>
  forDamaged(24, async (capture) => {
    const [plain, redacted] = [await analyze(capture), await analyze(capture, { redact: true })];
    const outline = ({ totals, findings }) => [totals, findings.map(({ code, records }) => [code, records])];
    expect(outline(redacted)).toEqual(outline(plain));
    for (const report of [plain, redacted]) {
      const text = reportText('a', report, { width: 100, height: Infinity, mostRows: 8 }, unpainted);
      expect(isSafeForTerminal(text)).toBe(true);
      expect(text + pageHtml(reportContents('a', report, 8))).not.toMatch(/\bundefined\b|NaN|Infinity/);
    }
    const { hotKeys, ...rest } = plain;
    const keys = hotKeys.map(({ key }) => key).filter((key) => typeof key === 'string' && /^[A-Z]\w{5}/.test(key));
    const names = JSON.stringify([rest.targets, rest.operations]);
    expect(
      leaksIn(
        JSON.stringify(redacted),
        keys.filter((key) => !names.includes(key)),
      ),
    ).toEqual([]);
  }));

/** A late clock makes a rise in the rate of calls, of which only some have a target. */
const PARTLY_NAMED = [
  'ignite3-auth',
  9,
  [
    [0, 'lost'],
    [6906201, 'mistimed', [[0]]],
    [15224670, 'mistimed', [[4304315]]],
    [0, 'garbled', [[0, [0]]]],
  ],
];

/** One of the errors has lost its request, and so its target. */
const UNPAIRED_ERROR = [
  'ignite-deadlock',
  0,
  [
    [0, 'doubled'],
    [15919612, 'garbled', [[0, [0]]]],
  ],
];

test("a finding's filter lets its examples pass", () =>
  forDamaged(
    12,
    async (capture) => {
      for (const { code, filter, records } of (await analyze(capture)).findings) {
        const passed = (await decode(capture, { filter })).map(({ n }) => n);
        expect(passed, `${code}: ${filter}`).toEqual(expect.arrayContaining(records));
      }
    },
    [[PARTLY_NAMED], [UNPAIRED_ERROR]],
  ));

test('diff finds no row changed between a capture and itself', () =>
  forDamaged(12, async (capture) => {
    const { totals, operations, targets, clients, servers, errors } = await compare(capture, capture);
    const rows = [totals, operations, targets, clients, servers, errors].flat();
    expect(rows.filter(({ change, changed }) => change || changed.length > 0)).toEqual([]);
  }));

test("watch's intervals add up to the report's totals", () =>
  forDamaged(12, async (capture) => {
    const { totals } = await analyze(capture);
    const intervals = (await all(watch(capture))).filter(({ type }) => type === 'interval');
    for (const count of ['requests', 'errors', 'misses', 'unanswered', 'events', 'bytes'])
      expect(
        intervals.reduce((sum, it) => sum + it[count], 0),
        count,
      ).toBe(totals[count]);
  }));

test("Wireshark's trees are written for every record", () =>
  forDamaged(12, async (capture) => {
    const [input, output] = [scratchFile('damaged.pcap', capture), scratchFile('trees.pcapng')];
    const { status, stderr } = gridtapInThread(['decode', input, '-w', output, '--trees', '--force']);
    expect([status, stderr]).toEqual([0, expect.not.stringContaining('fault')]);
    const headings = readFileSync(output, 'latin1').match(/\nm0\t/g) ?? [];
    const messages = (await decode(capture)).filter(({ kind }) => kind !== 'notice');
    expect(headings.length).toBeGreaterThanOrEqual(messages.length);
  }));
