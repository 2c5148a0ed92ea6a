import { type PacketCensus, unreadPackets } from '../capture/network/census.ts';
import type { Instant } from '../capture/stream.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import type { Limits } from '../records/limits.ts';
import type { RecordSink } from '../records/pipeline.ts';
import { TrafficRecord } from '../records/record.ts';
import { ConnectionLog } from './connection-log.ts';
import type { BlindSpot } from './episode.ts';
import { excerpt } from './excerpt.ts';
import type { Scope } from './findings/index.ts';
import { Cluster } from './findings/support/cluster.ts';
import { TrafficState } from './findings/support/traffic-state.ts';
import { incidentsOf } from './incidents.ts';
import { MemberTraffic } from './member-traffic.ts';
import type { Analysis, ConnectionRow } from './report.ts';
import { TrafficAnalysis } from './traffic-analysis.ts';

export const DEFAULT_ROWS = 20;
const LONGEST_SOFTWARE = 200;

/** Gathers the report in one pass, in bounded memory. A report can be taken at any time. */
export class Collector implements RecordSink {
  members: MemberTraffic | undefined;
  private readonly cluster = new Cluster();
  private readonly clients: TrafficAnalysis;
  private readonly open = new Map<ConnectionInfo, ConnectionLog>();
  private readonly ended: ConnectionRow[] = [];
  private notListed = 0;
  /** Of the connections that have ended. */
  private readonly payload = { bytes: 0, undecodedBytes: 0 };
  private readonly otherProtocols = new Map<string, BlindSpot>();
  private start: Instant | undefined;
  private isFiltered = false;

  /** `rows` is the length of the lists that have no natural end, such as the slowest requests. */
  constructor(
    private readonly limits: Limits,
    rows = DEFAULT_ROWS,
    private readonly analysisOf = (scope: Scope, traffic: TrafficState): TrafficAnalysis =>
      new TrafficAnalysis(scope, traffic, limits.distinctKeys, rows),
  ) {
    this.clients = analysisOf('clients', new TrafficState(this.cluster));
  }

  record(record: TrafficRecord): void {
    if (record.connection.isBackground(record.at)) this.learnFrom(record);
    else if (record.connection.peerNames) this.memberTraffic().record(record, this.logOf(record), true);
    else this.clients.record(record, this.logOf(record));
  }

  filteredOut(record: TrafficRecord): void {
    this.isFiltered = true;
    if (record.connection.isBackground(record.at)) this.learnFrom(record);
    else this.addUncounted(record);
  }

  connectionEnded(info: ConnectionInfo): void {
    const log = this.open.get(info) ?? new ConnectionLog(info);
    this.open.delete(info);
    if (info.closed && info.isBackground(info.closed.at)) return;
    if (info.peerNames) this.members?.connectionEnded(log);
    else this.clients.connectionEnded(log);
    if (!this.isOfInterest(log)) return;
    addPayload(this.payload, log);
    this.noteOtherProtocol(info);
    if (this.ended.length < this.limits.connections) this.ended.push(log.row());
    else this.notListed++;
  }

  /** Given a baseline, which is another input's collector, it tells only what differs from that. */
  analyse(census?: PacketCensus, baseline?: Collector): Analysis {
    const stillOpen = [...this.open.values()].filter((log) => this.isOfInterest(log));
    const payload = { ...this.payload };
    for (const log of stillOpen) {
      addPayload(payload, log);
      this.noteOtherProtocol(log.info);
    }
    const ofClients = this.clients.sumUp(baseline?.clients);
    const ofMembers = this.members?.sumUp(ofClients.verdicts, baseline?.members);
    const { messages, totals, ...tables } = ofClients.tables;
    const analyses = this.members ? [this.clients, this.members.analysis] : [this.clients];
    const checked = [...new Set(analyses.flatMap(({ rules }) => rules.codes))];
    const blindSpots = [...this.otherProtocols.values(), ...analyses.flatMap((analysis) => analysis.blindSpots)];
    if (this.isFiltered) blindSpots.unshift({ of: 'filtered' });
    return {
      packets: census?.packets ?? 0,
      packetsNotRead: unreadPackets(census),
      messages,
      totals,
      incidents: incidentsOf([...ofClients.verdicts, ...(ofMembers?.verdicts ?? [])], this.start),
      coverage: { checked, blindSpots, ...payload, ...this.clients.opaque.figures(payload.bytes) },
      ...tables,
      memberTraffic: ofMembers?.tables,
      connections: [...this.ended, ...stillOpen.map((log) => log.row())].sort((a, b) => a.conn - b.conn),
      connectionsNotListed: this.notListed,
      notDecoded: analyses.flatMap(({ causes }) => causes.notDecoded.rows()),
    };
  }

  /** What a signature shows makes a hint from the port needless. */
  private noteOtherProtocol({ relative }: ConnectionInfo): void {
    if (!relative || (relative.isByPort && this.otherProtocols.has(relative.description))) return;
    const of = relative.isByPort ? 'other-protocol-by-port' : 'other-protocol';
    this.otherProtocols.set(relative.description, { of, names: [relative.description] });
  }

  private addUncounted(record: TrafficRecord): void {
    if (record.connection.peerNames) this.memberTraffic().record(record, this.logOf(record), false);
    else this.clients.filteredOut(record, this.logOf(record));
  }

  /** The background of a recording is no traffic to judge. It only tells how things stood when the recording began. */
  private learnFrom(record: TrafficRecord): void {
    const { n, connection, from, message, request } = record;
    const log = this.logOf(record);
    const { clientId, membership, advertises, partitionOwners, clusterId } = message.facts ?? {};
    log.clientId ??= clientId;
    if (record.kind === 'request' || !(membership || advertises || partitionOwners || clusterId)) return;
    const atStart = new TrafficRecord(n, connection.wholeFrom ?? record.at, connection, from, message);
    atStart.request = request;
    this.addUncounted(atStart);
  }

  private memberTraffic(): MemberTraffic {
    this.members ??= new MemberTraffic(this.cluster, this.analysisOf);
    return this.members;
  }

  private isOfInterest({ lastRecord }: ConnectionLog): boolean {
    return lastRecord !== undefined || !this.isFiltered;
  }

  private logOf({ connection, message }: TrafficRecord): ConnectionLog {
    let log = this.open.get(connection);
    if (log === undefined) {
      log = new ConnectionLog(connection);
      this.open.set(connection, log);
      this.start ??= connection.captureStart;
    }
    const { software } = message;
    if (software && !log.software && message.kind === 'request') {
      const [name, version] = [software.name, software.version].map((text) => text && excerpt(text, LONGEST_SOFTWARE));
      log.software = { name, version };
    }
    return log;
  }
}

function addPayload(sum: { bytes: number; undecodedBytes: number }, { info, messageBytes }: ConnectionLog): void {
  const bytes = info.clientBytes + info.serverBytes;
  sum.bytes += bytes;
  sum.undecodedBytes += Math.max(0, bytes - messageBytes);
}
