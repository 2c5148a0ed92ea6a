import { isDeepStrictEqual } from 'node:util';
import { clockOf } from '../../output/report/clock.ts';
import { coverageLines } from '../../output/report/coverage.ts';
import { examplesOf, findingLines, incidentsIn, LABEL_WIDTH } from '../../output/report/findings.ts';
import { describeTotals } from '../../output/report/overview.ts';
import type { Finding, Report } from '../../output/report/report.ts';
import { tablesOf } from '../../output/report/tables.ts';
import { chartLines } from '../../output/report/text-charts.ts';
import { layOut, subtitleOf, type Table } from '../../output/text/table.ts';
import { span } from '../../output/text/tone.ts';
import { spaces, wrap } from '../../records/text/terminal-text.ts';
import { type Area, clamp, fit, type Line } from '../line.ts';
import type { Traffic } from '../traffic.ts';
import { ageOf, findingsIn, type Moment } from '../watch/board.ts';
import type { Pane } from './pane.ts';

const FINDINGS = 'Findings';
const LONG_FILTER = 'Enter applies its filter, which is too long for this line.';
const MOST_ROWS = 200;
const REFRESH_MS = 500;
/** On heavy traffic a report takes a while, so the next is due only after so many times as long. */
const REST = 5;

interface Entry {
  readonly lines: readonly Line[];
  readonly filter: string | undefined;
}

/** The findings and tables of all the traffic, one at a time. */
export class ReportPane implements Pane {
  pageSize = 1;
  private title = FINDINGS;
  private cursor = 0;
  private top = 0;
  private entries: readonly Entry[] = [];
  /** For each line on screen, its entry. */
  private shown: (number | undefined)[] = [];
  private tabs: { readonly title: string; readonly end: number }[] = [];
  private snapshot: { report: Report; tables: Table[]; version: number; dueAt: number } | undefined;

  constructor(private readonly traffic: Traffic) {}

  /** A filter for the row under the cursor. */
  get filter(): string | undefined {
    return this.entries[this.cursor]?.filter;
  }

  get isStale(): boolean {
    return this.snapshot?.version !== this.traffic.version;
  }

  move(rows: number): void {
    this.cursor = clamp(this.cursor + rows, 0, this.entries.length - 1);
  }

  sideways(step: -1 | 1): void {
    const titles = this.titles();
    this.open(titles.at((titles.indexOf(this.title) + step) % titles.length));
  }

  click(column: number, row: number): void {
    if (row === 0) this.open(this.tabs.find(({ end }) => column < end)?.title);
    else this.cursor = this.shown[row] ?? this.cursor;
  }

  draw({ width, height }: Area): Line[] {
    const { report, tables } = this.current();
    const table = tables.find(({ title }) => title === this.title);
    const { head, entries } = table
      ? tableContent(table, width - 2)
      : findingsContent(report, this.traffic.present, width - 2, height - 1, this.cursor);
    const room = Math.max(1, height - 1 - head.length);
    this.entries = entries;
    this.pageSize = Math.max(1, Math.floor(room / Math.max(1, ...entries.map(({ lines }) => lines.length))));
    this.cursor = clamp(this.cursor, 0, entries.length - 1);
    this.top = Math.min(this.top, this.cursor);
    const linesUpToCursor = (): number => entries.slice(this.top, this.cursor + 1).flatMap(({ lines }) => lines).length;
    while (this.top < this.cursor && linesUpToCursor() > room) this.top++;

    const lines: Line[] = [this.tabLine(width), ...head.map((line) => [span(' '), ...line])];
    this.shown = lines.map(() => undefined);
    for (let index = this.top; index < entries.length && lines.length < height; index++) {
      for (const [row, line] of entries[index]?.lines.entries() ?? []) {
        const isSelected = index === this.cursor && row === 0;
        lines.push(fit([span(isSelected ? '>' : ' '), ...line], width, isSelected ? 'cursor' : undefined));
        this.shown.push(index);
      }
    }
    return lines.slice(0, height);
  }

  private current(): { report: Report; tables: Table[] } {
    const { traffic, snapshot } = this;
    if (snapshot && (!this.isStale || (!traffic.ended && Date.now() < snapshot.dueAt))) return snapshot;
    const begun = Date.now();
    const report = traffic.report();
    const dueAt = Date.now() + Math.max(REFRESH_MS, REST * (Date.now() - begun));
    this.snapshot = { report, tables: tablesOf(report, MOST_ROWS), version: traffic.version, dueAt };
    return this.snapshot;
  }

  private titles(): string[] {
    return [FINDINGS, ...this.current().tables.map(({ title }) => title)];
  }

  private open(title: string | undefined): void {
    if (title === undefined) return;
    this.title = title;
    this.cursor = this.top = 0;
  }

  private tabLine(width: number): Line {
    const titles = this.titles();
    const widthUpToNext = (): number =>
      titles.slice(0, titles.indexOf(this.title) + 2).reduce((sum, { length }) => sum + length + 2, 0);
    while (widthUpToNext() > width && titles[0] !== this.title) titles.shift();
    let end = 0;
    this.tabs = titles.map((title) => {
      end += title.length + 2;
      return { title, end };
    });
    return titles.map((title) =>
      title === this.title ? { text: `[${title}]`, tone: 'strong' } : span(` ${title} `, 'name'),
    );
  }
}

function tableContent(table: Table, width: number): { head: Line[]; entries: Entry[] } {
  const { heading, lines } = layOut(table, width);
  return {
    head: [[span(subtitleOf(table, lines.length), 'dim')], heading],
    entries: lines.map((line, row) => ({ lines: [line], filter: table.rows[row]?.filter })),
  };
}

/** Open findings have their age, and replace the report's own account of them. Open warnings come first. */
function withOpenFindings(report: Report, present: Moment): Report {
  const open = present.open.map((entry) => {
    const [cause, ...effects] = findingsIn(entry);
    return [{ ...cause, text: `Open for ${ageOf(entry, present)}: ${cause.text}`, chart: undefined }, ...effects];
  });
  const isOpen = ({ code, subject, end = '' }: Finding): boolean =>
    open.flat().some((it) => it.code === code && isDeepStrictEqual(it.subject, subject) && (it.start ?? '') <= end);
  const others = incidentsIn(report.findings).filter(([cause]) => !isOpen(cause));
  const isMinor = ([cause]: readonly Finding[]): number => Number(cause?.severity === 'info');
  return { ...report, findings: [...open, ...others].sort((a, b) => isMinor(a) - isMinor(b)).flat() };
}

/** Each finding has its examples beneath it if there is room for all, and otherwise the one under the cursor. */
function findingsContent(
  whole: Report,
  present: Moment | undefined,
  width: number,
  height: number,
  cursor: number,
): { head: Line[]; entries: Entry[] } {
  const report = present ? withOpenFindings(whole, present) : whole;
  const layout = { width, clock: clockOf(report), insteadOfLongFilter: LONG_FILTER };
  const parts = report.findings.map((finding) => {
    const { heading, lines } = layOut(examplesOf(finding, layout.clock), width - LABEL_WIDTH);
    const examples = [heading, ...lines].map((line) => [span(spaces(LABEL_WIDTH)), ...line]);
    return { words: findingLines(finding, layout), examples: [...examples, []], filter: finding.filter };
  });
  const tallest = Math.max(0, ...parts.map(({ words }) => words.length));
  // Requests that wait may be an outage that is no finding yet, so there is no all-clear.
  const calm = present?.alarms.length === 0 ? present.calm : undefined;
  const coverage = [
    ...(calm ? wrap(calm.text, width).map((line) => [span(line, calm.tone)]) : []),
    ...(present?.waits ? [] : coverageLines(report, width)),
  ];
  const selected = report.findings[cursor];
  const charts = chartLines(report, width, {
    height: height - tallest - coverage.length - 2,
    finding: selected?.chart && selected,
  });
  const head = [[span(describeTotals(report), 'dim')], ...charts, [], ...coverage];
  const fitsAll = head.length + parts.flatMap(({ words, examples }) => [...words, ...examples]).length <= height;
  const entries = parts.map(({ words, examples, filter }, index) => ({
    lines: fitsAll || index === cursor ? [...words, ...examples] : words,
    filter,
  }));
  return { head, entries };
}
