/** The report's opening: totals and charts. */

import type { Lane, Timeline } from '../../analysis/report.ts';
import { counted, formatCount, formatMicros, formatRate, formatShare } from '../../records/text/quantities.ts';
import { printable, spaces } from '../../records/text/terminal-text.ts';
import { shortened } from '../text/table.ts';
import { type Span, span, type Tone } from '../text/tone.ts';
import { clockOf } from './clock.ts';
import { gravest, LABEL_WIDTH } from './findings.ts';
import type { Finding, Report } from './report.ts';

const BARS = '▁▂▃▄▅▆▇█';
const PEAK_WIDTH = 15;
const MOST_LANES = 6;

/** What the charts show: the clients' traffic, or that between members if there is no other. */
export function charted(report: Report): Report {
  return report.messages === 0 ? { ...report, ...report.memberTraffic } : report;
}

export function describeTotals(report: Report): string {
  const { packets, packetsNotRead, messages, memberTraffic, connections, connectionsNotListed } = report;
  const { totals, timeline } = charted(report);
  const seconds = timeline ? (Date.parse(timeline.end) - Date.parse(timeline.start)) / 1000 : 0;
  const notRead = packetsNotRead.reduce((sum, row) => sum + row.packets, 0);
  const isMixed = messages > 0 && memberTraffic !== undefined;
  const ofMembers = memberTraffic && `${counted(memberTraffic.messages, 'message')} between members`;
  const parts = [
    packets > 0 && counted(packets, 'packet') + (notRead > 0 ? ` (${formatCount(notRead)} not read)` : ''),
    isMixed || !ofMembers ? counted(messages, 'message') : ofMembers,
    counted(connections.length + connectionsNotListed, 'connection') +
      (seconds > 0 ? ` in ${formatMicros(seconds * 1e6)}` : ''),
    counted(totals.errors, 'error'),
    totals.hitRatio !== undefined && `${formatShare(totals.hitRatio)} hits`,
    totals.latencyUs && `p99 ${formatMicros(totals.latencyUs.p99)}`,
    isMixed && `and apart from those ${ofMembers}`,
  ];
  return parts.filter(Boolean).join(', ');
}

export interface Series {
  readonly title: string;
  readonly tone: Tone;
  readonly values: readonly (number | undefined)[];
  format(value: number): string;
}

export function seriesOf({ steps, stepUs }: Timeline): Series[] {
  const rate = (count: number): number => (count * 1e6) / stepUs;
  return [
    { title: 'requests', tone: 'name', values: steps.map(({ requests }) => rate(requests)), format: formatRate },
    { title: 'errors', tone: 'error', values: steps.map(({ errors }) => rate(errors)), format: formatRate },
    { title: 'p99', tone: 'warning', values: steps.map(({ p99Us }) => p99Us), format: formatMicros },
  ];
}

/** Requests waited, and none was answered. */
export function isSilent({ replies, waiting }: Lane['steps'][number]): boolean {
  return replies === 0 && waiting > 0;
}

/** In order of address. If there are too many, those that a finding names or that fell silent are kept. */
export function lanesOf({ timeline, findings }: Report, most: number): Lane[] {
  const named = new Set(gravest(findings).flatMap(({ servers }) => servers));
  const lanes = timeline?.servers.toSorted((a, b) => a.server.localeCompare(b.server, 'en', { numeric: true })) ?? [];
  return shortened(lanes, most, ({ server, steps }) => steps.filter(isSilent).length + Number(named.has(server)));
}

/** Milliseconds since 1970, with their fraction. */
export function millisOf(iso: string): number {
  return Date.parse(`${iso.slice(0, 19)}Z`) + 1000 * Number(`0${iso.slice(19, -1)}`.replace(/\.$/, ''));
}

/** Where a finding starts and ends, in steps of the timeline and within it. */
export function stepsOf({ start, end }: Finding, timeline: Timeline): [number, number] | undefined {
  const stepAt = (time: string): number =>
    Math.min(
      timeline.steps.length,
      Math.max(0, (1000 * (millisOf(time) - millisOf(timeline.start))) / timeline.stepUs),
    );
  return start && end ? [stepAt(start), stepAt(end)] : undefined;
}

export function peakOf({ values }: Pick<Series, 'values'>): number {
  return Math.max(0, ...values.map((value) => value ?? 0));
}

/** One line of bars for each series and each of several servers, the findings, and the times under them. */
export function chartLines(whole: Report, width: number): Span[][] {
  const report = charted(whole);
  const { timeline } = report;
  if (!timeline || timeline.steps.length < 2) return [];
  const lanes = timeline.servers.length > 1 ? lanesOf(report, MOST_LANES) : [];
  const legendWidth = Math.max(PEAK_WIDTH, ...lanes.map(({ server }) => server.length + 1));
  const stepsPerBar = Math.ceil(timeline.steps.length / Math.max(8, width - LABEL_WIDTH - legendWidth));
  const count = Math.ceil(timeline.steps.length / stepsPerBar);
  const inBars = <Step>(steps: readonly Step[]): Step[][] =>
    Array.from({ length: count }, (_, bar) => steps.slice(bar * stepsPerBar, (bar + 1) * stepsPerBar));
  const bar = (values: Series['values'], peak: number): string =>
    BARS[Math.ceil((peakOf({ values }) / peak) * BARS.length) - 1] ?? ' ';
  const line = (title: string, picture: Span[], legend = ''): Span[] => [
    span(title.padEnd(LABEL_WIDTH)),
    ...picture,
    span(` ${printable(legend)}`, 'dim'),
  ];

  const lines = seriesOf(timeline).map((series) => {
    const peak = peakOf(series);
    const picture = inBars(series.values).map((values) => bar(values, peak));
    return line(series.title, [span(picture.join(''), series.tone)], peak > 0 ? `peak ${series.format(peak)}` : 'none');
  });
  const mostReplies = Math.max(...lanes.flatMap(({ steps }) => steps.map(({ replies }) => replies)));
  for (const { server, steps } of lanes) {
    const picture = inBars(steps).map((some) =>
      some.every(isSilent)
        ? span('×', 'error')
        : span(
            bar(
              some.map(({ replies }) => replies),
              mostReplies,
            ),
            'name',
          ),
    );
    lines.push(line('replies', picture, server));
  }
  const marked = gravest(report.findings).map((finding) => stepsOf(finding, timeline) ?? [-1, -1]);
  const isMarked = (index: number): boolean =>
    marked.some(
      ([from = 0, to = 0]) => Math.min(count - 1, Math.floor(from / stepsPerBar)) <= index && index <= to / stepsPerBar,
    );
  if (marked.length > 0)
    lines.push(
      line('findings', [
        span(Array.from({ length: count }, (_, index) => (isMarked(index) ? '━' : ' ')).join(''), 'warning'),
      ]),
    );
  const [from, to] = [timeline.start, timeline.end].map(clockOf(whole)) as [string, string];
  return [...lines, [span(`${spaces(LABEL_WIDTH)}${from} ${to.padStart(count - from.length - 1)} UTC`, 'dim')]];
}
