import { BoundedMap } from '../../../dissectors/engine/bounded-map.ts';
import type { Resource } from '../../../dissectors/engine/message.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import { connectionState } from './connection-state.ts';
import type { Evidence } from './evidence.ts';
import type { Rule, TrafficClock } from './rule.ts';

/** On a connection that is still open, what is younger may simply be in use. */
const OPEN_MICROS = 5e6;
const MOST_RESOURCES = 10_000;

/** The hooks that add each cursor or transaction that is never closed to `evidence`. */
export function watchLeftOpen(
  type: Resource['type'],
  clock: TrafficClock,
  evidence: Evidence,
): Pick<Rule, 'seesFilteredOut' | 'facts' | 'connectionEnded'> {
  const openOn = connectionState(() => new BoundedMap<string, Pick<TrafficRecord, 'n' | 'at'>>(MOST_RESOURCES));
  return {
    seesFilteredOut: true,
    facts({ n, at, message: { facts } }, connection, selected) {
      if (facts?.closes?.type === type) openOn(connection).delete(facts.closes.id);
      if (facts?.opens?.type === type && selected) openOn(connection).set(facts.opens.id, { n, at });
    },
    connectionEnded(connection) {
      const { conn, closed, missingBytes, ending } = connection.info;
      if (missingBytes > 0 || ending?.tcp?.oneDirection) return;
      for (const { n, at } of openOn(connection).values())
        if (closed || clock.microsSince(at) >= OPEN_MICROS) evidence.add(n, conn);
    },
  };
}
