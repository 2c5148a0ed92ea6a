/** The comparison of two captures; docs/json.md describes it. */

import {
  type ComparedTables,
  compareTables,
  type Measure,
  type Measured,
  type Pair,
  type RowFigures,
} from '../../analysis/comparison.ts';
import type { Tables } from '../../analysis/report.ts';
import {
  counted,
  formatBytes,
  formatCount,
  formatMicros,
  formatRate,
  formatShare,
} from '../../records/text/quantities.ts';
import { withFewColumns } from '../../records/text/statement.ts';
import { padStart } from '../../records/text/terminal-text.ts';
import type { Column, Table } from '../text/table.ts';
import { cellsOf, clientColumn, text } from './columns.ts';
import type { Contents } from './contents.ts';
import { gravest } from './findings.ts';
import { describeTotals } from './overview.ts';
import type { Report } from './report.ts';

export interface Capture {
  readonly name: string;
  readonly seconds: number;
  readonly report: Report;
}

type Summary = Omit<Capture, 'report'> & Pick<Report, 'packets' | 'messages' | 'totals'>;

export interface Diff extends ComparedTables, Pick<Report, 'findings' | 'coverage'> {
  readonly before: Summary & Pick<Report, 'findings' | 'coverage'>;
  readonly after: Summary & Pick<Report, 'timeline'>;
  readonly memberTraffic?: ComparedTables;
}

export function diffOf(before: Capture, after: Capture): Diff {
  const summary = ({ name, seconds, report: { packets, messages, totals } }: Capture): Summary => ({
    name,
    seconds,
    packets,
    messages,
    totals,
  });
  const measured = ({ seconds }: Capture, tables: Tables): Measured => ({ tables, seconds });
  const { findings, coverage, timeline, memberTraffic } = after.report;
  const earlierMembers = before.report.memberTraffic;
  const lacking = [before, after].flatMap(({ name, report }) => {
    if (report.messages === 0 && !report.memberTraffic) return `changes, since ${name} has no message to compare`;
    const isOneSided = !report.memberTraffic && (memberTraffic ?? earlierMembers);
    return isOneSided ? `changes between members, since ${name} has none of their traffic` : [];
  });
  return {
    findings,
    coverage: { ...coverage, notChecked: [...lacking, ...coverage.notChecked] },
    before: { ...summary(before), findings: before.report.findings, coverage: before.report.coverage },
    after: { ...summary(after), timeline },
    ...compareTables(measured(before, before.report), measured(after, after.report)),
    memberTraffic:
      memberTraffic &&
      earlierMembers &&
      compareTables(measured(before, earlierMembers), measured(after, memberTraffic)),
  };
}

export function diffContents(before: Capture, after: Capture, mostRows: number): Contents {
  const diff = diffOf(before, after);
  const warnings = gravest(before.report.findings).filter(({ cause }) => !cause).length;
  const ofMembers = diff.memberTraffic ? tablesOf(diff.memberTraffic, mostRows) : [];
  return {
    title: `${before.name} → ${after.name}`,
    heading: [
      `Before, ${before.name}: ${describeTotals(before.report)}${warnings > 0 ? `; stats finds ${counted(warnings, 'incident')} in it` : ''}`,
      `After, ${after.name}: ${describeTotals(after.report)}`,
    ],
    report: { ...after.report, coverage: diff.coverage },
    tables: [
      ...tablesOf(diff, mostRows),
      ...ofMembers.map((table) => ({ ...table, title: `${table.title} between members` })),
    ],
    isComparison: true,
  };
}

/** A measure's title, and its text for one side. Where room is short the last give way, unless they changed most. */
const MEASURES: readonly (readonly [Measure, string, (side: RowFigures) => string | undefined])[] = [
  ['rate', 'Rate', (it) => (it.perSecond === undefined ? formatCount(it.requests) : formatRate(it.perSecond))],
  ['errors', 'Errors', (it) => (it.errorRatio ? formatShare(it.errorRatio) : undefined)],
  ['hits', 'Hits', (it) => (it.hitRatio === undefined ? undefined : formatShare(it.hitRatio))],
  ['p50', 'p50', (it) => it.latencyUs && formatMicros(it.latencyUs.p50)],
  ['p90', 'p90', (it) => it.latencyUs && formatMicros(it.latencyUs.p90)],
  ['p99', 'p99', (it) => it.latencyUs && formatMicros(it.latencyUs.p99)],
  ['unanswered', 'No reply', (it) => (it.unansweredRatio ? formatShare(it.unansweredRatio) : undefined)],
  ['events', 'Events', (it) => (it.eventsPerSecond ? formatRate(it.eventsPerSecond) : undefined)],
  ['size', 'Bytes each', (it) => (it.bytesPerRequest ? formatBytes(Math.round(it.bytesPerRequest)) : undefined)],
];

function measureColumns(rows: readonly Pair[]): Column<Pair>[] {
  return MEASURES.map(([measure, title, textOf]) => {
    const sidesOf = ({ before, after }: Pair): (string | undefined)[] => [
      before && textOf(before),
      after && textOf(after),
    ];
    const widest = Math.max(1, ...rows.map((row) => sidesOf(row)[1]?.length ?? 0));
    return {
      title,
      isFigure: true,
      isMinor: measure !== 'rate' && !rows.some(({ changed }) => changed[0] === measure),
      text(row): string {
        const [was, is] = sidesOf(row);
        return was || is ? `${was ?? '-'} → ${padStart(is ?? '-', widest)}` : '';
      },
      tone: ({ changed }) => (changed.includes(measure) ? 'warning' : 'plain'),
    };
  });
}

/** Those in which something changed come first. */
function tablesOf(compared: ComparedTables, mostRows: number): Table[] {
  const table = <Row extends Pair>(title: string, all: readonly Row[], ...names: Column<Row>[]): [Table, boolean] => {
    const shown = all.slice(0, mostRows);
    const columns = [...names, text<Row>('', ({ change }) => change), ...measureColumns(shown)];
    const rows = shown.map((row) => ({ cells: cellsOf(row, columns), filter: undefined }));
    const note = (['new', 'gone'] as const).flatMap((change) => {
      const { length } = all.filter((row) => row.change === change);
      return length > 0 ? `${formatCount(length)} ${change}` : [];
    });
    return [
      { title, note: note.join(', '), columns, length: all.length, rows },
      all.some(({ changed }) => changed.length > 0),
    ];
  };
  const { operations, targets, statements, clients, servers, errors } = compared;
  const isMixed = new Set(operations.map(({ protocol }) => protocol)).size > 1;
  return [
    table(
      'Operations',
      operations,
      text('Operation', (it) => (isMixed ? `${it.protocol} ${it.op}` : it.op)),
    ),
    table(
      'Targets',
      targets,
      text('Target', (it) => it.target),
    ),
    table(
      'Statements',
      statements,
      text('Statement', (it) => withFewColumns(it.text)),
    ),
    table<ComparedTables['clients'][number]>('Clients', clients, clientColumn),
    table(
      'Errors',
      errors,
      text('Operation', (it) => it.op),
      text('Cause', (it) => it.error),
    ),
    table(
      'Servers',
      servers,
      text('Server', (it) => it.server),
    ),
  ]
    .sort(([, a], [, b]) => Number(b) - Number(a))
    .flatMap(([one]) => (one.rows.length > 0 ? one : []));
}
