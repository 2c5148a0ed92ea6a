import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { counted } from '../../records/text/quantities.ts';
import { excerpt } from '../excerpt.ts';
import { Evidence } from './support/evidence.ts';
import { EvidenceGroups } from './support/groups.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import { TimeSpan } from './support/time-span.ts';
import { quoted } from './support/words.ts';

const MOST_RULES_NAMED = 5;
/** A shorter delay makes no client give up, and no lock contended. */
const HARMFUL_DELAY_MS = 100;
const MOST_CONNECTIONS = 50_000;
/** What a fault can bring about on its own connection. */
const EFFECTS = [...SYMPTOMS, 'connection-per-request', 'client-leak', 'lock-contention'];
/** An acknowledgement follows its write by less than this. */
const ACK_MICROS = 1e6;

export function injected(): Rule {
  const byRule = new EvidenceGroups();
  /** When each connection had its first fault that could do harm. */
  const harmed = new BoundedMap<number, Timestamp>(MOST_CONNECTIONS);
  const resets = new TimeSpan();
  let withheld = 0;
  return {
    codes: ['injected'],
    seesFilteredOut: true,
    ofTap(record) {
      const { transportEvent: event, connection, at } = record;
      if (record.kind === 'request') withheld++;
      if (event?.topic !== 'intervention' || event.rule === undefined) return;
      byRule.of(excerpt(event.rule)).add(record, () => excerpt(event.text));
      if (event.action === 'reset') resets.cover(at);
      const isHarmless = event.action === 'delay' && (event.delayMs ?? 0) < HARMFUL_DELAY_MS;
      if (!isHarmless && !harmed.has(connection.conn)) harmed.set(connection.conn, at);
    },
    accountsFor(
      _,
      {
        figures: { code },
        evidence: {
          connections,
          culprit,
          span: { start, end },
        },
      },
    ) {
      if (!start || !end) return false;
      // A reset takes with it the acknowledgements that were to come over its connection.
      if (code === 'backup-ack-missing')
        return [start, end].every((at) => resets.touches(new TimeSpan().cover(at), ACK_MICROS));
      const wasHarmed = (conn: number): boolean => {
        const since = harmed.get(conn);
        return since !== undefined && microsBetween(since, end) >= 0;
      };
      return EFFECTS.includes(code) && (culprit === undefined ? [...connections] : [culprit]).every(wasHarmed);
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
