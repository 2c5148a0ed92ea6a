/** The report's tables, as the terminal, the UI and the HTML page all show them. */

import type { RecordRef } from '../../analysis/case.ts';
import { causeFilter } from '../../analysis/counts/causes.ts';
import { OTHERS } from '../../analysis/counts/counter.ts';
import { UNNAMED } from '../../analysis/counts/operations.ts';
import type {
  ClientRow,
  ConnectionRow,
  Counts,
  ErrorCause,
  OperationRow,
  SlowRequest,
  StatementRow,
} from '../../analysis/report.ts';
import { allOf, clientFilter, equals, keyFilter } from '../../records/filter/compose.ts';
import { counted, formatBytes, formatCount, formatMicros, formatShare } from '../../records/text/quantities.ts';
import { withFewColumns } from '../../records/text/statement.ts';
import type { Column, Table } from '../text/table.ts';
import { shortened } from '../text/table.ts';
import { clockOf } from './clock.ts';
import { cellsOf, clientColumn, figure, keyColumn, MINOR, place, targetColumn, text, unlessZero } from './columns.ts';
import { gravest } from './findings.ts';
import type { Report } from './report.ts';
import { EVENT_KINDS } from './series.ts';

const SLOW_MICROS = 100_000;
/** The first calls of a client that has just started often take longer than others may. */
const SLOW_HOUSEKEEPING_MICROS = 1e6;

interface TableOptions<Item> {
  readonly note?: string;
  /** It lists the first of many, so its own length says nothing. */
  readonly isRanking?: boolean;
  isMinor?(item: Item): boolean;
  trouble?(item: Item): number;
}

const examples = text<{ readonly examples: readonly RecordRef[] }>('First', (item) =>
  item.examples.slice(0, 1).map(place).join(),
);

const COUNTS: readonly Column<Counts>[] = [
  figure('Requests', (it) => it.requests),
  figure('Errors', (it) => it.errors, unlessZero, { tone: 'error' }),
  figure('No reply', (it) => it.unanswered, unlessZero, { tone: 'warning' }),
  figure('Hits', (it) => it.hitRatio, formatShare),
  figure('p50', (it) => it.latencyUs?.p50, formatMicros),
  figure('p90', (it) => it.latencyUs?.p90, formatMicros, MINOR),
  figure('p99', (it) => it.latencyUs?.p99, formatMicros),
  figure('Max', (it) => it.latencyUs?.max, formatMicros),
  figure('Bytes', (it) => it.bytes, formatBytes),
  figure('Events', (it) => it.events, unlessZero, MINOR),
];

const CONNECTIONS: readonly Column<ConnectionRow>[] = [
  figure('Conn', (it) => it.conn),
  text('Client', (it) => it.client),
  text('Server', (it) => it.server, true),
  text('Protocol', (it) => it.protocol + (it.encrypted && it.protocol !== 'tls' ? ' in TLS' : ''), true),
  figure('Messages', (it) => it.messages),
  figure('Duration', (it) => it.durationUs, formatMicros),
  text('Failed', (it) => it.connectFailure ?? it.tlsAlerts?.[0]?.name),
  figure('Silence', (it) => it.longestSilenceUs || undefined, formatMicros),
  text('Closed by', (it) => it.closedBy && `${it.closedBy} ${it.closedHow === 'fin' ? 'FIN' : 'RST'}`),
  figure('Resent', (it) => it.retransmissions, unlessZero, { tone: 'warning' }),
  figure('Unacked', longestStall, formatMicros, { tone: 'warning' }),
  figure('Zero win', (it) => it.zeroWindows, unlessZero, { tone: 'warning' }),
  figure('Missing', (it) => it.missingBytes || undefined, formatBytes, { tone: 'warning' }),
  text('Software', (it) => [it.clientName, it.clientVersion].filter(Boolean).join(' '), true),
  figure('Opening', (it) => it.connectUs, formatMicros),
  text('Also seen as', (it) => it.alsoSeenAs?.map(({ client, server }) => `${client} → ${server}`).join(', '), true),
];

/** Without a retransmission, the wait for an ACK is only the round trip. */
function longestStall(row: ConnectionRow): number | undefined {
  const longest = Math.max(row.clientUnacknowledgedUs ?? 0, row.serverUnacknowledgedUs ?? 0);
  return (row.retransmissions && longest) || undefined;
}

function operationFilter({ protocol, op }: OperationRow): string | undefined {
  return op === OTHERS
    ? undefined
    : allOf(equals('protocol', protocol), op === UNNAMED ? 'request-not-seen' : equals('op', op));
}

function errorFilter({ op, error }: ErrorCause): string {
  return allOf(op !== undefined && equals('op', op), causeFilter(error));
}

const nameFilter = (member: string, name: string): string | undefined =>
  name === OTHERS ? undefined : equals(member, name);

/** A row without a name is what the host's other rows leave. */
function clientRowFilter(row: ClientRow, all: readonly ClientRow[]): string | undefined {
  if (row.client === OTHERS) return undefined;
  const named = row.clientName === undefined ? all.filter((it) => it.client === row.client && it !== row) : [];
  return allOf(clientFilter(row), ...named.map(({ clientName }) => `!(${clientFilter({ clientName })})`));
}

/** The troubled ones first, then the busy ones. */
function byInterest({ connections, findings }: Report): ConnectionRow[] {
  const named = new Set(gravest(findings).flatMap(({ examples }) => examples[0]?.conn ?? []));
  const trouble = (it: ConnectionRow): number =>
    (it.retransmissions ?? 0) +
    (it.zeroWindows ?? 0) +
    Number(it.closedHow === 'reset' || it.connectFailure !== undefined || it.tlsAlerts !== undefined);
  const isNamed = ({ conn }: ConnectionRow): number => Number(named.has(conn));
  return connections.toSorted((a, b) => isNamed(b) - isNamed(a) || trouble(b) - trouble(a) || b.messages - a.messages);
}

/** Requests with no reply, the share that failed, and the seconds of the slowest if it was notably slow. */
function troubleOf({
  requests,
  errors,
  unanswered,
  latencyUs,
}: Pick<Counts, 'requests' | 'errors' | 'unanswered' | 'latencyUs'>): number {
  const slowest = latencyUs?.max ?? 0;
  return unanswered + errors / Math.max(1, requests) + (slowest >= SLOW_MICROS ? slowest / 1e6 : 0);
}

/** What the client library does on its own interests nobody while it works. */
function isRoutine({ isHousekeeping, blocks, errors, unanswered, latencyUs }: OperationRow): boolean {
  const isSlow = !blocks && (latencyUs?.max ?? 0) >= SLOW_HOUSEKEEPING_MICROS;
  return isHousekeeping === true && errors + unanswered === 0 && !isSlow;
}

function slowestOf({ slowest }: Report): readonly SlowRequest[] {
  const telling = slowest.filter((it) => !it.isHousekeeping || it.latencyUs >= SLOW_HOUSEKEEPING_MICROS);
  return telling.length > 0 ? telling : slowest;
}

const STATEMENTS: readonly Column<StatementRow>[] = [
  figure('Total', (it) => it.totalUs, formatMicros),
  figure('Requests', (it) => it.requests),
  figure('Errors', (it) => it.errors, unlessZero, { tone: 'error' }),
  figure('No reply', (it) => it.unanswered, unlessZero, { tone: 'warning' }),
  figure('Rows', (it) => it.rows),
  figure('Bytes', (it) => it.bytes, formatBytes, MINOR),
  figure('p50', (it) => it.latencyUs?.p50, formatMicros, MINOR),
  figure('Max', (it) => it.latencyUs?.max, formatMicros),
  text('Statement', (it) => withFewColumns(it.text)),
];

function describeKeyCounting({ keyCounting: { exact, distinct, limit, mostUndercounted } }: Report): string {
  return exact
    ? `exact, of ${counted(distinct, 'key')}`
    : `a sketch, as there are over ${formatCount(limit)} keys; counts may be low by ${formatCount(mostUndercounted)}`;
}

/** The tables that have rows, the more telling first. Each has at most `mostRows`. */
export function tablesOf(report: Report, mostRows: number): Table[] {
  const { messages, memberTraffic } = report;
  const own = ownTablesOf(report, mostRows);
  if (!memberTraffic) return own;
  const ofMembers = ownTablesOf(
    { ...report, ...memberTraffic, clients: [], connections: [], notDecoded: [] },
    mostRows,
  ).map(betweenMembers);
  return messages === 0 ? [...ofMembers, ...own] : [...own, ...ofMembers];
}

function betweenMembers(table: Table): Table {
  if (table.title !== 'Servers') return { ...table, title: `${table.title} between members` };
  // A record's server is the end that was dialled, not the one that was called.
  return {
    ...table,
    title: 'Members',
    note: 'the calls to each',
    rows: table.rows.map((row) => ({ ...row, filter: undefined })),
  };
}

function ownTablesOf(report: Report, mostRows: number): Table[] {
  const table = <T>(
    title: string,
    items: readonly T[],
    columns: readonly Column<NoInfer<T>>[],
    filterOf: (item: T) => string | undefined,
    { note, isRanking, isMinor, trouble }: TableOptions<NoInfer<T>> = {},
  ): Table => ({
    title,
    note,
    columns,
    length: isRanking ? undefined : items.length,
    rows: shortened(items, mostRows, (item) => trouble?.(item)).map((item) => ({
      cells: cellsOf(item, columns),
      trouble: trouble?.(item),
      isMinor: isMinor?.(item),
      filter: filterOf(item),
    })),
  });
  const { keyCounting, partitions, connectionsNotListed } = report;
  const operations = report.operations.toSorted((a, b) => Number(isRoutine(a)) - Number(isRoutine(b)));
  const clock = clockOf(report);
  const sick = { trouble: troubleOf };
  const namedServers = new Set(gravest(report.findings).flatMap(({ servers }) => servers));
  const isMixed = new Set(operations.map(({ protocol }) => protocol)).size > 1;
  const operationName = (it: OperationRow): string =>
    `${isMixed ? `${it.protocol} ` : ''}${it.op}${it.blocks ? ' (waits)' : ''}`;
  const busiestPartitions = partitions.flatMap(({ protocol, requests, busiest }) =>
    busiest.map((one) => ({ ...one, protocol, share: one.requests / requests })),
  );
  const skews = partitions.map(
    ({ skew, used }) => `the busiest has ${skew.toFixed(1)} times the mean of ${used} in use`,
  );

  return [
    table('Operations', operations, [text('Operation', operationName), ...COUNTS], operationFilter, {
      trouble: (it) => troubleOf(it.blocks || isRoutine(it) ? { ...it, latencyUs: undefined } : it),
      isMinor: isRoutine,
    }),
    table(
      'Errors',
      report.errors,
      [figure('Count', (it) => it.count), text('Operation', (it) => it.op), text('Cause', (it) => it.error), examples],
      errorFilter,
    ),
    table('Statements', report.statements, STATEMENTS, (it) => nameFilter('statement', it.text), sick),
    table(
      'Slowest',
      slowestOf(report),
      [
        figure('Latency', (it) => it.latencyUs, formatMicros),
        text('Operation', (it) => it.op),
        targetColumn,
        keyColumn,
        text('Statement', (it) => it.statement && withFewColumns(it.statement)),
        text('Request', place),
      ],
      (it) => `n in {${it.record}, ${it.reply.record}}`,
      { isRanking: true },
    ),
    table(
      'Hot keys',
      report.hotKeys,
      [
        figure('Requests', (it) => it.requests),
        figure('Share', (it) => it.requests / keyCounting.requests, formatShare),
        targetColumn,
        keyColumn,
      ],
      keyFilter,
      { note: describeKeyCounting(report), isRanking: true },
    ),
    table('Connections', byInterest(report), CONNECTIONS, (it) => equals('conn', it.conn), {
      note:
        connectionsNotListed > 0
          ? `${formatCount(connectionsNotListed)} more are beyond --limit connections`
          : undefined,
    }),
    table(
      'Rare events',
      report.timeline?.events ?? [],
      [
        text('Time', (it) => clock(it.time)),
        text('Event', (it) => EVENT_KINDS[it.kind][1]),
        text('Client', (it) => it.client),
        text('Server', (it) => it.server, true),
        text('Call', (it) => it.statement ?? [it.op, it.target].filter(Boolean).join(' ')),
        text('Record', place),
      ],
      (it) => equals('n', it.record),
      { trouble: ({ kind }) => Number(kind !== 'login') },
    ),
    table(
      'Not decoded',
      report.notDecoded,
      [
        figure('Count', (it) => it.count),
        text('Protocol', (it) => it.protocol, true),
        text('Why', (it) => it.text),
        examples,
      ],
      (it) => allOf(equals('protocol', it.protocol), equals('diagnostics.code', it.code)),
    ),
    table(
      'Largest values',
      report.largestKeys,
      [figure('Size', (it) => it.bytes, formatBytes), targetColumn, keyColumn, text('Record', place)],
      keyFilter,
      { isRanking: true },
    ),
    table('Targets', report.targets, [targetColumn, ...COUNTS], (it) => nameFilter('target', it.target), sick),
    table(
      'Servers',
      report.servers,
      [text('Server', (it) => it.server), ...COUNTS],
      (it) => nameFilter('server', it.server),
      { trouble: (it) => troubleOf(it) + Number(namedServers.has(it.server)) },
    ),
    table('Clients', report.services, [clientColumn, ...COUNTS], (it) => clientRowFilter(it, report.services), sick),
    table(
      'Partitions',
      busiestPartitions,
      [
        figure('Requests', (it) => it.requests),
        figure('Share', (it) => it.share, formatShare),
        text('Partition', (it) => `${it.protocol} ${it.partition}`),
      ],
      (it) => allOf(equals('protocol', it.protocol), equals('partition', it.partition)),
      { note: skews.join('; '), isRanking: true },
    ),
  ].filter(({ rows }) => rows.length > 0);
}
