import { microsBetween } from '../../capture/stream.ts';
import { equals } from '../../records/filter/compose.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { DEPARTURE } from './support/departure.ts';
import { Evidence } from './support/evidence.ts';
import type { Aftermath } from './support/partition-moves.ts';
import type { Departure } from './support/roster.ts';
import { FORGETS_NOTHING, type Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Partitions that move later are not marked as part of the event. */
const REBALANCING_MICROS = 60e6;

export interface ServerLeft {
  readonly code: 'server-left';
  readonly id: string;
  readonly remaining: number | undefined;
  readonly isGraceful: boolean;
  readonly aftermath: Aftermath | undefined;
  /** Until a member joined at its address. */
  readonly absenceMicros: number | undefined;
}

export function serverLeft({ roster, cluster }: TrafficState): Rule<ServerLeft> {
  function judge(departure: Departure): Episode<ServerLeft>[] {
    const { id, addresses, list, remaining, goneSince, hasHandedOver, replacedAt } = departure;
    const server = roster.addressOf(addresses);
    const evidence = new Evidence().add(list, () => ({ role: 'list' }));
    evidence.placeAt(server ? [server] : []);
    const since = roster.goneSince(addresses);
    evidence.span.cover(goneSince, since && microsBetween(since, list.at) > 0 ? since : undefined);
    const { start } = evidence.span;
    const moves = roster.moves.of(list.connection.protocol);
    const absenceMicros = start && replacedAt && microsBetween(start, replacedAt);
    const aftermath = start && moves.after(start, replacedAt);
    for (const at of start ? moves.between(start, replacedAt) : [])
      if (start && microsBetween(start, at) < REBALANCING_MICROS) evidence.span.cover(at);
    const isGraceful = hasHandedOver === true || cluster.hasAskedToLeave(server);
    return episodeOf(
      evidence,
      isGraceful || replacedAt ? 'info' : 'warning',
      { server: server ?? id },
      { code: 'server-left', id, remaining, isGraceful, aftermath, absenceMicros },
      server ? `${evidence.recordFilter} || ${equals('server', server)} && kind == notice` : evidence.recordFilter,
    );
  }

  return {
    codes: ['server-left'],
    marks: 'leave',
    ...DEPARTURE,
    seesFilteredOut: true,
    facts(record, _, selected) {
      const { membership, partitionOwners } = record.message.facts ?? {};
      if (membership && selected) roster.compare(membership, record);
      if (partitionOwners) roster.moves.of(record.protocol).note(partitionOwners, record.at);
    },
    ...FORGETS_NOTHING,
    conclude: () => roster.departures.flatMap(judge),
  };
}
