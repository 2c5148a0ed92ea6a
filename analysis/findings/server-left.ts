import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Member, Membership } from '../../dissectors/engine/message.ts';
import { equals } from '../../records/filter/compose.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { counted, formatMicros } from '../../records/text/quantities.ts';
import { type Case, caseOf } from '../case.ts';
import { excerpt } from '../excerpt.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import { PartitionMoves } from './support/partition-moves.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { quoted } from './support/words.ts';

const MOST_MEMBERS = 1000;
const MOST_ADDRESSES = 8;
/** Two servers may tell of a member that has just joined in either order. */
const JOINING_MICROS = 1e6;
/** Partitions that move later are not marked as part of the event. */
const REBALANCING_MICROS = 60e6;

interface Listed {
  readonly addresses: readonly string[];
  readonly since: Timestamp;
  /** The ids in the list that it was last part of. */
  peers: ReadonlySet<string>;
}

interface Departure {
  readonly id: string;
  readonly addresses: readonly string[];
  /** The record with the list that lacks it, and if that is a full list, its length. */
  readonly list: Case;
  readonly remaining: number | undefined;
  readonly goneSince?: Timestamp;
}

export function serverLeft(traffic: TrafficState): Rule {
  const members = new BoundedMap<string, Listed>(MOST_MEMBERS);
  const departures = new BoundedMap<string, Departure>(MOST_MEMBERS);
  const movesOf = new Groups(() => new PartitionMoves());

  /** Of each protocol. */
  const firstLists = new Map<string, { readonly list: Case; readonly members: readonly Member[] }>();

  const goneSince = (addresses: readonly string[]): Timestamp | undefined =>
    addresses.map((address) => traffic.servers.get(address)?.goneSince).find(Boolean);

  function depart(id: string, record: TrafficRecord, remaining?: number): void {
    const addresses = members.get(id)?.addresses ?? [];
    members.delete(id);
    departures.set(id, { id, addresses, list: caseOf(record), remaining, goneSince: goneSince(addresses) });
  }

  /** In a capture that began later than the client, the first list may already lack a server that was seen to go. */
  function inferDepartures(): Departure[] {
    const departed = [...departures.values()].flatMap(({ addresses }) => addresses);
    return traffic.serving.flatMap(([{ goneSince: since, protocol = '' }, name = '']) => {
      const { list, members: listed = [] } = firstLists.get(protocol) ?? {};
      const addresses = listed.flatMap((member) => member.addresses);
      if (!list || !since || microsBetween(since, list.at) < -JOINING_MICROS) return [];
      const isComparable = addresses.includes(list.connection.server ?? '');
      const isAbsent = !addresses.includes(name) && !departed.includes(name);
      return isComparable && isAbsent ? [{ id: name, addresses: [name], list, remaining: listed.length }] : [];
    });
  }

  function compare({ members: all, left }: Membership, record: TrafficRecord): void {
    const list = all.slice(0, MOST_MEMBERS);
    const ids = new Set(list.map(({ id }) => id));
    for (const id of left?.slice(0, MOST_MEMBERS) ?? []) if (!departures.has(id)) depart(id, record);
    if (!left && !firstLists.has(record.protocol))
      firstLists.set(record.protocol, { list: caseOf(record), members: list });
    for (const [id, { addresses, since, peers }] of left ? [] : members) {
      const isOfThisCluster = list.some((member) => peers.has(member.id));
      const hasSettled = microsBetween(since, record.at) >= JOINING_MICROS;
      if (!ids.has(id) && isOfThisCluster && (hasSettled || goneSince(addresses))) depart(id, record, list.length);
    }
    for (const { id, addresses } of list) {
      // A server that has not yet heard may still list one that has gone.
      if (departures.has(id) && goneSince(addresses)) continue;
      departures.delete(id);
      const since = members.get(id)?.since ?? record.at;
      members.set(id, { addresses: addresses.slice(0, MOST_ADDRESSES).map((it) => excerpt(it)), since, peers: ids });
    }
  }

  function judge({ id, addresses, list, remaining, goneSince: known }: Departure): Conclusion[] {
    const address = addresses.find((it) => traffic.servers.get(it)) ?? addresses[0];
    const name = address ?? `The node ${quoted(id)}`;
    const { protocol } = list.connection;
    const evidence = new Evidence().add(list, () => 'the list that lacks it');
    evidence.servers.clear();
    if (address) evidence.servers.add(address);
    const since = goneSince(addresses);
    evidence.span.cover(known, since && microsBetween(since, list.at) > 0 ? since : undefined);
    const { start } = evidence.span;
    const moves = movesOf.of(protocol);
    const moved = start ? moves.since(start) : [];
    for (const at of moved) if (start && microsBetween(start, at) < REBALANCING_MICROS) evidence.span.cover(at);
    const aftermath = start ? `; ${moves.describeSince(start)}` : '';
    const successor = [...members.values()].find((it) => address !== undefined && it.addresses.includes(address));
    const absence = start && successor ? microsBetween(start, successor.since) : 0;
    const comeback = absence > 0 ? `. A member joined at that address ${formatMicros(absence)} later` : '';
    return evidence.conclude(
      'warning',
      `${name} left the cluster${remaining === undefined ? '' : `, now of ${counted(remaining, 'member')}`}${aftermath}${comeback}`,
      "Read that server's log to learn whether it was stopped, crashed or was cut off. Requests are slow or are retried while partitions move.",
      [
        evidence.recordFilter,
        ...[...evidence.servers].map((server) => `${equals('server', server)} && kind == notice`),
      ].join(' || '),
    );
  }

  return {
    codes: ['server-left'],
    isSeenLate: true,
    explains: ['backup-ack-missing', 'slow-server', 'slow-requests', 'errors', 'unanswered'],
    explainsAtServer: ['connect-failed', ...SYMPTOMS],
    seesFilteredOut: true,
    facts(record, _, selected) {
      const { membership, partitionOwners } = record.message.facts ?? {};
      if (membership && selected) compare(membership, record);
      if (partitionOwners) movesOf.of(record.protocol).note(partitionOwners, record.at);
    },
    conclude: () => [...inferDepartures(), ...departures.values()].flatMap(judge),
  };
}
