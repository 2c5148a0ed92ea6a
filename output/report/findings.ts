/** Findings as lines of text. */

import { groupBy, sum } from '../../analysis/numbers.ts';
import { counted, formatMicros } from '../../records/text/quantities.ts';
import { clip, printable, spaces, widthOf, wrap } from '../../records/text/terminal-text.ts';
import { paintSpans, unpainted } from '../text/colour.ts';
import type { Column, Table } from '../text/table.ts';
import { SEVERITY_TONES, type Span, span } from '../text/tone.ts';
import { type Clock, describeTimeSpan } from './clock.ts';
import { cellsOf, figure, keyColumn, place, targetColumn, text } from './columns.ts';
import type { Finding, WordedExample } from './report.ts';

export const LABEL_WIDTH = 9;
const MOST_BRIEF_EFFECTS = 3;
const LINES_OF_BRIEF_EFFECT = 2;

export interface Layout {
  readonly width: number;
  readonly clock: Clock;
  /** It stands for a filter that is wider than the line, where the line cannot run on. */
  readonly insteadOfLongFilter?: string;
}

/** A finding, and those that follow from it. */
export type Incident = readonly [cause: Finding, ...effects: Finding[]];

export function incidentsIn(findings: readonly Finding[]): Incident[] {
  const incidents: [Finding, ...Finding[]][] = [];
  for (const finding of findings)
    if (finding.cause) incidents.at(-1)?.push(finding);
    else incidents.push([finding]);
  return incidents;
}

/** Those above `info`. */
export function gravest(findings: readonly Finding[]): Finding[] {
  return findings.filter(({ severity }) => severity !== 'info');
}

export function examplesOf({ examples }: Finding, clock: Clock): Table {
  const columns: readonly Column<WordedExample>[] = [
    text('Record', place),
    text('Time', (it) => it.time && clock(it.time)),
    text('Client', (it) => it.client, true),
    text('Server', (it) => it.server, true),
    text('Operation', (it) => it.op),
    targetColumn,
    keyColumn,
    figure('Latency', (it) => it.latencyUs, formatMicros),
    text('Note', (it) => it.detail),
  ];
  const rows = examples.map((example) => ({ cells: cellsOf(example, columns), filter: `n == ${example.record}` }));
  return { title: 'Examples', note: undefined, columns, length: undefined, rows };
}

const roomIn = (width: number): number => Math.max(20, width - LABEL_WIDTH);
const aside = (line: string): Span[] => [span(spaces(LABEL_WIDTH) + line, 'dim')];

function labelled({ cause, severity }: Finding, lines: readonly string[]): Span[][] {
  const label = cause ? '  └ then' : severity;
  return lines.map((line, index) => [
    span((index === 0 ? label : '').padEnd(LABEL_WIDTH), SEVERITY_TONES[severity]),
    span(line),
  ]);
}

/** What follows from another finding stands under it, and leaves the advice to that one. */
export function findingLines(finding: Finding, { width, clock, insteadOfLongFilter }: Layout): Span[][] {
  const { text, next, filter, cause, records } = finding;
  const room = roomIn(width);
  const where = [describeTimeSpan(finding, clock), records.map((n) => `#${n}`).join(' ')].filter(Boolean).join(', ');
  const said = labelled(finding, wrap(printable(where ? `${text} (${where})` : text), room));
  if (cause) return said;
  // It is never wrapped, so that it can be pasted.
  const whole = printable(`Filter: ${filter}`);
  const filterLine = widthOf(whole) > room ? (insteadOfLongFilter ?? whole) : whole;
  return [...said, ...[...wrap(printable(next), room), filterLine].map(aside)];
}

/** The beginning of its text, with the number of others that it stands for. */
function briefLines(finding: Finding, alike: number, width: number, most: number): Span[][] {
  const room = roomIn(width);
  const lines = wrap(printable(finding.text), room);
  const kept = lines.slice(0, Math.min(most, lines.length) - 1);
  const count = alike > 0 ? ` (and ${alike} like it)` : '';
  const rest = lines.slice(kept.length).join(' ');
  const isCrowded = kept.length + 1 < most && widthOf(rest + count) > room;
  return labelled(finding, [
    ...kept,
    ...(isCrowded ? [rest, count.trim()] : [clip(rest, room - count.length) + count]),
  ]);
}

/** The cause in full. Effects of one kind are merged, and the gravest few kinds are told in short. */
function briefIncidentLines([cause, ...effects]: Incident, layout: Layout): Span[][] {
  const gravestFirst = [...new Set([...gravest(effects), ...effects])];
  const kinds = [...groupBy(gravestFirst, ({ code }) => code).values()];
  const untold = kinds.splice(MOST_BRIEF_EFFECTS).flat();
  return [
    ...findingLines(cause, layout),
    ...kinds.flatMap((alike) => briefLines(alike[0] as Finding, alike.length - 1, layout.width, LINES_OF_BRIEF_EFFECT)),
    ...(untold.length > 0 ? [aside(`and ${counted(untold.length, 'more effect')}, which --all lists`)] : []),
  ];
}

/** Rows on a terminal, which breaks a line that is too long. */
export function rowsOf(lines: readonly (readonly Span[])[], width: number): number {
  const textOf = (line: readonly Span[]): string => paintSpans(line, unpainted).trimEnd();
  return sum(lines, (line) => Math.ceil(widthOf(textOf(line)) / width) || 1);
}

/** All findings in full if `height` has room for them. Otherwise the later they come, the less is told of them. */
export function findingsLines(findings: readonly Finding[], layout: Layout, height: number): Span[][] {
  const { width } = layout;
  const full = findings.flatMap((finding) => findingLines(finding, layout));
  if (rowsOf(full, width) <= height) return full;
  const waiting = incidentsIn(findings);
  const lines: Span[][] = [];
  for (const incident of [...waiting]) {
    const own = briefIncidentLines(incident, layout);
    if (lines.length > 0 && rowsOf([...lines, ...own], width) + waiting.length > height) break;
    lines.push(...own);
    waiting.shift();
  }
  if (waiting.length === 0) return lines;
  const named = waiting.splice(0, Math.max(0, height - rowsOf(lines, width) - 1));
  const note =
    waiting.length > 0
      ? `and ${counted(waiting.length, 'more finding')}, which --all lists`
      : '--all tells these in full';
  return [...lines, ...named.flatMap(([cause]) => briefLines(cause, 0, width, 1)), aside(note)];
}
