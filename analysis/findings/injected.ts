import { counted } from '../../records/text/quantities.ts';
import { excerpt } from '../excerpt.ts';
import { Evidence } from './support/evidence.ts';
import { EvidenceGroups } from './support/groups.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import { quoted } from './support/words.ts';

const MOST_RULES_NAMED = 5;

export function injected(): Rule {
  const byRule = new EvidenceGroups();
  let withheld = 0;
  return {
    code: 'injected',
    isDeliberate: true,
    explains: [...SYMPTOMS, 'connection-per-request', 'client-leak', 'lock-contention', 'backup-ack-missing'],
    seesFilteredOut: true,
    ofTap(record) {
      const { transportEvent: event } = record;
      if (record.kind === 'request') withheld++;
      if (event?.topic === 'intervention' && event.rule !== undefined)
        byRule.of(excerpt(event.rule)).add(record, () => excerpt(event.text));
    },
    conclude() {
      const rules = byRule.largestFirst;
      const all = Evidence.of(rules.map(([faults]) => faults));
      const named = rules.slice(0, MOST_RULES_NAMED).map(([{ count }, rule = '']) => `${count} by '${quoted(rule)}'`);
      const left = withheld > 0 ? `, and leave out ${counted(withheld, 'request')} that no server saw` : '';
      return all.conclude(
        'info',
        `The tap injected ${all.counted('fault')}: ${named.join(', ')}${rules.length > named.length ? ' and more' : ''}`,
        `These are not the servers' faults. The tables show the servers' own latencies and errors${left}.`,
        'injected',
      );
    },
  };
}
