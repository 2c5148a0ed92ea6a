import { type Moment, microsBetween } from '../../../capture/stream.ts';
import type { Dissector } from '../../../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../../connection-info.ts';
import { clip } from '../../display/text.ts';
import { STREAM } from '../../problems.ts';
import type { RequestStub, TrafficRecord } from '../../record.ts';
import { formatMicros } from '../../time.ts';
import { type ConnectionLog, hostOf } from '../connection-log.ts';
import type { Finding } from '../report.ts';
import { Evidence } from './evidence.ts';
import { type KeyFigures, type Observations, RULES, THRESHOLD } from './rules.ts';
import type { Watch } from './watch.ts';

const MOST_REMEMBERED = 1000;
const LONGEST_QUOTE = 160;
const SEVERITY_ORDER = ['error', 'warning', 'info'];
const NO_SCHEMA = /\.no-(?:metadata|schema)$/;
const GAPS = [STREAM.gap.code, STREAM.snapLength.code];

interface Awaited {
  readonly names: readonly string[];
  readonly dissector: Dissector;
  readonly evidence: Evidence;
}

/** Watches the traffic for what the rules ask about. */
export class Findings {
  private readonly seen: Observations = {
    refused: new Evidence(),
    lockedOut: 0,
    closedOnRequests: new Evidence(),
    unanswered: new Evidence(),
    silentClients: new Evidence(),
    silentServers: new Evidence(),
    idleClients: new Evidence(),
    oneShots: new Map(),
    runs: new Evidence(),
    openCursors: new Evidence(),
    openTransactions: new Evidence(),
    credentials: new Evidence(),
    malformed: new Evidence(),
    gaps: new Evidence(),
    missingBytes: 0,
    oneDirection: new Evidence(),
  };
  private readonly awaited = new Map<string, Awaited>();
  private now: Moment | undefined;

  /** `selected`: it passed the filter. */
  record(record: TrafficRecord, watch: Watch, selected: boolean): void {
    const { n, kind, connection, message, request } = record;
    watch.add(record, selected);
    if (kind !== 'notice') this.now = record.at;
    if (!selected) return;

    const { seen } = this;
    if (kind === 'response' && record.traits.session === 'login') this.login(record, watch);
    else if (kind === 'notice' && request) this.unanswered(record, request, watch);
    else if (kind === 'request' && watch.runLength === THRESHOLD.singleGets && !message.traits.session) {
      const { op, target, traits } = message;
      const where = target === undefined ? '' : ` on ${clip(target, LONGEST_QUOTE)}`;
      seen.runs.add(watch.runStart, connection.conn, () => `${op}${where}, which ${traits.bulkForm} would serve`);
    }
    if (message.facts?.credentials && !connection.encrypted) seen.credentials.add(n, connection.conn);
    if (message.diagnostics || record.remarks) this.diagnostics(record);
  }

  connectionEnded({ info, watch, lastRecord }: ConnectionLog): void {
    if (lastRecord === undefined || !info.decoded) return;
    const { seen } = this;
    if (info.ending?.tcp?.oneDirection) {
      seen.oneDirection.add(lastRecord, info.conn);
      return;
    }
    this.silence(info, watch, lastRecord);
    this.oneShot(info, watch, lastRecord);
    if (info.missingBytes > 0) return;
    for (const { type, record, at } of watch.resources?.values() ?? []) {
      if (info.closed || this.microsSince(at) >= THRESHOLD.openMicros)
        (type === 'cursor' ? seen.openCursors : seen.openTransactions).add(record, info.conn);
    }
  }

  list(keys: KeyFigures): Finding[] {
    const withoutSchema = [...this.awaited.values()]
      .filter(({ names, dissector }) => !names.every((name) => dissector.knows?.(name)))
      .map(({ evidence }) => evidence);
    return Object.entries(RULES)
      .flatMap(([code, rule]) => {
        const finding = rule({ ...this.seen, ...keys, withoutSchema });
        return finding ? [{ code, ...finding }] : [];
      })
      .sort((a, b) => SEVERITY_ORDER.indexOf(a.severity) - SEVERITY_ORDER.indexOf(b.severity));
  }

  private microsSince(moment: Moment): number {
    return this.now ? microsBetween(moment, this.now) : 0;
  }

  private login({ n, connection, message }: TrafficRecord, watch: Watch): void {
    const refused = message.status === 'error';
    if (refused) this.seen.refused.add(n, connection.conn, () => clip(message.error ?? '', LONGEST_QUOTE));
    this.seen.lockedOut += Number(refused) - Number(watch.lockedOut);
    watch.lockedOut = refused;
  }

  private unanswered({ connection, diagnostics }: TrafficRecord, request: RequestStub, watch: Watch): void {
    const { conn, closed, missingBytes, ending } = connection;
    const isCertain = diagnostics[0]?.code === STREAM.unanswered.code;
    const describe = (): string => `${request.op}`;
    if (isCertain && closed?.by === 'server') this.seen.closedOnRequests.add(request.n, conn, describe);
    else if (request.traits.blocks) return;
    else if (isCertain) this.seen.unanswered.add(request.n, conn, describe);
    // A request that was under way when the capture stopped is no fault.
    else if (missingBytes > 0 || ending?.tcp?.oneDirection || !(this.microsSince(request.at) >= THRESHOLD.replyMicros))
      return;
    else this.seen.unanswered.add(request.n, conn, describe);
    watch.hadUnanswered = true;
  }

  private diagnostics(record: TrafficRecord): void {
    const { n, connection, diagnostics, message, encoded } = record;
    const { seen, awaited } = this;
    const broken = diagnostics.find(({ category }) => category === 'malformed');
    if (broken) seen.malformed.add(n, connection.conn, () => clip(broken.text, LONGEST_QUOTE));
    const gap = diagnostics.find(({ code }) => GAPS.includes(code));
    if (gap) {
      seen.gaps.add(n, connection.conn, () => gap.text);
      seen.missingBytes += record.size ?? 0;
    }
    // The schema may yet pass, so the verdict waits for the report.
    if (!message.awaits || !encoded || !diagnostics.some(({ code }) => NO_SCHEMA.test(code))) return;
    const identity = `${record.protocol} ${message.awaits}`;
    if (!awaited.has(identity) && awaited.size < MOST_REMEMBERED)
      awaited.set(identity, { names: message.awaits, dissector: encoded.decoder.dissector, evidence: new Evidence() });
    awaited.get(identity)?.evidence.add(n, connection.conn);
  }

  /** For how long the side that closed had heard nothing. */
  private silence({ conn, closed }: ConnectionInfo, watch: Watch, lastRecord: number): void {
    const heard = closed?.by === 'server' ? watch.clientSpoke : (watch.serverSpoke ?? watch.clientSpoke);
    if (!closed || !heard) return;
    const { silentClients, silentServers, idleClients } = this.seen;
    const micros = microsBetween(heard, closed.at);
    const evidence = closed.by === 'server' ? silentClients : watch.hadUnanswered ? silentServers : idleClients;
    if (micros >= (evidence === idleClients ? THRESHOLD.idleMicros : THRESHOLD.silenceMicros))
      evidence.add(lastRecord, conn, () => formatMicros(micros));
  }

  private oneShot({ conn, client, fromStart, closed }: ConnectionInfo, watch: Watch, lastRecord: number): void {
    const { oneShots } = this.seen;
    if (!client || !fromStart || !closed || watch.keyedRequests !== 1 || watch.requests > THRESHOLD.oneShotRequests)
      return;
    const host = hostOf(client);
    if (!oneShots.has(host) && oneShots.size < MOST_REMEMBERED) oneShots.set(host, new Evidence());
    oneShots.get(host)?.add(lastRecord, conn);
  }
}
