/** The report's opening. */

import { sum } from '../../analysis/numbers.ts';
import { counted, formatCount, formatMicros, formatShare } from '../../records/text/quantities.ts';
import type { Report } from './report.ts';

/** What the charts show: the clients' traffic, or that between members if there is no other. */
export function charted(report: Report): Report {
  return report.messages === 0 ? { ...report, ...report.memberTraffic } : report;
}

export function describeTotals(report: Report): string {
  const { packets, packetsNotRead, messages, memberTraffic, connections, connectionsNotListed } = report;
  const { totals, timeline } = charted(report);
  const seconds = timeline ? (Date.parse(timeline.end) - Date.parse(timeline.start)) / 1000 : 0;
  const notRead = sum(packetsNotRead, (row) => row.packets);
  const isMixed = messages > 0 && memberTraffic !== undefined;
  const ofMembers = memberTraffic && `${counted(memberTraffic.messages, 'message')} between members`;
  const parts = [
    packets > 0 && counted(packets, 'packet') + (notRead > 0 ? ` (${formatCount(notRead)} not read)` : ''),
    isMixed || !ofMembers ? counted(messages, 'message') : ofMembers,
    counted(connections.length + connectionsNotListed, 'connection') +
      (seconds > 0 ? ` in ${formatMicros(seconds * 1e6)}` : ''),
    counted(totals.errors, 'error'),
    totals.hitRatio !== undefined && `${formatShare(totals.hitRatio)} hits`,
    totals.latencyUs && `p99 ${formatMicros(totals.latencyUs.p99)}`,
    isMixed && memberTraffic.messages > 0 && `and also ${ofMembers}`,
  ];
  return parts.filter(Boolean).join(', ');
}
