import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { equals } from '../../records/filter/compose.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import { counted, formatBytes } from '../../records/text/quantities.ts';
import { type Case, caseOf } from '../case.ts';
import { rowsOf } from '../counts/statements.ts';
import { excerpt } from '../excerpt.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import { callOf, quoted } from './support/words.ts';

const LARGE = { bytes: 4e6, rows: 100_000 };
const LARGE_SCAN = { bytes: 1e6, rows: 10_000 };
/** Pages that have no cursor belong together if they follow each other within this. */
const PAGE_GAP_MICROS = 1e6;
const MOST_OPEN = 1000;

/** One reply, or a cursor's pages. */
class Result {
  bytes = 0;
  rows = 0;
  pages = 0;
  latest: Timestamp;
  /** Once it is large. */
  counted: Results | undefined;

  constructor(
    readonly first: Case,
    readonly statement: string | undefined,
    readonly isUnfiltered: boolean,
  ) {
    this.latest = first.at;
  }

  get isLarge(): boolean {
    const { bytes, rows } = this.isUnfiltered ? LARGE_SCAN : LARGE;
    return this.bytes >= bytes || this.rows >= rows;
  }
}

class Results {
  readonly evidence = new Evidence();
  largest: Result | undefined;
}

export function largeResult(): Rule {
  const byCall = new Groups(() => new Results());
  const open = new BoundedMap<string, Result>(MOST_OPEN);

  function resultOf(record: TrafficRecord, { cursor, statement, traits }: RequestStub): Result {
    const { at, op, target, connection, message } = record;
    const id = cursor ?? (message.facts?.opens?.type === 'cursor' ? message.facts.opens.id : undefined);
    const isPaged = traits.scans === 'in-pages';
    const identity = isPaged ? excerpt(`${connection.clientHost} ${op} ${target}`) : id && `${connection.conn} ${id}`;
    const known = identity === undefined ? undefined : open.get(identity);
    const continues = known && (isPaged ? !(microsBetween(known.latest, at) > PAGE_GAP_MICROS) : cursor !== undefined);
    if (continues) return known;
    const result = new Result(caseOf(record), statement, traits.scans !== undefined);
    if (identity) open.set(identity, result);
    return result;
  }

  function judge({ evidence, largest }: Results): Conclusion[] {
    if (!largest) return [];
    const { first, statement, isUnfiltered, bytes, rows, pages } = largest;
    const size = [formatBytes(bytes), rows > 1 && counted(rows, 'row'), pages > 1 && counted(pages, 'page')];
    const kind = statement === undefined ? (isUnfiltered ? ', with no filter,' : '') : ` (${quoted(statement)})`;
    const repeats = evidence.count > 1 ? `, the largest of ${evidence.counted('such result')}` : '';
    const shared =
      statement === undefined ? first.target && equals('target', first.target) : equals('statement', statement);
    return evidence.conclude(
      'warning',
      `${callOf(first)}${kind} returned ${size.filter(Boolean).join(' in ')} to ${evidence.client}${repeats}`,
      'The server and the client both have to handle all of it. Filter or aggregate on the server, and read what remains in pages.',
      shared ? `${shared} && ${evidence.connectionFilter}` : evidence.connectionFilter,
    );
  }

  return {
    codes: ['large-result'],
    explains: ['slow-server', 'slow-requests'],
    explainsAtServer: ['slow-query', 'open-cursor'],
    result(record) {
      const { request, size = 0 } = record;
      if (!request) return;
      const isPage = request.cursor !== undefined || request.statement !== undefined || request.traits.scans;
      if (!isPage && size < LARGE_SCAN.bytes) return;
      const result = resultOf(record, request);
      result.bytes += size;
      result.rows += rowsOf(record);
      result.pages++;
      result.latest = record.at;
      if (!result.isLarge) return;
      const results = result.counted ?? byCall.of(`${result.first.op} ${result.first.target} ${result.statement}`);
      if (!result.counted) results.evidence.add(result.first);
      result.counted = results;
      results.evidence.span.cover(record.at);
      if (result.bytes > (results.largest?.bytes ?? 0)) results.largest = result;
    },
    conclude: () => byCall.by(({ largest }) => largest?.bytes ?? 0).flatMap(([results]) => judge(results)),
  };
}
