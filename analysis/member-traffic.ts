import { otherRole, type Role } from '../dissectors/engine/frame.ts';
import { TrafficRecord } from '../records/record.ts';
import { ConnectionLog } from './connection-log.ts';
import type { Episode } from './episode.ts';
import type { Scope } from './findings/index.ts';
import type { Cluster } from './findings/support/cluster.ts';
import { connectionState } from './findings/support/connection-state.ts';
import { TrafficState } from './findings/support/traffic-state.ts';
import type { Verdicts } from './incidents.ts';
import { PeerNameWait } from './peer-name-wait.ts';
import type { Tables } from './report.ts';
import type { TrafficAnalysis } from './traffic-analysis.ts';

/** The member whose call a record is part of. An event is no call; like a reply, it comes from the server. */
function callerOf({ kind, from, request }: TrafficRecord): Role {
  if (kind === 'notice') return request ? from : 'client';
  return kind === 'request' ? from : otherRole(from);
}

/**
 * Counts what members send each other apart from their clients' calls, which would otherwise count again when they are
 * forwarded or backed up. Both ends call, so the rules see each connection as two, with the caller as the client.
 */
export class MemberTraffic {
  readonly analysis: TrafficAnalysis;
  private readonly traffic: TrafficState;
  readonly nameWait = new PeerNameWait();
  private readonly callsOn = connectionState(({ info }) => ({
    client: new ConnectionLog(info.calledBy('client')),
    server: new ConnectionLog(info.calledBy('server')),
  }));

  constructor(cluster: Cluster, analysisOf: (scope: Scope, traffic: TrafficState) => TrafficAnalysis) {
    this.traffic = new TrafficState(cluster);
    this.analysis = analysisOf('members', this.traffic);
  }

  record(record: TrafficRecord, whole: ConnectionLog, selected: boolean): void {
    const { kind, n, at, from, message, size, request, stub, streamDiagnostics, transportEvent } = record;
    const caller = callerOf(record);
    const calls = this.callsOn(whole);
    const [log, reverse] = [calls[caller], calls[otherRole(caller)]];
    const call = new TrafficRecord(n, at, log.info, from === caller ? 'client' : 'server', message);
    Object.assign(call, { kind, size, request, stub, streamDiagnostics, transportEvent });
    if (kind !== 'notice') whole.messageBytes += size ?? 0;
    if (selected) {
      if (kind !== 'notice') whole.messages++;
      whole.lastRecord = n;
      whole.lastRecordAt = at;
    }
    this.nameWait.add(whole.info, size ?? 0, () => {
      if (kind !== 'notice') this.traffic.cluster.note(call);
      // A member that calls is not paused.
      if (kind === 'request') this.traffic.noteFromServer(call, reverse);
      if (selected) this.analysis.record(call, log);
      else this.analysis.filteredOut(call, log);
    });
  }

  connectionEnded(whole: ConnectionLog): void {
    const { client, server } = this.callsOn(whole);
    this.nameWait.add(whole.info, 0, () => {
      // What concerns the connection itself is told once.
      client.lastRecord = whole.lastRecord;
      client.lastRecordAt = whole.lastRecordAt;
      this.analysis.connectionEnded(client);
      this.traffic.noteEnd(server);
    });
  }

  sumUp(
    ofClients: readonly Verdicts[],
    baseline?: MemberTraffic,
  ): { readonly tables: Tables; readonly verdicts: Verdicts[] } {
    this.nameWait.flush();
    baseline?.nameWait.flush();
    const { tables, verdicts } = this.analysis.sumUp(baseline?.analysis);
    return { tables, verdicts: toldOfMembers(verdicts, ofClients) };
  }
}

/** What the clients' traffic has shown already is not told again. */
export function toldOfMembers(verdicts: readonly Verdicts[], ofClients: readonly Verdicts[]): Verdicts[] {
  const told = ofClients.flatMap(({ episodes }) => episodes);
  const isNew = ({ figures, evidence }: Episode): boolean =>
    !told.some((it) => it.figures.code === figures.code && it.evidence.span.touches(evidence.span));
  return verdicts.map((one) =>
    ofClients.some(({ rank }) => rank === one.rank)
      ? { ...one, episodes: one.episodes.filter(isNew).map(betweenMembers) }
      : one,
  );
}

/** A record's `server` is the end that was dialled, so a filter for the member that was called goes by records. */
function betweenMembers(episode: Episode): Episode {
  const { filter, evidence } = episode;
  return {
    ...episode,
    isBetweenMembers: true,
    filter: /\b(?:server|client) ==/.test(filter) ? evidence.recordFilter : filter,
  };
}
