/** What was checked, and what could not be seen. */

import { sum } from '../../analysis/numbers.ts';
import { counted, formatBytes, formatShare } from '../../records/text/quantities.ts';
import { printable, wrap } from '../../records/text/terminal-text.ts';
import { type Span, span } from '../text/tone.ts';
import { gravest } from './findings.ts';
import type { Report } from './report.ts';

const CHECKED =
  'for changes in latency, errors, hits, size and rate, and for known troubles of servers, TCP, clusters, locks, logins and clients';

const hasMessages = ({ messages, memberTraffic }: Report): boolean => messages + (memberTraffic?.messages ?? 0) > 0;

const MOST_TYPES = 3;
const LEAST_SHARE = 0.001;

function describeOpaque({ bytes, opaqueBytes, opaqueTypes, opaqueIsEstimate }: Report['coverage']): string | undefined {
  if (!(opaqueBytes >= LEAST_SHARE * bytes) || opaqueBytes === 0) return undefined;
  const types = opaqueTypes
    .filter(({ share }, rank) => rank === 0 || share >= LEAST_SHARE)
    .slice(0, MOST_TYPES)
    .map(({ type, share }) => (opaqueTypes.length > 1 ? `${type} ${formatShare(share)}` : type));
  const more = opaqueTypes.length > types.length ? ` and ${opaqueTypes.length - types.length} more` : '';
  return `${opaqueIsEstimate ? 'About ' : ''}${formatShare(opaqueBytes / bytes)} of the bytes are opaque keys and values (${types.join(', ')}${more}).`;
}

/** What was looked for, if nothing was found, and in any case what could not be seen. */
export function describeCoverage(report: Report): string | undefined {
  const { findings, coverage, packetsNotRead, totals, memberTraffic } = report;
  const unanswered = totals.unanswered + (memberTraffic?.totals.unanswered ?? 0);
  const { checked, notChecked, bytes, undecodedBytes } = coverage;
  const isClear = gravest(findings).length === 0;
  const share = undecodedBytes / bytes;
  const unread = sum(packetsNotRead, ({ packets }) => packets);
  const part = share > 0.5 ? 'in the part that was decoded, ' : '';
  const looked = !hasMessages(report)
    ? 'No message was decoded, so only connection attempts and TLS alerts were checked.'
    : `${findings.length === 0 ? 'No findings' : 'No warnings'} ${part}in ${checked.length} checks: ${CHECKED}. What is poor throughout shows only if it is extreme or has healthy peers.`;
  const sentences = [
    isClear && looked,
    undecodedBytes > 0
      ? `${share < 0.001 ? 'Under 0.1%' : formatShare(share)} of the bytes (${formatBytes(undecodedBytes)} of ${formatBytes(bytes)}) were not decoded.`
      : isClear &&
        bytes > 0 &&
        `All ${formatBytes(bytes)} ${report.notDecoded.length > 0 || coverage.opaqueBytes > 0 ? 'are in messages, of which some were decoded only in part' : 'were decoded'}.`,
    describeOpaque(coverage),
    isClear && unanswered > 0 && `The input does not show what became of ${counted(unanswered, 'request')}.`,
    isClear && unread > 0 && `${counted(unread, 'packet')} could not be read.`,
    notChecked.length > 0 && `Not checked: ${notChecked.join('; ')}.`,
  ];
  return sentences.filter(Boolean).join(' ') || undefined;
}

export function coverageLines(report: Report, width: number): Span[][] {
  const { findings, coverage } = report;
  const tone = findings.length === 0 && hasMessages(report) && coverage.undecodedBytes === 0 ? 'ok' : 'plain';
  const text = describeCoverage(report);
  return text ? wrap(printable(text), width).map((line) => [span(line, tone)]) : [];
}
