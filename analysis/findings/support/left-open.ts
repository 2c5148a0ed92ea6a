import { BoundedMap } from '../../../dissectors/engine/bounded-map.ts';
import type { Resource } from '../../../dissectors/engine/message.ts';
import { type Case, caseOf } from '../../case.ts';
import { connectionState } from './connection-state.ts';
import type { Evidence } from './evidence.ts';
import type { Rule } from './rule.ts';
import type { TrafficState } from './traffic-state.ts';

/** On a connection that is still open, what is younger may simply be in use. */
const OPEN_MICROS = 5e6;
const MOST_RESOURCES = 10_000;

/** The hooks that add each cursor or transaction that is never closed to `evidence`. */
export function watchLeftOpen(
  type: Resource['type'],
  traffic: TrafficState,
  evidence: Evidence,
): Pick<Rule, 'seesFilteredOut' | 'facts' | 'connectionEnded'> {
  const openOn = connectionState(() => new BoundedMap<string, Case>(MOST_RESOURCES));
  return {
    seesFilteredOut: true,
    facts(record, connection, selected) {
      const { facts } = record.message;
      if (facts?.closes?.type === type) openOn(connection).delete(facts.closes.id);
      if (facts?.opens?.type === type && selected) openOn(connection).set(facts.opens.id, caseOf(record));
    },
    connectionEnded(connection) {
      const { closed, missingBytes, ending } = connection.info;
      if (missingBytes > 0 || ending?.tcp?.oneDirection) return;
      for (const opened of openOn(connection).values()) {
        if (!closed && !(traffic.microsSince(opened.at) >= OPEN_MICROS)) continue;
        evidence.add(opened).span.cover(closed?.at ?? traffic.now);
      }
    },
  };
}
