import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { Member } from '../../../dissectors/engine/message.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import { type Case, caseOf } from '../../case.ts';
import { Groups } from './groups.ts';

export const MOST_MEMBERS = 1000;
/** Two lists may pass each other on different connections. */
export const JOINING_MICROS = 1e6;

/** A join or a departure: the record that shows it, and the size of the cluster afterwards if that is a list. */
export interface MemberChange {
  readonly address: string;
  readonly shownBy: Case;
  readonly members?: number;
  /** The member's own request to join or to shut down. */
  readonly asked?: Case;
}

/** One address, as other members have seen it. */
class Presence {
  firstHeard: Timestamp | undefined;
  /** From when it counts as a member, by a list or its heartbeats, until a list lacks it. */
  since: Timestamp | undefined;
  id: string | undefined;
  /** Those that it was listed with or sent heartbeats to. A capture may hold several clusters. */
  readonly peers = new Set<string | undefined>();
  askedToJoin: Case | undefined;
  askedToLeave: Case | undefined;
}

/** Who is in the cluster, by what its members tell each other. It takes records with the caller as the client. */
export class Cluster {
  readonly joins: MemberChange[] = [];
  /** The first claim to be the new master. */
  takeover: Case | undefined;
  private readonly dropped: MemberChange[] = [];
  readonly members = new Groups(() => new Presence());

  /** Also those that asked to shut down, and that no list in the capture has dropped yet. */
  get departures(): MemberChange[] {
    const leaving = this.members.all.flatMap(([{ askedToLeave: asked }, address = '']) =>
      asked ? { address, shownBy: asked, asked } : [],
    );
    return [...this.dropped, ...leaving];
  }

  hasAskedToLeave(address: string | undefined): boolean {
    return this.departures.some((it) => it.address === address && it.asked);
  }

  note(record: TrafficRecord): void {
    const { kind, message, connection, at } = record;
    const { announces, heartbeatTo, membership } = message.facts ?? {};
    if (kind !== 'request' || !connection.client || !message.facts) return;
    const sender = this.members.of(connection.client);
    sender.firstHeard ??= at;
    if (announces === 'leave') sender.askedToLeave ??= caseOf(record);
    else if (announces === 'join') sender.askedToJoin ??= caseOf(record);
    else if (announces === 'takeover') this.takeover ??= caseOf(record);
    else if (membership) this.compare(membership.members.slice(0, MOST_MEMBERS), record);
    else if (heartbeatTo) {
      // A member that was dropped may not know it yet.
      if (sender.id === undefined) sender.since ??= at;
      if (sender.peers.size < MOST_MEMBERS) sender.peers.add(connection.server);
    }
  }

  private compare(list: readonly Member[], record: TrafficRecord): void {
    const master = record.connection.client;
    const ids = new Map(list.map(({ id, addresses: [address = ''] }) => [address, id]));
    const hadList = this.members.of(master).id !== undefined;
    const change = (address: string, asked: Case | undefined): MemberChange => ({
      address,
      shownBy: caseOf(record),
      members: list.length,
      asked,
    });
    for (const [known, address = ''] of this.members.all) {
      const isReplaced = known.id !== undefined && ids.has(address) && ids.get(address) !== known.id;
      if (!known.since || !known.peers.has(master) || (ids.has(address) && !isReplaced)) continue;
      if (!known.askedToLeave && microsBetween(known.since, record.at) < JOINING_MICROS) continue;
      if (this.dropped.length < MOST_MEMBERS) this.dropped.push(change(address, known.askedToLeave));
      known.since = known.askedToLeave = undefined;
      known.id ??= '';
    }
    for (const [address, id] of ids) {
      const known = this.members.of(address);
      const isNew = known.id !== id && (known.askedToJoin !== undefined || (hadList && !known.since));
      if (isNew && this.joins.length < MOST_MEMBERS) this.joins.push(change(address, known.askedToJoin));
      if (known.id !== id) known.since = isNew ? record.at : (known.since ?? record.at);
      known.id = id;
      known.askedToJoin = undefined;
      for (const peer of ids.keys()) if (known.peers.size < MOST_MEMBERS) known.peers.add(peer);
    }
  }
}
