import type { Finding, Report, Timeline } from '../../analysis/report.ts';
import { counted, formatCount, formatMicros, formatShare } from '../../records/text/quantities.ts';
import { printable, spaces, wrap } from '../../records/text/terminal-text.ts';
import { SEVERITY_TONES, type Span, span, type Tone } from '../text/tone.ts';

/** The report's opening: totals, findings and charts. */

const BARS = '▁▂▃▄▅▆▇█';
const LABEL_WIDTH = 9;
const PEAK_WIDTH = 15;

export function describeTotals({
  packets,
  packetsNotRead,
  messages,
  totals,
  connections,
  connectionsNotListed,
  timeline,
}: Report): string {
  const seconds = timeline ? (Date.parse(timeline.end) - Date.parse(timeline.start)) / 1000 : 0;
  const notRead = packetsNotRead.reduce((sum, row) => sum + row.packets, 0);
  const parts = [
    packets > 0 && counted(packets, 'packet') + (notRead > 0 ? ` (${formatCount(notRead)} not read)` : ''),
    counted(messages, 'message'),
    counted(connections.length + connectionsNotListed, 'connection') +
      (seconds > 0 ? ` in ${formatMicros(seconds * 1e6)}` : ''),
    counted(totals.errors, 'error'),
    totals.hitRatio !== undefined && `${formatShare(totals.hitRatio)} hits`,
    totals.latencyUs && `p99 ${formatMicros(totals.latencyUs.p99)}`,
  ];
  return parts.filter(Boolean).join(', ');
}

export function describeRecords({ records }: Finding): string {
  return records.map((n) => `#${n}`).join(' ');
}

export function findingLines(finding: Finding, width: number): Span[][] {
  const { severity, text, next } = finding;
  const room = Math.max(20, width - LABEL_WIDTH);
  const label = (index: number): Span =>
    span(index === 0 ? severity.padEnd(LABEL_WIDTH) : spaces(LABEL_WIDTH), SEVERITY_TONES[severity]);
  return [
    ...wrap(printable(`${text} (${describeRecords(finding)})`), room).map((line, index) => [label(index), span(line)]),
    ...wrap(next, room).map((line) => [span(spaces(LABEL_WIDTH) + line, 'dim')]),
  ];
}

export interface Series {
  readonly title: string;
  readonly tone: Tone;
  readonly values: readonly (number | undefined)[];
  format(value: number): string;
}

export function seriesOf({ steps, stepUs }: Timeline): Series[] {
  const perSecond = (count: number): string => {
    const rate = (count * 1e6) / stepUs;
    return `${rate < 10 ? Number(rate.toPrecision(2)) : formatCount(rate)}/s`;
  };
  return [
    { title: 'requests', tone: 'name', values: steps.map(({ requests }) => requests), format: perSecond },
    { title: 'errors', tone: 'error', values: steps.map(({ errors }) => errors), format: perSecond },
    { title: 'p99', tone: 'warning', values: steps.map(({ p99Us }) => p99Us), format: formatMicros },
  ];
}

export function peakOf({ values }: Pick<Series, 'values'>): number {
  return Math.max(0, ...values.map((value) => value ?? 0));
}

/** One line of bars for each series, and the times under them. */
export function chartLines(timeline: Timeline | undefined, width: number): Span[][] {
  if (!timeline || timeline.steps.length < 2) return [];
  const room = Math.max(8, width - LABEL_WIDTH - PEAK_WIDTH);
  const stepsPerBar = Math.ceil(timeline.steps.length / room);
  const bars = Math.ceil(timeline.steps.length / stepsPerBar);
  const lines = seriesOf(timeline).map((series) => {
    const peak = peakOf(series);
    const picture = Array.from({ length: bars }, (_, bar) => {
      const height = peakOf({ values: series.values.slice(bar * stepsPerBar, (bar + 1) * stepsPerBar) });
      return height === 0 ? ' ' : BARS[Math.ceil((height / peak) * BARS.length) - 1];
    });
    const legend = peak > 0 ? ` peak ${series.format(peak)}` : ' none';
    return [span(series.title.padEnd(LABEL_WIDTH)), span(picture.join(''), series.tone), span(legend, 'dim')];
  });
  const [from, to] = [timeline.start.slice(11, 23), timeline.end.slice(11, 23)];
  return [...lines, [span(`${spaces(LABEL_WIDTH)}${from} ${to.padStart(bars - from.length - 1)} UTC`, 'dim')]];
}
