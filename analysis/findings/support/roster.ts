import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import { BoundedMap } from '../../../dissectors/engine/bounded-map.ts';
import type { Member, Membership } from '../../../dissectors/engine/message.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import { type Case, caseOf } from '../../case.ts';
import { excerpt } from '../../excerpt.ts';
import type { ServerLog } from '../../server-log.ts';
import { JOINING_MICROS, type MemberChange, MOST_MEMBERS } from './cluster.ts';
import { Groups } from './groups.ts';
import { PartitionMoves } from './partition-moves.ts';

const MOST_ADDRESSES = 8;

interface Listed {
  readonly addresses: readonly string[];
  readonly since: Timestamp;
  /** The ids in the list that it was last part of. */
  readonly peers: ReadonlySet<string>;
}

export interface Departure {
  readonly id: string;
  readonly addresses: readonly string[];
  /** The record with the list that lacks it, and if that is a full list, its length. */
  readonly list: Case;
  readonly remaining: number | undefined;
  readonly goneSince?: Timestamp;
  /** Its partitions had new owners before it was dropped. After a crash they get them only afterwards. */
  readonly hasHandedOver?: boolean;
  /** When a member next joined at its address. */
  replacedAt?: Timestamp;
}

/** Who has joined and left, by the lists that servers send to their clients. */
export class Roster {
  readonly joins: MemberChange[] = [];
  /** By protocol. */
  readonly moves = new Groups(() => new PartitionMoves());
  private readonly members = new BoundedMap<string, Listed>(MOST_MEMBERS);
  private readonly dropped = new BoundedMap<string, Departure>(MOST_MEMBERS);
  private readonly firstLists = new Map<string, { readonly list: Case; readonly members: readonly Member[] }>();

  constructor(private readonly servers: Groups<ServerLog>) {}

  get departures(): Departure[] {
    return [...this.inferredDepartures(), ...this.dropped.values()];
  }

  /** Of a member's addresses, the one that clients use. */
  addressOf(addresses: readonly string[]): string | undefined {
    return addresses.find((it) => this.servers.get(it)) ?? addresses[0];
  }

  goneSince(addresses: readonly string[]): Timestamp | undefined {
    return addresses.map((address) => this.servers.get(address)?.goneSince).find(Boolean);
  }

  compare({ members: all, left }: Membership, record: TrafficRecord): void {
    const { members, dropped } = this;
    const list = all.slice(0, MOST_MEMBERS);
    const ids = new Set(list.map(({ id }) => id));
    const isKnownCluster = left
      ? [...members.values()].some(({ addresses }) => addresses.includes(record.connection.server ?? ''))
      : list.some(({ id }) => members.has(id));
    for (const id of left?.slice(0, MOST_MEMBERS) ?? []) if (!dropped.has(id)) this.drop(id, record);
    if (!left && !this.firstLists.has(record.protocol))
      this.firstLists.set(record.protocol, { list: caseOf(record), members: list });
    for (const [id, { addresses, since, peers }] of left ? [] : members) {
      const isOfThisCluster = list.some((member) => peers.has(member.id));
      const hasSettled = microsBetween(since, record.at) >= JOINING_MICROS;
      if (!ids.has(id) && isOfThisCluster && (hasSettled || this.goneSince(addresses)))
        this.drop(id, record, list.length);
    }
    for (const member of list) {
      const { id } = member;
      const addresses = member.addresses.slice(0, MOST_ADDRESSES).map((it) => excerpt(it));
      // A server that has not yet heard may still list one that has gone.
      if (dropped.has(id) && this.goneSince(addresses)) continue;
      if (!dropped.delete(id) && !members.has(id))
        this.admit(addresses, record, isKnownCluster, left ? undefined : list.length);
      members.set(id, { addresses, since: members.get(id)?.since ?? record.at, peers: ids });
    }
  }

  private admit(addresses: readonly string[], record: TrafficRecord, isJoin: boolean, members?: number): void {
    const address = this.addressOf(addresses);
    if (address === undefined) return;
    for (const gone of this.dropped.values()) if (gone.addresses.includes(address)) gone.replacedAt ??= record.at;
    if (isJoin && this.joins.push({ address, shownBy: caseOf(record), members }) > MOST_MEMBERS) this.joins.shift();
  }

  private drop(id: string, record: TrafficRecord, remaining?: number): void {
    const addresses = this.members.get(id)?.addresses ?? [];
    const goneSince = this.goneSince(addresses);
    // A list of changes is asked for, and so may come after the table that follows from it.
    const hasHandedOver = remaining !== undefined && this.moves.of(record.protocol).hasHandedOver(id);
    this.members.delete(id);
    this.dropped.set(id, { id, addresses, list: caseOf(record), remaining, goneSince, hasHandedOver });
  }

  /** In a capture that began later than the client, the first list may already lack a server that was seen to go. */
  private inferredDepartures(): Departure[] {
    const departed = [...this.dropped.values()].flatMap(({ addresses }) => addresses);
    return this.servers.all.flatMap(([{ goneSince, replies, protocol = '' }, name = '']) => {
      const { list, members = [] } = this.firstLists.get(protocol) ?? {};
      const addresses = members.flatMap((member) => member.addresses);
      if (!list || !goneSince || replies === 0 || microsBetween(goneSince, list.at) < -JOINING_MICROS) return [];
      const isComparable = addresses.includes(list.connection.server ?? '');
      const isAbsent = !addresses.includes(name) && !departed.includes(name);
      return isComparable && isAbsent ? [{ id: name, addresses: [name], list, remaining: members.length }] : [];
    });
  }
}
