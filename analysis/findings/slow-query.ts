import { microsBetween } from '../../capture/stream.ts';
import { equals } from '../../records/filter/compose.ts';
import type { RequestStub } from '../../records/record.ts';
import { counted, formatCount, formatMicros } from '../../records/text/quantities.ts';
import type { StatementRow } from '../report.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { LongWait } from './support/long-wait.ts';
import type { Rule } from './support/rule.ts';
import { quoted } from './support/words.ts';

/** A statement is slow if half its requests take the first, and at least two do; or if one takes the second. */
const SLOW_MICROS = 250_000;
const VERY_SLOW_MICROS = 1e6;
/** Times the median of the quickest kind of request, which stands for the network and the server's least effort. */
const TIMES_QUICKEST = 20;
/** An SQL engine may take this long over its first few statements, and over any that defines a table. */
const WARM_UP = { micros: 5e6, requests: 3 };

class SlowRuns {
  readonly waits = new Evidence();
  readonly excused = new Evidence();
  longestMicros = 0;
  longestExcusedMicros = 0;
}

export function slowQuery(): Rule {
  const byStatement = new Groups(() => new SlowRuns());
  /** For each server, its first requests to run SQL. */
  const firstRunsOn = new Groups((): Pick<RequestStub, 'at' | 'statement'>[] => []);

  function mayBeWarmUp({ record, request, micros }: LongWait): boolean {
    const { statement = '', traits, at } = request;
    if (!traits.warmsUp || micros >= WARM_UP.micros) return false;
    const firstRun = firstRunsOn.get(record.connection.server)?.find((run) => run.statement === statement);
    // Runs that begin together wait for the same warming up.
    return request.definesSchema || (firstRun !== undefined && microsBetween(firstRun.at, at) < SLOW_MICROS);
  }

  function judge(runs: SlowRuns, row: StatementRow, quickestMicros: number): Conclusion[] {
    const { waits, excused, longestMicros } = runs;
    const all = Evidence.of([waits, excused]);
    const longest = Math.max(longestMicros, runs.longestExcusedMicros);
    const isRegular = waits.count > 0 && all.count >= 2 && 2 * all.count >= row.requests;
    const isSlow = isRegular || longestMicros >= VERY_SLOW_MICROS;
    if (!(isSlow || longest >= VERY_SLOW_MICROS) || longest < TIMES_QUICKEST * quickestMicros) return [];
    const median = row.latencyUs && row.requests > 1 ? ` (median ${formatMicros(row.latencyUs.p50)})` : '';
    const times =
      row.requests === 1
        ? formatMicros(longest)
        : `up to ${formatMicros(longest)}, and over ${formatMicros(SLOW_MICROS)} in ${formatCount(all.count)} of ${counted(row.requests, 'request')}${median}`;
    const target = all.examples[0]?.target;
    const outcome = [
      row.errors > 0 ? `, and ${formatCount(row.errors)} failed` : '',
      row.unanswered > 0 ? `, and ${formatCount(row.unanswered)} got no reply` : '',
    ].join('');
    return all.conclude(
      isSlow ? 'warning' : 'info',
      `A query ${target ? `of ${quoted(target)} ` : ''}on ${all.server} took ${times}${outcome}: ${quoted(row.text)}`,
      isSlow
        ? 'Look at its plan, and index the fields that it filters or joins on.'
        : 'The first statements of a server, and those that define tables, are often this slow.',
      equals('statement', row.text),
    );
  }

  return {
    codes: ['slow-query'],
    explainsAtServer: ['unanswered', 'slow-server', 'slow-requests', 'open-cursor'],
    statement({ at, stub, connection }) {
      if (stub?.statement === undefined || !stub.traits.warmsUp || !connection.fromStart) return;
      const firstRuns = firstRunsOn.of(connection.server);
      if (firstRuns.length < WARM_UP.requests && !stub.definesSchema) firstRuns.push({ at, statement: stub.statement });
    },
    longWait(wait) {
      const { record, request, micros } = wait;
      if (request.statement === undefined || request.traits.blocks || micros < SLOW_MICROS) return;
      const runs = byStatement.of(`${record.protocol} ${request.statement}`);
      const isExcused = mayBeWarmUp(wait);
      wait.addTo(isExcused ? runs.excused : runs.waits);
      if (isExcused) runs.longestExcusedMicros = Math.max(runs.longestExcusedMicros, micros);
      else runs.longestMicros = Math.max(runs.longestMicros, micros);
    },
    conclude({ statements, operations }) {
      const medians = [...statements, ...operations].flatMap(({ latencyUs }) => latencyUs?.p50 ?? []);
      const quick = medians.filter((micros) => micros < SLOW_MICROS);
      const quickest = quick.length > 0 ? Math.min(...quick) : 0;
      return statements.flatMap((row) => {
        const runs = byStatement.get(`${row.protocol} ${row.text}`);
        return runs ? judge(runs, row, quickest) : [];
      });
    },
  };
}
