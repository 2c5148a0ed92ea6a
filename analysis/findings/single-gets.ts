import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { connectionState } from './support/connection-state.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import { quoted } from './support/words.ts';

const FEWEST_GETS = 100;
/** A client that pauses longer between two gets is doing something else than walking a list of keys. */
const LONGEST_PAUSE_MICROS = 50_000;

/** Gets of one target, each for another key and sent just after the reply to the one before. */
class Run {
  length = 0;
  firstRecord = 0;
  start: Timestamp | undefined;
  target: string | undefined;
  key: Value | undefined;
  /** The connection's counts at the latest get. */
  calls = 0;
  responses = 0;
}

export function singleGets(): Rule {
  const runs = new Evidence();
  const runOf = connectionState(() => new Run());
  return {
    codes: ['single-gets'],
    seesFilteredOut: true,
    singleGet({ n, at, message: { op, traits, target, key } }, connection, selected) {
      const { calls, responses, serverSpoke, info } = connection;
      const run = runOf(connection);
      const isPrompt =
        responses > run.responses && serverSpoke && microsBetween(serverSpoke, at) < LONGEST_PAUSE_MICROS;
      const continues =
        run.length > 0 && calls === run.calls + 1 && isPrompt && target === run.target && key !== run.key;
      run.length = !selected ? 0 : continues ? run.length + 1 : 1;
      if (!continues) {
        run.firstRecord = n;
        run.start = at;
      }
      run.target = target;
      run.key = key;
      run.calls = calls;
      run.responses = responses;
      if (run.length >= FEWEST_GETS) runs.span.cover(at);
      if (run.length !== FEWEST_GETS) return;
      const where = target === undefined ? '' : ` on ${quoted(target)}`;
      const first = { n: run.firstRecord, at: run.start ?? at, connection: info, op, target };
      runs.add(first, () => `${op}${where}, which ${traits.bulkForm} would serve`);
    },
    conclude: () =>
      runs.conclude(
        'info',
        `${runs.counted('run')} of ${FEWEST_GETS} or more single gets by ${runs.client}, one after another: ${runs.first}`,
        'If the keys are known beforehand, ask for them at once and save a round trip for each.',
      ),
  };
}
