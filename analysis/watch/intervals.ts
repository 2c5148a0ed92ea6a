import { apparentType } from '../../dissectors/engine/value-types.ts';
import type { ConnectionInfo } from '../../records/connection-info.ts';
import { isOfTap } from '../../records/problems.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import type { Dropped, Source } from '../../records/sources/source.ts';
import { Causes } from '../counts/causes.ts';
import { UNNAMED } from '../counts/operations.ts';
import { REPLY_MICROS } from '../findings/support/unanswered-request.ts';
import { microsOf } from '../windows/sample.ts';
import { ClientRows, KeyRows, NamedRows, Row } from './interval-counts.ts';
import type { Veil, Watcher } from './watcher.ts';

const SECOND = 1e6;

const NOTHING_DROPPED: Dropped = { packets: 0, bytes: 0 };

export type Dimension = 'servers' | 'clients' | 'targets' | 'operations' | 'hotKeys';

/** The clients' traffic between two times, which are microseconds since 1970. An input without a clock has neither. */
export class Interval {
  start: number | undefined;
  end: number | undefined;
  messages = 0;
  /** What members sent each other, which is in no other figure. */
  memberMessages = 0;
  dropped = NOTHING_DROPPED;
  readonly causes = new Causes();
  readonly totals = new Row('', {});
  readonly servers = new NamedRows('server');
  readonly clients = new ClientRows();
  readonly targets = new NamedRows('target');
  readonly operations = new NamedRows('op');
  readonly hotKeys = new KeyRows();

  /** Nothing happened in it, though requests may have gone on waiting. */
  get isSilent(): boolean {
    const { messages, memberMessages, totals, dropped, causes } = this;
    const happenings = messages + memberMessages + totals.unanswered + dropped.packets + dropped.bytes;
    return happenings + causes.notDecoded.rows().length === 0;
  }
}

interface OpenRequest {
  readonly stub: RequestStub;
  /** Its reply has the same rows, if it comes in this interval. */
  readonly interval: number;
  readonly rows: readonly Row[];
}

interface Link {
  /** Once it is known, since it is slow to make. */
  client: string | undefined;
  service: string | undefined;
  /** Of its client's row, if the client has a name. */
  identity: string | undefined;
  /** Its requests that await a prompt reply. The pipeline bounds them, with a notice for each that it gives up. */
  readonly open: Map<number, OpenRequest>;
  missingBytes: number;
}

/** Counts the traffic in intervals of whole seconds on the input's clock, by the rules of the report's tables. */
export class Intervals implements Watcher {
  private current = new Interval();
  private closedCount = 0;
  private latest = 0;
  private lastSecond = 0;
  private droppedSoFar = NOTHING_DROPPED;
  private readonly links = new Map<ConnectionInfo, Link>();
  /** Under a filter: the open requests that it kept out. */
  private keptOut: WeakSet<RequestStub> | undefined;

  constructor(
    private readonly seconds: number,
    private readonly source: Pick<Source, 'dropped'>,
    private readonly onInterval: (interval: Interval) => void,
    private readonly veil?: Veil,
  ) {}

  record(record: TrafficRecord): void {
    const { current } = this;
    const { kind, message, request, stub, connection, streamDiagnostics } = record;
    this.latest = Math.max(this.latest, microsOf(record.at) || 0);
    if (this.latest > 0) current.start ??= Math.floor(this.latest / SECOND) * SECOND;
    const isTaps = streamDiagnostics !== undefined && isOfTap(streamDiagnostics);
    if (!isTaps && (message.diagnostics || streamDiagnostics)) current.causes.addDiagnostics(record);
    if (kind !== 'notice') current[connection.peerNames ? 'memberMessages' : 'messages']++;
    if (connection.peerNames || (kind === 'notice' && !request)) return;
    const asked = this.settle(record);
    if (isTaps) return;

    const isAsAsked = asked?.interval === this.closedCount && message.key === undefined && !message.target;
    const rows = isAsAsked ? asked.rows : this.rowsOfRecord(record);
    if (stub && !stub.traits.oneWay && !stub.traits.blocks)
      this.linkOf(connection).open.set(stub.n, { stub, interval: this.closedCount, rows });
    // A call is counted and timed once, by its last reply.
    if (message.facts?.isPartial) {
      for (const row of rows) row.bytes += record.size ?? 0;
      return;
    }
    const latency = kind === 'response' && !request?.traits.blocks ? record.latencyUs : undefined;
    for (const row of rows) row.add(record, latency);
    if (request && this.keptOut?.delete(request)) for (const row of rows) row.requests++;
    if (kind === 'request' && message.facts?.entries && !message.traits.isBackup)
      for (const entry of message.facts.entries) current.hotKeys.of(record.target, entry.key, entry.keyType).requests++;
  }

  /** A reply that the filter keeps out still ends a wait, and one that passes brings its request in. */
  filteredOut(record: TrafficRecord): void {
    this.keptOut ??= new WeakSet();
    if (record.stub) this.keptOut.add(record.stub);
    this.settle(record);
  }

  connectionEnded(connection: ConnectionInfo): void {
    this.links.delete(connection);
  }

  second(now: number): void {
    if (now <= Math.max(this.lastSecond, this.current.start ?? 0)) {
      // The clock was turned back.
      this.end();
      this.current.start = this.latest = now - SECOND;
    }
    this.lastSecond = now;
    this.current.start ??= now - SECOND;
    this.latest = Math.max(this.latest, now);
    const length = this.seconds * SECOND;
    // Where the clock has leapt, all that it leapt over is one interval.
    if (now - this.current.start >= length) this.close(this.current.start + length);
    const rest = now - this.current.start;
    if (rest >= length) this.close(now - (rest % length));
  }

  end(): void {
    const { start, isSilent } = this.current;
    if (!isSilent || this.droppedSince() || (start !== undefined && this.latest > start))
      this.close(start === undefined ? undefined : Math.max(start, this.latest));
  }

  /** Gives the request whose wait the record ends. */
  private settle({ request, kind, message, connection }: TrafficRecord): OpenRequest | undefined {
    if (!request || kind === 'event' || message.facts?.isPartial) return undefined;
    const open = this.links.get(connection)?.open;
    const asked = open?.get(request.n);
    open?.delete(request.n);
    return asked;
  }

  private rowsOfRecord(record: TrafficRecord): Row[] {
    const { connection, request, message, kind, target, key } = record;
    const rows = this.rowsOf(connection, this.linkOf(connection), (request ?? message).op, target);
    if (key !== undefined && kind !== 'event' && !record.traits.isBackup)
      rows.push(this.current.hotKeys.of(target, key, record.keyType));
    return rows;
  }

  private linkOf(connection: ConnectionInfo): Link {
    let link = this.links.get(connection);
    if (link === undefined) {
      link = { client: undefined, service: undefined, identity: undefined, open: new Map(), missingBytes: 0 };
      this.links.set(connection, link);
    }
    link.client ??= connection.clientHost;
    if (link.service !== connection.service) link.identity = `${link.client} ${connection.service}`;
    link.service = connection.service;
    // The replies may have been among the bytes that are missing.
    if (link.missingBytes !== connection.missingBytes) link.open.clear();
    link.missingBytes = connection.missingBytes;
    return link;
  }

  private rowsOf(
    { server, protocol }: ConnectionInfo,
    { client, service, identity }: Link,
    op = UNNAMED,
    target?: string,
  ): Row[] {
    const { totals, operations, servers, clients, targets } = this.current;
    const rows = [totals, operations.of(op, protocol)];
    if (server !== undefined) rows.push(servers.of(server));
    if (client !== undefined) rows.push(clients.ofService(identity ?? client, client, service));
    if (target !== undefined) rows.push(targets.of(target));
    return rows;
  }

  private countWaits(end: number): void {
    for (const connection of this.links.keys()) {
      const link = this.linkOf(connection);
      for (const { stub } of link.open.values()) {
        const { at, op, target, key, keyType } = stub;
        const waited = Math.round(end - microsOf(at));
        if (waited < REPLY_MICROS) break;
        for (const row of this.rowsOf(connection, link, op, target)) row.addWait(waited);
        if (key !== undefined) this.current.hotKeys.of(target, key, keyType ?? apparentType(key)).addWait(waited);
      }
    }
  }

  private droppedSince(): Dropped | undefined {
    const { packets, bytes } = this.source.dropped ?? NOTHING_DROPPED;
    const since = { packets: packets - this.droppedSoFar.packets, bytes: bytes - this.droppedSoFar.bytes };
    return since.packets > 0 || since.bytes > 0 ? since : undefined;
  }

  private close(end: number | undefined): void {
    const interval = this.current;
    if (end !== undefined) this.countWaits(end);
    interval.end = end;
    interval.hotKeys.keepHottest();
    if (this.veil) for (const row of interval.hotKeys.rows.values()) row.name = this.veil.rowName(row.name);
    interval.dropped = this.droppedSince() ?? NOTHING_DROPPED;
    this.droppedSoFar = { ...(this.source.dropped ?? NOTHING_DROPPED) };
    this.closedCount++;
    this.current = new Interval();
    this.current.start = end;
    this.onInterval(interval);
  }
}
