import type { Timestamp } from '../../../capture/stream.ts';
import { BoundedMap } from '../../../dissectors/engine/bounded-map.ts';
import type { Member, Membership } from '../../../dissectors/engine/message.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import { type Case, caseOf } from '../../case.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import { excerpt } from '../../excerpt.ts';
import { MOST_MEMBERS } from './cluster.ts';
import type { Groups } from './groups.ts';
import { TimeSpan } from './time-span.ts';
import type { TrafficState } from './traffic-state.ts';

const MOST_CONNECTIONS = 16;

/** Who is in the cluster, as one server has it for a time. */
export class MemberList {
  /** When it was last sent. */
  toldAt: Timestamp;
  private readonly connections = new Set<ConnectionLog>();

  /** `members` gives an address for each id. */
  constructor(
    readonly server: string,
    readonly members: ReadonlyMap<string, string>,
    readonly first: Case,
  ) {
    this.toldAt = first.at;
  }

  /** Unknown behind address translation. */
  get ownId(): string | undefined {
    return [...this.members].find(([, address]) => address === this.server)?.[0];
  }

  /** When the server last spoke on a connection that carried the list. On another, it may be a new process. */
  get heardAt(): Timestamp | undefined {
    const times = [...this.connections].map((it) => (this.first.kind === 'request' ? it.clientSpoke : it.serverSpoke));
    return new TimeSpan().cover(...times).end;
  }

  toldOn(connection: ConnectionLog, at: Timestamp): void {
    const { connections } = this;
    this.toldAt = at;
    connections.add(connection);
    if (connections.size > MOST_CONNECTIONS) connections.delete([...connections][0] as ConnectionLog);
  }
}

class Teller {
  list: MemberList | undefined;
  /** The ids and addresses in all its lists. */
  readonly kin = new BoundedMap<string, true>(2 * MOST_MEMBERS);
  /** Those that it has said have left. */
  readonly left = new BoundedMap<string, true>(MOST_MEMBERS);
  clusterId: string | undefined;
}

/** Each server's own member list. */
export class MemberLists {
  private readonly tellers: Groups<Teller>;
  /** From the lists that give only changes. */
  private readonly added = new BoundedMap<string, Member>(MOST_MEMBERS);
  readonly firstListed = new BoundedMap<string, Timestamp>(MOST_MEMBERS);

  constructor(private readonly traffic: TrafficState) {
    this.tellers = traffic.groups(() => new Teller());
  }

  get all(): MemberList[] {
    return this.tellers.all.flatMap(([{ list }]) => list ?? []);
  }

  noteClusterId(server: string | undefined, clusterId: string): void {
    this.tellers.of(server).clusterId = clusterId;
  }

  /** The sender's list from now on. It is the same object for as long as it does not change. */
  note(membership: Membership, record: TrafficRecord, connection: ConnectionLog): MemberList | undefined {
    const server = record.kind === 'request' ? record.connection.client : record.connection.server;
    if (server === undefined) return undefined;
    const teller = this.tellers.of(server);
    const members = new Map<string, string>();
    for (const { id, addresses } of this.whole(membership, teller)) {
      const address = addresses.includes(server) ? server : this.traffic.roster.addressOf(addresses);
      members.set(id, excerpt(address ?? id));
    }
    if (members.size === 0) return undefined;
    const before = teller.list?.members;
    if (!teller.list || before?.size !== members.size || [...members.keys()].some((id) => !before.has(id))) {
      teller.list = new MemberList(server, members, caseOf(record));
      for (const [id, address] of members) {
        teller.kin.set(id, true).set(address, true);
        if (!this.firstListed.has(id)) this.firstListed.set(id, record.at);
      }
    }
    teller.list.toldOn(connection, record.at);
    return teller.list;
  }

  /** Whether the two give the same cluster id, or some server has listed members of both. */
  areOfOneCluster(a: MemberList, b: MemberList): boolean {
    const [idOfA, idOfB] = [a, b].map(({ server }) => this.tellers.get(server)?.clusterId);
    if (idOfA !== undefined && idOfA === idOfB) return true;
    const names = [a, b].map(({ server, members }) => [server, ...members.keys()]);
    return this.tellers.all.some(([{ kin }]) => names.every((side) => side.some((name) => kin.has(name))));
  }

  /** Changes are told since a version that another server may have given, so a server lacks only whom it says has left. */
  private whole({ members, left }: Membership, teller: Teller): readonly Member[] {
    const listed = members.slice(0, MOST_MEMBERS);
    if (!left) return listed;
    for (const member of listed) this.added.set(member.id, member);
    for (const id of left.slice(0, MOST_MEMBERS)) teller.left.set(id, true);
    return [...this.added.values()].filter(({ id }) => !teller.left.has(id));
  }
}
