/** Findings in words, and what is said in their place when there are none. */

import { counted, formatBytes, formatMicros, formatShare } from '../../records/text/quantities.ts';
import { printable, spaces, wrap } from '../../records/text/terminal-text.ts';
import type { Column, Table } from '../text/table.ts';
import { SEVERITY_TONES, type Span, span } from '../text/tone.ts';
import { cellsOf, figure, keyColumn, place, targetColumn, text } from './columns.ts';
import type { Finding, Report, WordedExample } from './report.ts';

export const LABEL_WIDTH = 9;

const EXAMPLES: readonly Column<WordedExample>[] = [
  text('Record', place),
  text('Time', (it) => it.time && clockTime(it.time)),
  text('Client', (it) => it.client, true),
  text('Server', (it) => it.server, true),
  text('Operation', (it) => it.op),
  targetColumn,
  keyColumn,
  figure('Latency', (it) => it.latencyUs, formatMicros),
  text('Note', (it) => it.detail),
];

/** To the millisecond. */
export function clockTime(iso: string): string {
  return iso.slice(11, 23).replace(/\.?Z$/, '');
}

/** Those above `info`. */
export function gravest(findings: readonly Finding[]): Finding[] {
  return findings.filter(({ severity }) => severity !== 'info');
}

export function describeTimeSpan({ start, end }: Finding): string | undefined {
  if (!start || !end) return undefined;
  const [from, to] = [clockTime(start), clockTime(end)];
  return from === to ? `at ${from}` : `${from} to ${to}`;
}

function describePlace(finding: Finding): string {
  return [describeTimeSpan(finding), finding.records.map((n) => `#${n}`).join(' ')].filter(Boolean).join(', ');
}

export function examplesOf({ examples }: Finding): Table {
  const rows = examples.map((example) => ({ cells: cellsOf(example, EXAMPLES), filter: `n == ${example.record}` }));
  return { title: 'Examples', note: undefined, columns: EXAMPLES, length: undefined, rows };
}

/** What follows from another finding stands under it, and leaves the advice to that one. */
export function findingLines(finding: Finding, width: number): Span[][] {
  const { severity, text, next, filter, cause } = finding;
  const room = Math.max(20, width - LABEL_WIDTH);
  const label = (cause ? '  └ then' : severity).padEnd(LABEL_WIDTH);
  const indent = spaces(LABEL_WIDTH);
  const said = wrap(printable(`${text} (${describePlace(finding)})`), room);
  const advice = cause ? [] : [next, `Filter: ${filter}`].flatMap((line) => wrap(printable(line), room));
  return [
    ...said.map((line, index) => [span(index === 0 ? label : indent, SEVERITY_TONES[severity]), span(line)]),
    ...advice.map((line) => [span(indent + line, 'dim')]),
  ];
}

const hasMessages = ({ messages, memberTraffic }: Report): boolean => messages + (memberTraffic?.messages ?? 0) > 0;

/** What was looked for, if nothing was found, and in any case what could not be seen. */
export function describeCoverage(report: Report): string | undefined {
  const { findings, coverage, packetsNotRead, totals, memberTraffic } = report;
  const unanswered = totals.unanswered + (memberTraffic?.totals.unanswered ?? 0);
  const { checked, notChecked, bytes, undecodedBytes } = coverage;
  const isClear = gravest(findings).length === 0;
  const share = undecodedBytes / bytes;
  const unread = packetsNotRead.reduce((sum, { packets }) => sum + packets, 0);
  const looked = !hasMessages(report)
    ? 'No message was decoded, so only connection attempts and TLS alerts were checked.'
    : `${findings.length === 0 ? 'No findings' : 'No warnings'} in ${checked.length} checks: of stalled, slow, lost and unreachable servers, packet loss, locks, queries, errors, keys, logins and the use of connections.`;
  const sentences = [
    isClear && looked,
    undecodedBytes > 0
      ? `${share < 0.001 ? 'Under 0.1%' : formatShare(share)} of the bytes (${formatBytes(undecodedBytes)} of ${formatBytes(bytes)}) were not decoded.`
      : isClear &&
        bytes > 0 &&
        `All ${formatBytes(bytes)} ${report.notDecoded.length > 0 ? 'are in messages, of which some were decoded only in part' : 'were decoded'}.`,
    isClear && unanswered > 0 && `The input does not show what became of ${counted(unanswered, 'request')}.`,
    isClear && unread > 0 && `${counted(unread, 'packet')} could not be read.`,
    notChecked.length > 0 && `Not checked: ${notChecked.join('; ')}.`,
  ];
  return sentences.filter(Boolean).join(' ') || undefined;
}

export function coverageLines(report: Report, width: number): Span[][] {
  const { findings, coverage } = report;
  const tone = findings.length === 0 && hasMessages(report) && coverage.undecodedBytes === 0 ? 'ok' : 'plain';
  const text = describeCoverage(report);
  return text ? wrap(printable(text), width).map((line) => [span(line, tone)]) : [];
}
