import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { Facts } from '../../../dissectors/engine/message.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import { excerpt } from '../../excerpt.ts';
import { ServerLog, type Silence } from '../../server-log.ts';
import type { Cluster } from './cluster.ts';
import { Groups } from './groups.ts';
import { Locks } from './locks.ts';
import { Roster } from './roster.ts';
import { later } from './time-span.ts';

const MOST_ADVERTISED = 1000;
/** A shorter one is no stall. */
export const SILENCE_MICROS = 1e6;

/** What several rules need to know of the traffic so far, whatever the filter. */
export class TrafficState {
  replies = 0;
  /** A decoded connection lacks some of its bytes. */
  hasGaps = false;
  /** Some rule had more groups than it can follow. */
  hasDroppedGroups = false;
  readonly servers = this.groups(() => new ServerLog());
  /** Addresses that servers have given out as the cluster's. */
  readonly advertised = new Set<string>();
  /** The most members that a list has had. */
  members = 0;
  /** It is kept by the rule for servers that leave. */
  readonly roster = new Roster(this.servers);
  readonly locks = new Locks();
  /** While it is watched: the input's clock, which goes on without any message. */
  clock: Timestamp | undefined;
  private latest: ConnectionLog | undefined;

  constructor(readonly cluster: Cluster) {}

  /** Groups whose limit is reported if it is reached. */
  groups<State>(make: () => State): Groups<State> {
    return new Groups(make, () => {
      this.hasDroppedGroups = true;
    });
  }

  /** The time of the latest message, or of the clock. */
  get now(): Timestamp | undefined {
    const { clientSpoke, serverSpoke } = this.latest ?? {};
    const spoke = clientSpoke && serverSpoke ? later(clientSpoke, serverSpoke) : (clientSpoke ?? serverSpoke);
    return spoke && this.clock ? later(spoke, this.clock) : spoke;
  }

  microsSince(time: Timestamp): number {
    const { now } = this;
    return now ? microsBetween(time, now) : 0;
  }

  /** Those that have answered, the busiest first. */
  get serving(): [ServerLog, string | undefined][] {
    return this.servers.by(({ replies }) => replies).filter(([{ replies }]) => replies > 0);
  }

  serverOf(connection: ConnectionLog): ServerLog {
    connection.serverLog ??= this.servers.of(connection.info.server);
    return connection.serverLog;
  }

  /** The silence that a server is in at `until`. */
  silenceOf({ spoke, repliesWhenAsked }: ServerLog, until: Timestamp): Silence | undefined {
    if (!spoke || !(microsBetween(spoke, until) >= SILENCE_MICROS)) return undefined;
    return { from: spoke, until, repliesOfOthers: this.replies - (repliesWhenAsked ?? this.replies) };
  }

  noteRequest(record: TrafficRecord, connection: ConnectionLog): void {
    const server = this.serverOf(connection);
    connection.noteRequest(record);
    this.latest = connection;
    server.spoke ??= record.at;
    server.repliesWhenAsked ??= this.replies;
  }

  noteResponse(record: TrafficRecord, connection: ConnectionLog): void {
    const server = this.noteFromServer(record, connection);
    connection.responses++;
    this.replies++;
    server.replies++;
    server.protocol = record.protocol;
    if (record.request?.key !== undefined) server.keyedReplies++;
  }

  noteFromServer(record: TrafficRecord, connection: ConnectionLog): ServerLog {
    const { at, message } = record;
    const server = this.serverOf(connection);
    connection.noteFromServer(record);
    this.latest = connection;
    // Only a new second can end a long silence.
    if (at.seconds !== server.spoke?.seconds) server.silence = this.silenceOf(server, at) ?? server.silence;
    server.spoke = at;
    server.repliesWhenAsked = server.goneSince = undefined;
    if (message.facts?.advertises) this.noteCluster(message.facts);
    return server;
  }

  noteNotice({ at, transportEvent, connection }: TrafficRecord): void {
    this.hasGaps ||= connection.decoded && connection.missingBytes > 0;
    if (transportEvent && 'how' in transportEvent && transportEvent.how)
      this.servers.of(connection.server).noteGone(at);
  }

  noteEnd(connection: ConnectionLog): void {
    const { closed, decoded } = connection.info;
    if (decoded && closed?.by === 'server') this.serverOf(connection).noteGone(closed.at);
    this.locks.releaseAll(connection);
  }

  private noteCluster({ advertises, membership }: Facts): void {
    this.members = Math.max(this.members, membership?.members.length ?? 0);
    for (const address of advertises?.addresses ?? [])
      if (this.advertised.size < MOST_ADVERTISED) this.advertised.add(excerpt(address));
  }
}
