import type { Timestamp } from '../../capture/stream.ts';
import type { ConnectionInfo } from '../../records/connection-info.ts';
import type { Limits } from '../../records/limits.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Sink } from '../../records/run-source.ts';
import type { Source } from '../../records/sources/source.ts';
import { Collector } from '../collector.ts';
import { identityAndSeverityOf, lastSeen } from '../episode.ts';
import type { Scope } from '../findings/index.ts';
import { incidentsOf, type Verdicts } from '../incidents.ts';
import { toldOfMembers } from '../member-traffic.ts';
import { microsOf } from '../windows/sample.ts';
import { BlindTime } from './blind-time.ts';
import { OpenIncidents } from './open-incidents.ts';
import { WatchedTraffic } from './watched-traffic.ts';
import type { OpenIncident, Veil, Watcher } from './watcher.ts';

const SECOND = 1e6;
/** Steady traffic is still searched so often. */
const LONGEST_REST_MICROS = 30e6;
/** A clock that moves by more than this is followed in one step. */
const LEAP_MICROS = 60e6;
/** Members name themselves in each heartbeat. */
const NAMING_MICROS = 15e6;

/** Concludes the report's incidents again and again on the input's clock, and tells when each opens and closes. */
export class Monitor implements Sink {
  /** The latest whole second on the input's clock, once it has one. */
  now: number | undefined;
  private readonly collector: Collector;
  private readonly watchers: Watcher[] = [];
  private readonly traffic: Partial<Record<Scope, WatchedTraffic>> = {};
  private readonly incidents = new OpenIncidents((change, open, now) => this.announce(change, open, now));
  private readonly blindTime: BlindTime;
  private start: Timestamp | undefined;
  private searchedAt = 0;
  private namesAwaitedSince: number | undefined;
  /** What the quick rules told at the latest search. */
  private signs = new Map<string, number>();

  constructor(
    limits: Limits,
    source?: Pick<Source, 'dropped'>,
    readonly veil?: Veil,
  ) {
    this.blindTime = new BlindTime(source);
    this.collector = new Collector({ ...limits, connections: 0 }, 0, (scope, state) => {
      const traffic = new WatchedTraffic(scope, state, limits.distinctKeys);
      this.traffic[scope] = traffic;
      return traffic;
    });
  }

  /** The gravest first. */
  get open(): readonly OpenIncident[] {
    return this.veil ? this.incidents.open.map((it) => this.veiled(it)) : this.incidents.open;
  }

  add(watcher: Watcher): void {
    this.watchers.push(watcher);
  }

  record(record: TrafficRecord): void {
    this.see(record);
    this.collector.record(record);
    for (const watcher of this.watchers) watcher.record?.(record);
  }

  filteredOut(record: TrafficRecord): void {
    this.see(record);
    this.collector.filteredOut(record);
  }

  connectionEnded(connection: ConnectionInfo): void {
    this.collector.connectionEnded(connection);
    for (const watcher of this.watchers) watcher.connectionEnded?.(connection);
  }

  timePassed(micros: number): void {
    if (micros === 0) return;
    const whole = Math.floor(micros / SECOND) * SECOND;
    this.now ??= whole;
    for (const leapAt = this.now + LEAP_MICROS; this.now < whole; ) {
      this.now = this.now < leapAt ? this.now + SECOND : whole;
      this.check(this.now, false);
      for (const watcher of this.watchers) watcher.second?.(this.now);
    }
  }

  /** The last part of a second, and what the ends of the connections show, are judged too. */
  async end(): Promise<void> {
    if (this.now !== undefined) this.check(this.now, true);
    for (const watcher of this.watchers) await watcher.end?.(this.now);
  }

  private announce(change: 'opened' | 'closed', open: OpenIncident, now: number): void {
    const shown = this.veiled(open);
    for (const watcher of this.watchers) watcher[change]?.(shown, now);
  }

  private veiled(open: OpenIncident): OpenIncident {
    const { id, openedAt, incident, replacedBy } = open;
    return this.veil ? { id, openedAt, incident: this.veil.incident(incident), replacedBy } : open;
  }

  private see(record: TrafficRecord): void {
    const { at, kind } = record;
    if (record.connection.isBackground(at)) return;
    const micros = microsOf(at);
    const { now } = this;
    this.start ??= at;
    if (now === undefined || micros >= now + SECOND) this.timePassed(micros);
    else if (micros < now - LEAP_MICROS && kind === 'request' && micros !== 0) this.turnBack(micros);
    this.blindTime.see(record);
  }

  private turnBack(micros: number): void {
    this.now = undefined;
    this.searchedAt = 0;
    for (const traffic of Object.values(this.traffic)) traffic.turnBack();
    this.incidents.turnBack(micros);
    this.timePassed(micros);
  }

  private check(now: number, isLast: boolean): void {
    const { start, incidents, blindTime } = this;
    if (!start) return;
    const time = { ...start, seconds: now / SECOND, nanos: 0, packet: 0 };
    const traffics = this.caughtUp(now, isLast);
    for (const traffic of traffics) traffic.advance(time, incidents.harm?.onset, isLast);
    if (blindTime.endSecond(now)) incidents.keepOpen(now);
    const blind = blindTime.takeEnded(now);
    if (blind && !incidents.harm) this.cut(...blind);

    const signs = signsIn(traffics.flatMap((traffic) => traffic.verdictsAt(time, false)));
    const isDue =
      isLast ||
      now - this.searchedAt >= LONGEST_REST_MICROS ||
      incidents.needsNews(now) ||
      traffics.some(({ isUneasy }) => isUneasy) ||
      [...signs].some(([name, seen]) => seen > (this.signs.get(name) ?? 0) && !incidents.tells(name));
    if (!isDue) return;
    const [ofClients = [], ofMembers = []] = traffics.map((traffic) => traffic.verdictsAt(time, true));
    const verdicts = [...ofClients, ...toldOfMembers(ofMembers, ofClients)].map(({ episodes, ...one }) => ({
      ...one,
      episodes: episodes.filter((it) => !incidents.isSettled(it) && !blindTime.mayHaveCaused(it, one.rule)),
    }));
    incidents.update(incidentsOf(verdicts, start, Number.POSITIVE_INFINITY), now, this.searchedAt, isLast);
    this.searchedAt = now;
    this.signs = signs;
    const closed = incidents.takeClosedCodes();
    if (closed.size > 0) for (const traffic of traffics) traffic.settle(closed, time);
    const over = incidents.takeEndedHarm();
    if (over) this.cut(over.onset, over.seenAt);
  }

  /** Neither an incident nor a time that was seen only in part becomes the baseline. */
  private cut(from: number, until: number): void {
    for (const traffic of Object.values(this.traffic)) traffic.cut(from, until);
  }

  /** The members' analysis is behind the clock while it waits for their names. */
  private caughtUp(now: number, isLast: boolean): WatchedTraffic[] {
    const wait = this.collector.members?.nameWait;
    this.namesAwaitedSince = wait?.isHolding ? (this.namesAwaitedSince ?? now) : undefined;
    if (isLast || now - (this.namesAwaitedSince ?? now) >= NAMING_MICROS) wait?.flush();
    const { clients, members } = this.traffic;
    return [clients, wait?.isHolding ? undefined : members].filter((it) => it !== undefined);
  }
}

/** When each episode was last seen, by its severity and identity. */
function signsIn(verdicts: readonly Verdicts[]): Map<string, number> {
  const episodes = verdicts.flatMap((it) => it.episodes).sort((a, b) => lastSeen(a) - lastSeen(b));
  return new Map(episodes.map((it) => [identityAndSeverityOf(it), lastSeen(it)]));
}
