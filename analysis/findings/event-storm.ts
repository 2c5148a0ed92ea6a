import { allOf, equals } from '../../records/filter/compose.ts';
import { counted, formatCount } from '../../records/text/quantities.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import { quoted } from './support/words.ts';

const FEWEST_KEYS = 1000;
const TIMES_READS = 10;

class Events {
  readonly evidence = new Evidence();
  keys = 0;
  invalidates = false;
}

export function eventStorm(): Rule {
  const byTarget = new Groups(() => new Events());
  /** Keys that bulk gets returned. Single gets are counted by the report. */
  const bulkReads = new Groups(() => ({ keys: 0 }));

  function judge({ evidence, keys, invalidates }: Events, target: string | undefined, reads: number): Conclusion[] {
    if (keys < FEWEST_KEYS || keys < TIMES_READS * reads) return [];
    const name = target === undefined ? 'a target whose subscription was not captured' : quoted(target);
    const what = invalidates ? 'invalidations' : 'changes';
    return evidence.conclude(
      // A client that never reads may be there for the events.
      invalidates || reads > 0 ? 'warning' : 'info',
      `${evidence.client} was sent ${formatCount(keys)} ${what} of keys in ${name}, in ${evidence.counted('event')}, against ${counted(reads, 'read')}`,
      invalidates
        ? 'A near cache costs more than it saves on data that changes this often. Turn it off there, or write less.'
        : 'Give the listener a filter, or leave the values out of its events.',
      allOf('kind == event', target !== undefined && equals('target', target)),
    );
  }

  return {
    codes: ['event-storm'],
    event(record) {
      const { key, facts } = record.message;
      if (facts?.acknowledges || (key === undefined && !facts?.eventKeys)) return;
      const events = byTarget.of(record.target);
      const keys = facts?.eventKeys ?? 1;
      events.keys += keys;
      events.invalidates ||= facts?.invalidates === true;
      events.evidence.add(record, () => counted(keys, 'key'));
    },
    facts({ kind, target, message: { facts } }) {
      if (kind === 'response' && facts?.entries) bulkReads.of(target).keys += facts.entries.length;
    },
    conclude: ({ lookups }) =>
      byTarget
        .by(({ keys }) => keys)
        .flatMap(([events, target]) => judge(events, target, lookups(target) + (bulkReads.get(target)?.keys ?? 0))),
  };
}
