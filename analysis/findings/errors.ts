import { formatCount, formatShare } from '../../records/text/quantities.ts';
import { causeFilter, causeOf } from '../counts/causes.ts';
import type { OperationRow } from '../report.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { listed, quoted } from './support/words.ts';

/** A cause is notable from so many errors on, if they are this share: of all requests, of those of their operations, or of the replies while they last. */
const OF_ALL = [
  { count: 5, share: 0.05 },
  { count: 100, share: 0.01 },
];
const OF_OPERATIONS = { count: 20, share: 0.5 };
const WHILE_THEY_LAST = { count: 20, share: 0.1 };
const MOST_OPERATIONS = 50;

class Cause {
  readonly replies = new Evidence();
  readonly ops = new Set<string | undefined>();
  protocol = '';
  /** The count of all replies at its first and its last. */
  firstAt = 0;
  lastAt = 0;
}

export function errors(traffic: TrafficState): Rule {
  const byCause = new Groups(() => new Cause());

  function judge(
    { replies, ops, protocol, firstAt, lastAt }: Cause,
    operations: readonly OperationRow[],
  ): Conclusion[] {
    const { count, first: error } = replies;
    const rows = operations.filter((row) => row.protocol === protocol && ops.has(row.op));
    const requests = Math.max(
      count,
      rows.reduce((sum, row) => sum + row.requests, 0),
    );
    const reaches = (least: typeof WHILE_THEY_LAST, all: number): boolean =>
      count >= least.count && count >= least.share * all;
    const isNotable =
      OF_ALL.some((least) => reaches(least, traffic.replies)) ||
      reaches(OF_OPERATIONS, requests) ||
      reaches(WHILE_THEY_LAST, lastAt - firstAt + 1);
    if (!isNotable) return [];
    const names = listed([...ops].flatMap((op) => op ?? []));
    return replies.conclude(
      'warning',
      `${formatCount(count)} of ${formatCount(requests)} ${names && `${names} `}requests failed (${formatShare(count / requests)}), at ${replies.server}: ${quoted(error)}`,
      "Read the whole error in an example record, and the server's log at that time.",
      causeFilter(error),
    );
  }

  return {
    codes: ['errors'],
    failure(record) {
      const { error = 'error' } = record.message;
      const cause = byCause.of(`${record.protocol} ${causeOf(error)}`);
      cause.protocol = record.protocol;
      cause.firstAt ||= traffic.replies;
      cause.lastAt = traffic.replies;
      if (cause.ops.size < MOST_OPERATIONS) cause.ops.add(record.request?.op ?? record.op);
      cause.replies.add(record, () => error);
    },
    conclude: ({ operations }) =>
      byCause.by(({ replies }) => replies.count).flatMap(([cause]) => judge(cause, operations)),
  };
}
