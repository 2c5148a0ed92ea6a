/** The terminal's pictures, as lines of bars over one time axis. */

import type { Lane, Timeline } from '../../analysis/report.ts';
import { clip, spaces } from '../../records/text/terminal-text.ts';
import { type Span, span } from '../text/tone.ts';
import { clockOf } from './clock.ts';
import { gravest, incidentsIn, LABEL_WIDTH } from './findings.ts';
import { charted } from './overview.ts';
import type { Finding, Report } from './report.ts';
import {
  contrastOf,
  EVENT_KINDS,
  eventsByPlace,
  isSilent,
  lanesOf,
  peakOf,
  type Series,
  seriesOf,
  stepsOf,
} from './series.ts';

const BARS = '▁▂▃▄▅▆▇█';
const LEGEND_WIDTH = { peak: 15, named: 30 };
const MOST_LANES = 6;
const FEWEST_BARS = 8;

export interface ChartOptions {
  /** What does not fit is left out: first the servers, and last the group that is blamed. */
  readonly height: number;
  /** The finding whose group is set beside the rest. By default it is one of the first incident. */
  readonly finding?: Finding;
  readonly onlyContrast?: boolean;
}

export function chartLines(whole: Report, width: number, { height, finding, onlyContrast }: ChartOptions): Span[][] {
  const report = charted(whole);
  const { timeline, findings } = report;
  if (!timeline || timeline.steps.length < 2) return [];
  const shown =
    finding ?? incidentsIn(findings)[0]?.find((one) => (one.cause ? contrastOf(one)?.groupName : one.chart));
  const contrast = shown && contrastOf(shown);
  const lanes = timeline.servers.length > 1 ? lanesOf(report, MOST_LANES) : [];
  const legendWidth = Math.max(
    contrast ? LEGEND_WIDTH.named : LEGEND_WIDTH.peak,
    ...lanes.map(({ server }) => server.length + 1),
  );
  const plot = new Plot(timeline, width, legendWidth);

  const ofGroup = contrast
    ? [plot.series(contrast.group, contrast.groupName), ...(contrast.rest ? [plot.series(contrast.rest)] : [])]
    : [];
  const ofAll = seriesOf(timeline).map((series) => plot.series(series));
  const ofServers = plot.lanes(lanes);
  const marks = [...plot.events(), ...plot.findings(gravest(findings))];
  const kept: Span[][] = [];
  for (const block of onlyContrast ? [ofGroup] : [ofGroup, ofAll, marks, ofServers])
    if (kept.length + block.length < height) kept.push(...block);
  if (!kept.includes(ofGroup[0] as Span[]) && !kept.includes(ofAll[0] as Span[])) return [];
  const [from, to] = [timeline.start, timeline.end].map(clockOf(whole)) as [string, string];
  return [
    ...[...ofGroup, ...ofAll, ...ofServers, ...marks].filter((line) => kept.includes(line)),
    [span(`${spaces(LABEL_WIDTH)}${from} ${to.padStart(plot.bars - from.length - 1)} UTC`, 'dim')],
  ];
}

export function bar(value: number, top: number): string {
  return BARS[Math.ceil((value / top) * BARS.length) - 1] ?? ' ';
}

/** The timeline's steps, merged into as many bars as the width has room for. */
class Plot {
  readonly bars: number;
  private readonly stepsPerBar: number;

  constructor(
    private readonly timeline: Timeline,
    private readonly width: number,
    legendWidth: number,
  ) {
    const { length } = timeline.steps;
    this.stepsPerBar = Math.ceil(length / Math.max(FEWEST_BARS, width - LABEL_WIDTH - legendWidth));
    this.bars = Math.ceil(length / this.stepsPerBar);
  }

  /** Each bar shows the worst of its steps. */
  series(series: Series, name?: string): Span[] {
    const { title, tone, values, format, isBetterHigh, top = peakOf(series) } = series;
    const worstOf = (some: Series['values']): number | undefined => {
      const known = some.filter((value) => value !== undefined);
      return known.length === 0 ? undefined : (isBetterHigh ? Math.min : Math.max)(...known);
    };
    const picture = this.inBars(values)
      .map(worstOf)
      .map((value) => (value === 0 && series.top ? '·' : bar(value ?? 0, top)));
    const worst = worstOf(values) ?? 0;
    const extreme = isBetterHigh ? `lowest ${format(worst)}` : worst > 0 ? `peak ${format(worst)}` : 'none';
    return this.line(title, [span(picture.join(''), tone)], name ? `${extreme}, ${name}` : extreme);
  }

  lanes(lanes: readonly Lane[]): Span[][] {
    const mostReplies = (steps: Lane['steps']): number => Math.max(...steps.map(({ replies }) => replies));
    const top = mostReplies(lanes.flatMap(({ steps }) => steps));
    return lanes.map(({ server, steps }) => {
      const picture = this.inBars(steps).map((some) =>
        some.every(isSilent) ? span('×', 'error') : span(bar(mostReplies(some), top), 'name'),
      );
      return this.line('replies', picture, server);
    });
  }

  /** Logins at the very start are how most captures begin, and make no line. */
  events(): Span[][] {
    const kinds = eventsByPlace(this.timeline, this.bars, this.stepsPerBar).map(([first]) => first?.kind);
    if (!kinds.some((kind, index) => kind && (index > 0 || kind !== 'login'))) return [];
    const legend = Object.entries(EVENT_KINDS).flatMap(([kind, words]) =>
      kinds.some((it) => it === kind) ? words.join(' ') : [],
    );
    const picture = kinds.map((kind) => (kind ? EVENT_KINDS[kind][0] : ' '));
    return [this.line('events', [span(picture.join(''), 'event')], legend.join(', '))];
  }

  findings(findings: readonly Finding[]): Span[][] {
    const { bars, stepsPerBar, timeline } = this;
    const spans = findings.map((finding) => stepsOf(finding, timeline) ?? ([-1, -1] as const));
    const isMarked = (index: number): boolean =>
      spans.some(
        ([from, to]) => Math.min(bars - 1, Math.floor(from / stepsPerBar)) <= index && index <= to / stepsPerBar,
      );
    const picture = Array.from({ length: bars }, (_, index) => (isMarked(index) ? '━' : ' '));
    return spans.length > 0 ? [this.line('findings', [span(picture.join(''), 'warning')])] : [];
  }

  private inBars<Step>(steps: readonly Step[]): Step[][] {
    const { bars, stepsPerBar } = this;
    return Array.from({ length: bars }, (_, index) => steps.slice(index * stepsPerBar, (index + 1) * stepsPerBar));
  }

  private line(title: string, picture: readonly Span[], legend = ''): Span[] {
    const room = Math.max(1, this.width - LABEL_WIDTH - this.bars - 1);
    return [span(title.padEnd(LABEL_WIDTH)), ...picture, span(` ${clip(legend, room)}`, 'dim')];
  }
}
