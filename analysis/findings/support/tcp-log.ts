import { microsBetween, otherSide, type Side, type Timestamp } from '../../../capture/stream.ts';
import type { ConnectionInfo } from '../../../records/connection-info.ts';
import type { Case } from '../../case.ts';
import { Evidence } from './evidence.ts';
import type { Groups } from './groups.ts';
import { type End, endOf, type Trouble, troubleOf } from './held-up-connections.ts';
import type { TrafficState } from './traffic-state.ts';

const MOST_TROUBLES = 2048;
const MOST_PARTNERS = 64;
const MOST_OPENINGS = 64;
/** Of a pair's connections that open closer together, one is remembered. */
const OPENING_STEP_MICROS = 1e6;

/** What TCP has shown of one end. */
class EndLog {
  readonly partners = new Set<string>();
  /** The latest connections that it opened and got an answer on. */
  readonly openings: { readonly to: string; readonly at: Timestamp }[] = [];
  /** The shortest time in which it acknowledged anything, and the connections that show it. */
  roundTrip: { readonly end: End; readonly micros: number } | undefined;
  readonly timed = new Evidence();
}

/** The hold-ups of all connections, open or ended, and what is needed to tell whose they are. */
export class TcpLog {
  private readonly ends: Groups<EndLog>;
  /** With a record of each. */
  private readonly open = new Map<number, Case>();
  private ofEnded: Trouble[] = [];

  constructor(private readonly traffic: TrafficState) {
    this.ends = traffic.groups(() => new EndLog());
  }

  get troubles(): Trouble[] {
    return [
      ...this.ofEnded,
      ...[...this.open.values()].filter((it) => it.connection.holdups.length > 0).flatMap(troublesOn),
    ];
  }

  get roundTrips(): { readonly end: End; readonly micros: number; readonly timed: Evidence }[] {
    return this.ends.all.flatMap(([{ roundTrip, timed }]) => (roundTrip ? { ...roundTrip, timed } : []));
  }

  hasRoundTripOf(micros: number): boolean {
    return this.ends.where(({ roundTrip }) => (roundTrip?.micros ?? 0) >= micros).length > 0;
  }

  readonly partnersOf = (name: string): number => this.ends.get(name)?.partners.size ?? 0;

  /** When new connections between the two ends worked. */
  openingsBetween(a: End, b: End): Timestamp[] {
    const from = ({ name }: End, other: End): Timestamp[] =>
      this.ends.get(name)?.openings.flatMap(({ to, at }) => (to === other.name ? at : [])) ?? [];
    return [...from(a, b), ...from(b, a)];
  }

  answered({ n, at, connection }: Case): void {
    this.open.set(connection.conn, { n, at, connection });
    const [client, server] = this.introduce(connection);
    if (!connection.fromStart) return;
    const { openings } = this.ends.of(client.name);
    const latest = openings.findLast(({ to }) => to === server.name);
    if (latest && microsBetween(latest.at, connection.opened) < OPENING_STEP_MICROS) return;
    if (openings.push({ to: server.name, at: connection.opened }) > MOST_OPENINGS) openings.shift();
  }

  ended(last: Case): void {
    const { connection } = last;
    if (!this.open.delete(connection.conn)) this.introduce(connection);
    this.ofEnded.push(...troublesOn(last));
    this.traffic.hasDroppedGroups ||= connection.hasDroppedHoldups || this.ofEnded.length > MOST_TROUBLES;
    if (this.ofEnded.length > MOST_TROUBLES)
      this.ofEnded = this.ofEnded.sort((a, b) => b.span.micros - a.span.micros).slice(0, MOST_TROUBLES / 2);
    this.noteRoundTrip(last, 0);
    this.noteRoundTrip(last, 1);
  }

  forget(before: Timestamp): void {
    this.ofEnded = this.ofEnded.filter(({ holdup }) => microsBetween(before, holdup.until) > 0);
    for (const { connection } of this.open.values()) connection.forgetHoldups(before);
  }

  private noteRoundTrip(last: Case, sender: Side): void {
    const { connection } = last;
    const micros = connection.ending?.tcp?.roundTripUs[sender];
    if (micros === undefined) return;
    const end = endOf(connection, otherSide(sender));
    const log = this.ends.of(end.name);
    log.roundTrip = { end, micros: Math.min(micros, log.roundTrip?.micros ?? micros) };
    log.timed.add(last, () => ({ micros })).span.cover(connection.opened);
  }

  private introduce(connection: ConnectionInfo): [client: End, server: End] {
    const client = endOf(connection, connection.clientSide);
    const server = endOf(connection, otherSide(connection.clientSide));
    const [ofClient, ofServer] = [this.ends.of(client.name).partners, this.ends.of(server.name).partners];
    if (ofClient.size < MOST_PARTNERS) ofClient.add(server.name);
    if (ofServer.size < MOST_PARTNERS) ofServer.add(client.name);
    return [client, server];
  }
}

function troublesOn({ n, connection }: Case): Trouble[] {
  return connection.holdups.map((holdup) => troubleOf(holdup, connection, holdup.record ?? n));
}
