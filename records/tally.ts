import { type PacketCensus, unreadPackets } from '../capture/network/census.ts';
import type { ConnectionInfo } from './connection-info.ts';
import { isOfTap } from './problems.ts';
import type { TrafficRecord } from './record.ts';
import { counted, formatCount } from './text/quantities.ts';

/** Counts what passed, for the closing line and to explain an empty result. */
export class Tally {
  messages = 0;
  notices = 0;
  malformed = 0;
  errors = 0;
  connections = 0;
  /** Records that passed the filter. */
  matched = 0;
  /** Bulk messages that did not, but would have with `keys` for `key`. */
  passedOver = 0;
  /** The sink wanted no more. */
  stoppedEarly = false;
  private silentConnections = 0;
  private failedAttempts = 0;
  private missingBytes = 0;
  private needsKeyLog = false;
  private readonly alerts = new Set<string>();
  private readonly suggested = new Set<string>();
  private readonly otherProtocols = new Map<string, number>();

  record(record: TrafficRecord): void {
    if (record.kind === 'notice') this.notices++;
    else this.messages++;
    if (record.message.status === 'error' && !isOfTap(record.streamDiagnostics)) this.errors++;
    if ((record.message.diagnostics !== undefined || record.streamDiagnostics !== undefined) && record.isMalformed)
      this.malformed++;
  }

  connectionEnded(info: ConnectionInfo): void {
    const { decoded, protocol, clientBytes, serverBytes, missingBytes } = info;
    const failure = info.ending?.tcp?.connectFailure;
    this.connections++;
    this.needsKeyLog ||= info.needsKeyLog;
    for (const { name } of info.tlsAlerts) this.alerts.add(name);
    if (info.relative?.isByPort) this.suggested.add(info.relative.description);
    this.missingBytes += missingBytes;
    if (failure) this.failedAttempts++;
    else if (protocol === 'unknown' && clientBytes + serverBytes === 0) this.silentConnections++;
    else if (!decoded) this.otherProtocols.set(protocol, (this.otherProtocols.get(protocol) ?? 0) + 1);
  }

  describe(census: PacketCensus | undefined): string {
    const parts = [
      census && counted(census.packets, 'packet'),
      counted(this.connections, 'connection'),
      counted(this.messages, 'message'),
      this.errors > 0 && counted(this.errors, 'error'),
      this.malformed > 0 && `${formatCount(this.malformed)} malformed`,
      this.notices > 0 && counted(this.notices, 'notice'),
    ];
    return parts.filter(Boolean).join(', ');
  }

  /** What the input held instead of messages, and what to try. */
  explainNothing(census: PacketCensus | undefined): string {
    if (census?.packets === 0) return 'the capture holds no packets; check the interface and the capture filter';
    const clues = describeUnread(census);
    if (census?.tcp === 0 && clues.length === 0) {
      const udp = census.udp > 0 ? ` (${formatCount(census.udp)} UDP)` : '';
      clues.push(`no TCP in ${counted(census.packets, 'packet')}${udp}; check the interface and the capture filter`);
    }
    const { otherProtocols } = this;
    const others = [...otherProtocols].map(([protocol, count]) => `${formatCount(count)} ${protocol}`);
    if (others.length > 0) clues.push(`the connections are ${others.join(', ')}`);
    if (this.failedAttempts > 0) clues.push(`${counted(this.failedAttempts, 'connection attempt')} failed`);
    if (this.alerts.size > 0) clues.push(`TLS alerts: ${[...this.alerts].join(', ')}`);
    if (this.needsKeyLog) clues.push('--keylog FILE decrypts TLS, given the secrets of those connections');
    for (const name of this.suggested) clues.push(`the ports suggest ${name}`);
    if (otherProtocols.has('unknown') && this.suggested.size === 0)
      clues.push('--protocol NAME decodes what was not recognized');
    if (this.missingBytes > 0)
      clues.push(`${counted(this.missingBytes, 'byte')} were not captured; capture again with "tcpdump -s 0"`);
    else if (this.silentConnections > 0) clues.push(`${counted(this.silentConnections, 'connection')} carried no data`);
    return clues.join('; ') || (this.connections > 0 ? 'no message is whole' : 'no connection was made');
  }
}

export function describeUnread(census: PacketCensus | undefined): string[] {
  return unreadPackets(census).map(({ reason, packets }) => `skipped ${counted(packets, 'packet')} ${reason}`);
}
