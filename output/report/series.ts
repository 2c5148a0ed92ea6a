/** What the charts show, in the terminal and in HTML alike. */

import type { Chart } from '../../analysis/episode.ts';
import type { Lane, Timeline, TimelineEvent } from '../../analysis/report.ts';
import { previewKey } from '../../records/text/preview.ts';
import { formatBytes, formatMicros, formatRate, formatShare } from '../../records/text/quantities.ts';
import { withFewColumns } from '../../records/text/statement.ts';
import { shortened } from '../text/table.ts';
import type { Tone } from '../text/tone.ts';
import { gravest } from './findings.ts';
import type { Finding, Report } from './report.ts';

const LONGEST_KEY = 40;

export interface Series {
  readonly title: string;
  readonly tone: Tone;
  readonly values: readonly (number | undefined)[];
  /** What a full bar stands for, if not the highest value. */
  readonly top?: number;
  /** Its lowest values are the ones to see. */
  readonly isBetterHigh?: boolean;
  format(value: number): string;
}

export function seriesOf({ steps, stepUs }: Timeline): Series[] {
  const rate = (count: number): number => (count * 1e6) / stepUs;
  const hitRatios = steps.map(({ hits, lookups }) => (lookups > 0 ? hits / lookups : undefined));
  const hits: Series = {
    title: 'hits',
    tone: 'ok',
    values: hitRatios,
    format: formatShare,
    top: 1,
    isBetterHigh: true,
  };
  return [
    { title: 'requests', tone: 'name', values: steps.map(({ requests }) => rate(requests)), format: formatRate },
    { title: 'errors', tone: 'error', values: steps.map(({ errors }) => rate(errors)), format: formatRate },
    ...(steps.some(({ lookups }) => lookups > 0) ? [hits] : []),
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

/** Where a time lies, in steps of the timeline and within it. */
function stepAt(time: string, { start, steps, stepUs }: Timeline): number {
  return Math.min(steps.length, Math.max(0, (1000 * (millisOf(time) - millisOf(start))) / stepUs));
}

export function stepsOf({ start, end }: Finding, timeline: Timeline): [number, number] | undefined {
  return start && end ? [stepAt(start, timeline), stepAt(end, timeline)] : undefined;
}

export function peakOf({ values }: Pick<Series, 'values'>): number {
  return Math.max(0, ...values.map((value) => value ?? 0));
}

const MEASURES: Readonly<Record<Chart['measure'], readonly [title: string, format: Series['format']]>> = {
  latency: ['avg time', formatMicros],
  errors: ['failed', formatShare],
  misses: ['missed', formatShare],
  declined: ['declined', formatShare],
  unanswered: ['no reply', formatShare],
  size: ['avg size', (bytes) => formatBytes(Math.round(bytes))],
  rate: ['rate', formatRate],
};

/** The group that a finding blames, and the rest, on one scale. */
export interface Contrast {
  readonly groupName: string;
  readonly group: Series;
  /** Left out if the group is all that there is. */
  readonly rest: Series | undefined;
}

export function contrastOf({ chart, subject }: Finding): Contrast | undefined {
  if (!chart) return undefined;
  const [title, format] = MEASURES[chart.measure];
  const { key, partition, target, statement, op, client, clientName, server } = subject;
  const names = [
    key !== undefined && previewKey(key, undefined, LONGEST_KEY),
    partition !== undefined && `partition ${partition}`,
    ...[target, clientName, client, server, op, statement && withFewColumns(statement)],
  ];
  const [group, rest] = [valuesOf(chart.group), valuesOf(chart.rest)];
  const top = peakOf({ values: [...group, ...rest] });
  const hasRest = rest.some((value) => value !== undefined);
  return {
    groupName: names.filter(Boolean).join(', '),
    group: { title, tone: 'error', values: group, format, top },
    rest: hasRest ? { title: 'the rest', tone: 'name', values: rest, format, top } : undefined,
  };
}

function valuesOf(steps: readonly (number | null)[]): (number | undefined)[] {
  return steps.map((value) => value ?? undefined);
}

/** Each kind's mark and name. Where several share a place, the earlier in this list is drawn. */
export const EVENT_KINDS: Readonly<Record<TimelineEvent['kind'], readonly [mark: string, name: string]>> = {
  state: ['S', 'cluster state'],
  clear: ['C', 'clear'],
  schema: ['D', 'DDL'],
  leave: ['-', 'leave'],
  join: ['+', 'join'],
  'last-poll': ['P', 'last poll'],
  login: ['L', 'login'],
};

/** The events in each of `count` places, which are `steps` wide. The most telling comes first. */
export function eventsByPlace(timeline: Timeline, count: number, steps: number): TimelineEvent[][] {
  const kinds = Object.keys(EVENT_KINDS);
  const places = Array.from({ length: count }, (): TimelineEvent[] => []);
  for (const event of timeline.events.toSorted((a, b) => kinds.indexOf(a.kind) - kinds.indexOf(b.kind)))
    places[Math.min(count - 1, Math.floor(stepAt(event.time, timeline) / steps))]?.push(event);
  return places;
}
