/** The tables and sparklines of the watch screen. */

import type { IntervalCounts } from '../../analysis/report.ts';
import type { RowName } from '../../analysis/watch/interval-counts.ts';
import type { Dimension } from '../../analysis/watch/intervals.ts';
import {
  cellsOf,
  clientColumn,
  figure,
  keyColumn,
  MINOR,
  targetColumn,
  text,
  unlessZero,
} from '../../output/report/columns.ts';
import { bar } from '../../output/report/text-charts.ts';
import { type Column, layOut } from '../../output/text/table.ts';
import { span, type Tone } from '../../output/text/tone.ts';
import { figurePhrases, formatAge, joined } from '../../output/watch/lines.ts';
import { counted, formatBytes, formatMicros, formatRate, formatShare } from '../../records/text/quantities.ts';
import { type Line, widthOfLine } from '../line.ts';
import type { Moment, Standing } from './board.ts';

const FEWEST_BARS = 10;
const LABEL_WIDTH = 10;

interface Tab {
  readonly title: string;
  readonly dimension: Dimension;
  readonly columns: readonly Column<RowName>[];
}

export const TABS: readonly Tab[] = [
  { title: 'Servers', dimension: 'servers', columns: [text('Server', (it) => it.server)] },
  { title: 'Clients', dimension: 'clients', columns: [clientColumn] },
  { title: 'Targets', dimension: 'targets', columns: [targetColumn] },
  { title: 'Operations', dimension: 'operations', columns: [text('Operation', (it) => it.op)] },
  { title: 'Hot keys', dimension: 'hotKeys', columns: [targetColumn, keyColumn] },
];

interface Measure {
  readonly name: string;
  readonly tone: Tone;
  of(figures: IntervalCounts): number;
}

const REQUESTS: Measure = { name: 'requests', tone: 'name', of: (it) => it.requests };
const ERRORS: Measure = { name: 'errors', tone: 'error', of: (it) => it.errors + it.unanswered };
const LATENCY: Measure = { name: 'p99', tone: 'event', of: (it) => it.latencyUs?.p99 ?? 0 };

/** What the rows can be sorted by. Their sparklines show the same. */
export const MEASURES: readonly Measure[] = [
  REQUESTS,
  ERRORS,
  LATENCY,
  { name: 'misses', tone: 'warning', of: (it) => it.misses },
  { name: 'bytes', tone: 'name', of: (it) => it.bytes },
];

/** The latest step is on the right. As in the report, × is a step in which requests waited and no reply came. */
function sparkline({ trend }: Standing, measure: Measure, width: number): Line {
  const shown = width > 0 ? trend.slice(-width) : [];
  const top = Math.max(0, ...shown.map((it) => (it ? measure.of(it) : 0)));
  return shown.map((it) => {
    if (it && it.waiting > 0 && !it.latencyUs) return span('×', 'error');
    return it && measure.of(it) > 0 ? span(bar(measure.of(it), top), measure.tone) : span('·', 'dim');
  });
}

export function totalsLine(moment: Moment): Line {
  const { micros, totals, memberMessages } = moment;
  const { requests } = totals.figures;
  const length = micros < 1e6 ? formatMicros(micros) : formatAge(micros);
  const phrases = [
    span(micros > 0 ? formatRate((1e6 * requests) / micros).replace('/', ' requests/') : counted(requests, 'request')),
    ...figurePhrases(totals.figures),
    ...(memberMessages > 0 ? [span(`${counted(memberMessages, 'message')} between members`)] : []),
  ];
  return [span(` ${micros > 0 ? `Last ${length}` : 'In all'} `.padEnd(LABEL_WIDTH), 'strong'), ...joined(phrases)];
}

export function totalsCharts({ totals }: Moment, width: number): Line[] {
  return [REQUESTS, LATENCY, ERRORS].map((measure) => [
    span(` ${measure.name}`.padEnd(LABEL_WIDTH), 'dim'),
    ...sparkline(totals, measure, width - LABEL_WIDTH - 1),
  ]);
}

/** The heading, and a line for each row. Rows with requests that wait come first, whatever the order. */
export function tableLines(moment: Moment, tab: Tab, measure: Measure, width: number): [Line, ...Line[]] {
  const seconds = moment.micros / 1e6;
  const standings = moment
    .standings(tab.dimension)
    .sort(
      ({ figures: a }, { figures: b }) =>
        Math.sign(b.waiting) - Math.sign(a.waiting) || measure.of(b) - measure.of(a) || b.requests - a.requests,
    );
  const figures: readonly Column<IntervalCounts>[] = [
    figure('Requests', (it) => it.requests, seconds > 0 ? (count) => formatRate(count / seconds) : undefined),
    figure('Errors', (it) => it.errors, unlessZero, { tone: 'error' }),
    figure('No reply', (it) => it.waiting + it.unanswered, unlessZero, { tone: 'warning' }),
    figure('Hits', (it) => it.hitRatio, formatShare),
    figure('p50', (it) => it.latencyUs?.p50, formatMicros, MINOR),
    figure('p99', (it) => it.latencyUs?.p99, formatMicros),
    figure('Bytes', (it) => it.bytes, formatBytes, MINOR),
    figure('Max', (it) => it.latencyUs?.max, formatMicros, MINOR),
  ];
  const rows = standings.map((it) => ({
    cells: [...cellsOf(it.name, tab.columns), ...cellsOf(it.figures, figures)],
    filter: undefined,
  }));
  const table = { title: tab.title, note: undefined, length: undefined, columns: [...tab.columns, ...figures], rows };
  const { heading, lines } = layOut(table, width - FEWEST_BARS - 3);
  const room = width - widthOfLine(heading) - 3;
  if (rows.length === 0) return [[span(' None', 'dim')]];
  return [
    [span(' '), ...heading, span(`  ${measure.name}`, 'dim')],
    ...standings.map((it, row) => [span(' '), ...(lines[row] ?? []), span('  '), ...sparkline(it, measure, room)]),
  ];
}
