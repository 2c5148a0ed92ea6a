/** The HTML page's pictures, as SVG. */

import type { Lane, Timeline, TimelineEvent } from '../../analysis/report.ts';
import { formatCount, formatMicros, formatRate } from '../../records/text/quantities.ts';
import { clip } from '../../records/text/terminal-text.ts';
import { html, type Markup } from '../text/markup.ts';
import { timeTicks, valueTicks } from './axes.ts';
import { type Clock, clockOf, describeTimeSpan } from './clock.ts';

import type { Finding, Report } from './report.ts';
import {
  type Contrast,
  EVENT_KINDS,
  eventsByPlace,
  isSilent,
  lanesOf,
  millisOf,
  peakOf,
  type Series,
  seriesOf,
  stepsOf,
} from './series.ts';

const WIDTH = 1100;
/** Room for the labels on the left, and for half a time on the right. */
const PLOT = { left: 170, width: 890 } as const;
const HEIGHT = { mark: 17, series: 64, lane: 30, gap: 20, axis: 22 } as const;
const MOST_MARKS = 12;
const MOST_LANES = 32;
const LONGEST_LABEL = 26;
const LONGEST_CAPTION = 140;

const px = (length: number): string => length.toFixed(1);

function box(x: number, y: number, width: number, height: number, kind: string, title: string): Markup {
  return html`<rect class="${kind}" x="${px(x)}" y="${px(y)}" width="${px(width)}" height="${px(height)}"><title>${title}</title></rect>`;
}

function label(x: number, y: number, text: string, anchor: 'start' | 'middle' | 'end', kind = ''): Markup {
  return html`<text class="${kind}" x="${px(x)}" y="${px(y)}" text-anchor="${anchor}">${text}</text>`;
}

function rule(x1: number, y1: number, x2: number, y2: number): Markup {
  return html`<line x1="${px(x1)}" y1="${px(y1)}" x2="${px(x2)}" y2="${px(y2)}"/>`;
}

function picture(title: string, height: number, content: readonly Markup[]): Markup {
  return html`<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${title}">${content}</svg>\n`;
}

/** Bars over a value axis. `nameOf` says what a bar stands for. */
function bars(series: Series, top: number, height: number, nameOf: (index: number) => string, finest = 0): Markup {
  const { title, tone, values, format } = series;
  const ticks = valueTicks(series.top ?? peakOf(series), Math.round(height / 24), finest);
  const scale = height / (ticks.at(-1) || 1);
  const step = PLOT.width / values.length;
  const axis = ticks.map((tick) => {
    const y = top + height - tick * scale;
    const text = tick === 0 ? '0' : format(tick).replace(/\.0+(?=\D)|(?<=\.\d)0(?=\D)/, '');
    return html`${rule(PLOT.left, y, PLOT.left + PLOT.width, y)}${label(PLOT.left - 6, y + 4, text, 'end')}`;
  });
  const columns = values.map((value, index) => {
    const size = Math.max(1, (value ?? 0) * scale);
    return (
      value !== undefined &&
      (value > 0 || series.top !== undefined) &&
      box(PLOT.left + index * step, top + height - size, step * 0.9, size, tone, `${nameOf(index)}: ${format(value)}`)
    );
  });
  return html`${label(0, top + height / 2 + 4, title, 'start', 'title')}${axis}${columns}\n`;
}

function lane({ server, steps }: Lane, top: number, peak: number, timeAt: (step: number) => string): Markup {
  const width = PLOT.width / steps.length;
  const bottom = top + HEIGHT.lane;
  const cells = steps.map((step, index) => {
    const { replies, errors, waiting } = step;
    const title = `${timeAt(index)}: ${formatCount(replies)} answered, ${formatCount(errors)} failed, ${formatCount(waiting)} waiting`;
    const x = PLOT.left + index * width;
    const column = (count: number, tone: string): Markup | false => {
      const size = Math.max(1, (count / peak) * (HEIGHT.lane - 4));
      return count > 0 && box(x, bottom - size, width * 0.9, size, tone, title);
    };
    return isSilent(step)
      ? box(x, top + 4, width, HEIGHT.lane - 4, 'error silent', title)
      : html`${column(replies, 'name')}${column(errors, 'error')}`;
  });
  return html`${label(0, bottom - 4, clip(server, LONGEST_LABEL), 'start', 'title')}${rule(PLOT.left, bottom, PLOT.left + PLOT.width, bottom)}${cells}\n`;
}

function mark(finding: Finding, number: number, top: number, timeline: Timeline, clock: Clock): Markup {
  const [from = 0, to = 0] =
    stepsOf(finding, timeline)?.map((step) => (step / timeline.steps.length) * PLOT.width) ?? [];
  const span = box(
    PLOT.left + from - 1.5,
    top + 3,
    to - from + 3,
    HEIGHT.mark - 6,
    finding.severity,
    `${describeTimeSpan(finding, clock)}: ${finding.text}`,
  );
  return html`<a href="#finding-${number}">${label(0, top + HEIGHT.mark - 5, `${number}. ${finding.code}`, 'start', 'title')}${span}</a>\n`;
}

function eventMarks(timeline: Timeline, top: number, clock: Clock): Markup {
  const { length } = timeline.steps;
  const describe = ({ time, kind, op, target, statement, client, server, record }: TimelineEvent): string =>
    [
      `${clock(time)} ${EVENT_KINDS[kind][1]}:`,
      statement ?? op,
      target,
      client && `by ${client}`,
      server && `at ${server}`,
      `#${record}`,
    ]
      .filter(Boolean)
      .join(' ');
  const y = top + HEIGHT.mark - 5;
  const places = eventsByPlace(timeline, length, 1);
  const marks = places.map(([first, ...others], step) => {
    if (!first) return false;
    const title = [first, ...others].slice(0, MOST_MARKS).map(describe).join('\n');
    return html`<g><title>${title}</title>${label(PLOT.left + ((step + 0.45) * PLOT.width) / length, y, EVENT_KINDS[first.kind][0], 'middle', 'title')}</g>`;
  });
  const legend = new Set(places.flatMap(([first]) => (first ? EVENT_KINDS[first.kind].join(' ') : [])));
  return html`${label(0, y, 'rare events', 'start', 'title')}${marks}${label(PLOT.left, y + HEIGHT.mark, [...legend].join(', '), 'start')}\n`;
}

/** Pictures one below the other, over one time axis. */
class Stack {
  private readonly parts: Markup[] = [];
  private top: number = HEIGHT.axis;

  constructor(
    private readonly timeline: Timeline,
    private readonly clock: Clock,
  ) {}

  readonly timeAt = (step: number): string =>
    this.clock(new Date(millisOf(this.timeline.start) + (step * this.timeline.stepUs) / 1000).toISOString());

  add(height: number, draw: (top: number) => Markup, gap = 0): void {
    this.parts.push(draw(this.top + gap));
    this.top += gap + height;
  }

  addSeries(series: Series): void {
    const height = (series.top ?? peakOf(series)) > 0 ? HEIGHT.series : 0;
    this.add(height, (y) => bars(series, y, height, this.timeAt), HEIGHT.gap);
  }

  addEvents(): void {
    const { timeline, clock } = this;
    if (timeline.events.length > 0) this.add(2 * HEIGHT.mark, (y) => eventMarks(timeline, y, clock));
  }

  picture(title: string): Markup {
    const { timeline, top, parts } = this;
    const start = millisOf(timeline.start);
    const length = (timeline.steps.length * timeline.stepUs) / 1000;
    const axis = timeTicks(start, start + length, 9).map(({ millis, label: time }) => {
      const x = PLOT.left + ((millis - start) / length) * PLOT.width;
      return html`${rule(x, HEIGHT.axis - 6, x, top + 5)}${label(x, 11, time, 'middle')}${label(x, top + 17, time, 'middle')}`;
    });
    return picture(title, top + HEIGHT.axis, [...axis, label(0, top + 17, 'UTC', 'start'), ...parts]);
  }
}

/** The findings, the rare events, the traffic and each server. */
export function timelineChart(report: Report, timeline: Timeline): Markup {
  const clock = clockOf(report);
  const stack = new Stack(timeline, clock);
  for (const [index, finding] of report.findings.slice(0, MOST_MARKS).entries())
    if (finding.start) stack.add(HEIGHT.mark, (y) => mark(finding, index + 1, y, timeline, clock));
  stack.addEvents();
  for (const series of seriesOf(timeline)) stack.addSeries(series);
  const lanes = lanesOf(report, MOST_LANES);
  const peak = Math.max(1, ...lanes.flatMap(({ steps }) => steps.map(({ replies }) => replies)));
  const legend = `Replies of each server, up to ${formatRate((peak * 1e6) / timeline.stepUs)}. Shaded: requests waited and none was answered.`;
  if (lanes.length > 0) stack.add(0, (y) => label(PLOT.left, y, legend, 'start'), HEIGHT.gap + 4);
  for (const one of lanes) stack.add(HEIGHT.lane, (y) => lane(one, y, peak, stack.timeAt));
  return stack.picture('The traffic over time');
}

export function contrastChart({ groupName, group, rest }: Contrast, timeline: Timeline, clock: Clock): Markup {
  const stack = new Stack(timeline, clock);
  const title = `${group.title}: ${clip(groupName || 'all', LONGEST_CAPTION)}`;
  stack.add(0, (y) => label(0, y, title, 'start', 'title'), HEIGHT.mark - 5);
  stack.addSeries({ ...group, title: 'this group' });
  if (rest) stack.addSeries(rest);
  return stack.picture(title);
}

export function latencyChart(bins: Report['latencyDistribution']): Markup {
  const series: Series = {
    title: 'requests',
    tone: 'name',
    values: bins.map(({ requests }) => requests),
    format: formatCount,
  };
  const nameOf = (bin: number): string => `<${formatMicros(bins[bin]?.belowUs ?? 0)}`;
  const [top, height] = [8, 96];
  const step = PLOT.width / bins.length;
  const everyOther = bins.length > 16;
  const axis = bins.flatMap((_, bin) =>
    everyOther && bin % 2 ? [] : label(PLOT.left + (bin + 0.45) * step, top + height + 15, nameOf(bin), 'middle'),
  );
  return picture('Requests by latency', top + height + HEIGHT.axis, [bars(series, top, height, nameOf, 1), ...axis]);
}
