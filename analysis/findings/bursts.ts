/** Like calls, each sent just after the reply to the one before: work that could go in one request. */

import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { caseOf } from '../case.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { connectionState } from './support/connection-state.ts';
import { followsAtClient } from './support/follows.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { LikeWork, Work, type WorkSize } from './support/work.ts';

const FEWEST_CALLS = 100;
/** A client that pauses longer between two calls is doing something else than walking a list. */
const LONGEST_PAUSE_MICROS = 50_000;
/** Runs that fill this share of so long a time, and have not stopped, are the client's steady load. */
const STEADY = { share: 0.7, micros: 2e6, quietMicros: 1e6 };

export interface BurstFigures {
  readonly code: 'single-gets' | 'single-calls';
  readonly longest: WorkSize;
  readonly bulkForm: string | undefined;
  /** The size of the batches that the same work went in, if those ended before the first burst. */
  readonly batchedBy: number | undefined;
}

/** A connection's latest like calls. Most are too few to become a piece of work, so it is reused. */
class Run {
  length = 0;
  firstRecord = 0;
  start: Timestamp | undefined;
  op: string | undefined;
  target: string | undefined;
  statement: string | undefined;
  key: Value | undefined;
  /** The connection's count at the latest call. */
  responses = 0;
  burst: Work | undefined;
}

class Bursts extends LikeWork {
  busyMicros = 0;
  bulkForm: string | undefined;
  batches: Batches | undefined;
}

interface Batches {
  size: number;
  latest?: Timestamp;
}

const workOf = ({ connection, statement, target, traits }: TrafficRecord): string =>
  `${connection.clientHost} ${connection.service} ${statement ?? `${traits.readsOnly} ${target}`}`;

export function bursts(traffic: TrafficState): Rule<BurstFigures> {
  const byName = traffic.groups(() => new Bursts());
  const batchesOf = traffic.groups((): Batches => ({ size: 0 }));
  const runOf = connectionState(() => new Run());

  function extend(run: Run, record: TrafficRecord): void {
    const { at, connection, op, target, traits } = record;
    run.burst ??= new Work(caseOf({ n: run.firstRecord, at: run.start ?? at, connection, op, target }), run.statement);
    const { burst } = run;
    const like = (burst.countedIn as Bursts | undefined) ?? byName.of(burst.name, at);
    if (!burst.countedIn) like.batches ??= batchesOf.get(workOf(record));
    like.bulkForm = traits.bulkForm;
    like.busyMicros += microsBetween(burst.latest, at);
    burst.trips = run.length;
    burst.latest = at;
    like.add(burst, 'trips');
  }

  function judge({ evidence, largest, busyMicros, bulkForm, batches, filter }: Bursts): Episode<BurstFigures>[] {
    const { span, connections } = evidence;
    if (!largest || !span.start || !span.end) return [];
    const batchedBy = batches?.latest && microsBetween(batches.latest, span.start) >= 0 ? batches.size : undefined;
    const fillsItsTime = span.micros >= STEADY.micros && busyMicros >= STEADY.share * span.micros * connections.size;
    if (fillsItsTime && traffic.microsSince(span.end) < STEADY.quietMicros && batchedBy === undefined) return [];
    const code = bulkForm === undefined ? 'single-calls' : 'single-gets';
    return episodeOf(evidence, 'info', largest.subject, { code, longest: largest.size, bulkForm, batchedBy }, filter);
  }

  return {
    codes: ['single-gets', 'single-calls'],
    isJudgedByEffects: true,
    accountsFor: (own, effect) => effect.figures.code === 'rate-rise' && followsAtClient(own, effect),
    seesFilteredOut: true,
    request(record, connection, selected) {
      const { op, traits, target, key, cursor, facts, statement: text } = record.message;
      const batchSize = facts && (facts.batchSize ?? facts.entries?.length);
      if (batchSize !== undefined && batchSize > 1)
        Object.assign(batchesOf.of(workOf(record)), { size: batchSize, latest: record.at });
      // Closing a cursor, committing or pinging between two calls does not end their run.
      else if ((key === undefined && text === undefined) || cursor !== undefined) return;
      const { responses, serverSpoke } = connection;
      const run = runOf(connection);
      const statement = text === undefined ? undefined : record.statement;
      const isLike =
        op === run.op && target === run.target && statement === run.statement && (key === undefined || key !== run.key);
      const isPrompt =
        isLike &&
        responses > run.responses &&
        serverSpoke &&
        microsBetween(serverSpoke, record.at) < LONGEST_PAUSE_MICROS;
      run.key = key;
      run.responses = responses;
      if (!selected || batchSize || traits.lock) run.length = 0;
      else if (isPrompt && run.length > 0) {
        if (++run.length >= FEWEST_CALLS) extend(run, record);
      } else {
        run.length = 1;
        run.firstRecord = record.n;
        run.start = record.at;
        run.op = op;
        run.target = target;
        run.statement = statement;
        run.burst = undefined;
      }
    },
    conclude: () => byName.by(({ busyMicros }) => busyMicros).flatMap(([like]) => judge(like)),
  };
}
