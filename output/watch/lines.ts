/** The events of `watch` as lines of text. */

import { sum } from '../../analysis/numbers.ts';
import type { IntervalCounts } from '../../analysis/report.ts';
import { problemOf } from '../../dissectors/engine/catalogue.ts';
import { STREAM } from '../../records/problems.ts';
import {
  counted,
  formatBytes,
  formatCount,
  formatMicros,
  formatRate,
  formatShare,
} from '../../records/text/quantities.ts';
import { printable } from '../../records/text/terminal-text.ts';
import { SEVERITY_TONES, type Span, span } from '../text/tone.ts';
import type { FindingEvent } from './finding-events.ts';
import type { IntervalEvent } from './interval-types.ts';

const MOST_REASONS = 2;

const stamp = (iso: string | undefined, type: string): string =>
  `${iso ? `${iso.replace(/\.\d+Z$/, 'Z')} ` : ''}${type.padEnd(8)} `;

/** In its two largest units, as `42s`, `3m05s` or `2d04h`. */
export function formatAge(micros: number): string {
  const seconds = Math.max(0, Math.round(micros / 1e6));
  const inUnits = (large: number, small: number, [first, second]: string): string =>
    `${Math.floor(seconds / large)}${first}${`${Math.floor((seconds % large) / small)}`.padStart(2, '0')}${second}`;
  if (seconds < 60) return `${seconds}s`;
  return seconds < 3600
    ? inUnits(60, 1, 'ms')
    : seconds < 86_400
      ? inUnits(3600, 60, 'hm')
      : inUnits(86_400, 3600, 'dh');
}

export function findingLine({ type, time, id, replacedBy, finding, effects, recording }: FindingEvent): Span[] {
  const codes = [...new Set(effects.map(({ code }) => code))];
  const then = codes.length > 0 ? ` (then ${codes.join(', ')})` : '';
  const goesOn = replacedBy === undefined ? '' : `goes on as [${replacedBy}]. `;
  const text = `${goesOn}${finding.text}${then}`;
  return [
    span(stamp(time, type), 'strong'),
    span(`[${id}] ${finding.severity} ${finding.code}: `, type === 'opened' ? SEVERITY_TONES[finding.severity] : 'ok'),
    span(printable(recording ? `${text.replace(/\.$/, '')}. Packets: ${recording}` : text)),
  ];
}

/** As `3 records not fully decoded (a, b and others)`. */
function countWithReasons(
  rows: IntervalEvent['notDecoded'],
  noun: string,
  fate: string,
  by: 'code' | 'protocol',
): string[] {
  if (rows.length === 0) return [];
  const reasons = [...new Set(rows.map((row) => row[by]))];
  const named = `${reasons.slice(0, MOST_REASONS).join(', ')}${reasons.length > MOST_REASONS ? ' and others' : ''}`;
  return [
    `${counted(
      sum(rows, ({ count }) => count),
      noun,
    )} ${fate} (${named})`,
  ];
}

const isOfOtherProtocol = ({ code }: { readonly code: string }): boolean => code === STREAM.otherProtocol.code;

/** What gridtap could not see, if anything. */
export function describeLosses({ dropped, notDecoded }: Pick<IntervalEvent, 'dropped' | 'notDecoded'>): string[] {
  // A value that only its class can read hides no incident.
  const undecoded = notDecoded.filter((row) => !isOfOtherProtocol(row) && problemOf(row)?.severity !== 'info');
  const amounts = [
    dropped.packets > 0 && counted(dropped.packets, 'packet'),
    dropped.bytes > 0 && formatBytes(dropped.bytes),
  ].filter(Boolean);
  return [
    ...(amounts.length > 0 ? [`${amounts.join(' and ')} dropped`] : []),
    ...countWithReasons(notDecoded.filter(isOfOtherProtocol), 'connection', 'not decoded', 'protocol'),
    ...countWithReasons(undecoded, 'record', 'not fully decoded', 'code'),
  ];
}

/** The trouble comes first, so that a narrow screen keeps it. */
export function figurePhrases(figures: IntervalCounts): Span[] {
  const { errors, unanswered, waiting, longestWaitUs = 0, hitRatio, latencyUs, events, bytes } = figures;
  return [
    errors > 0 && span(counted(errors, 'error'), 'error'),
    waiting > 0 && span(`${formatCount(waiting)} waiting up to ${formatMicros(longestWaitUs)}`, 'warning'),
    unanswered > 0 && span(`${formatCount(unanswered)} unanswered`, 'warning'),
    hitRatio !== undefined && span(`${formatShare(hitRatio)} hits`),
    latencyUs && span(`p50 ${formatMicros(latencyUs.p50)}`),
    latencyUs && span(`p99 ${formatMicros(latencyUs.p99)}`),
    latencyUs && span(`max ${formatMicros(latencyUs.max)}`),
    events > 0 && span(counted(events, 'event')),
    bytes > 0 && span(formatBytes(bytes)),
  ].filter((phrase) => typeof phrase === 'object');
}

export function joined(phrases: readonly Span[]): Span[] {
  return phrases.flatMap((phrase, index) => (index > 0 ? [span(', '), phrase] : [phrase]));
}

export function intervalLine(event: IntervalEvent): Span[] {
  const { start, end, requests, messages, memberMessages, openFindings } = event;
  const micros = start && end ? 1000 * (Date.parse(end) - Date.parse(start)) : 0;
  const length = micros === 0 ? '' : ` in ${micros % 1e6 === 0 ? formatAge(micros) : formatMicros(micros)}`;
  const rate = requests > 0 && micros >= 1e6 ? ` (${formatRate((1e6 * requests) / micros)})` : '';
  const phrases = [
    span(messages + memberMessages === 0 ? `no message${length}` : `${counted(requests, 'request')}${length}${rate}`),
    ...figurePhrases(event),
    ...(memberMessages > 0 ? [span(`${counted(memberMessages, 'message')} between members`)] : []),
    ...describeLosses(event).map((text) => span(text, 'warning')),
    ...(openFindings > 0 ? [span(`${counted(openFindings, 'finding')} open`, 'warning')] : []),
  ];
  return [span(stamp(end, 'interval'), 'dim'), ...joined(phrases)];
}
