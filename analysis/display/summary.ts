import type { Moment } from '../../capture/stream.ts';
import type { Diagnostic, Kind } from '../../dissectors/engine/message.ts';
import type { TrafficRecord } from '../record.ts';
import { isoSecond } from '../time.ts';
import { clip, preview } from './text.ts';
import type { Tone } from './tone.ts';

/** The words for a record on one line, in the summary format and in the UI's list. */

export const KIND_MARKS: Readonly<Record<Kind, string>> = { request: '→', response: '←', event: '*', notice: '!' };

let clockSecond = Number.NaN;
let clockText = '';

/** The time of day in UTC, to the microsecond. */
export function clock({ seconds, nanos }: Moment): string {
  if (seconds !== clockSecond) {
    const second = isoSecond(seconds);
    if (!second) return '';
    clockSecond = seconds;
    clockText = `${second.slice(-8)}.`;
  }
  const micros = (nanos / 1000) | 0;
  return clockText + THREE_DIGITS[(micros / 1000) | 0] + THREE_DIGITS[micros % 1000];
}

const THREE_DIGITS = Array.from({ length: 1000 }, (_, number) => `${number}`.padStart(3, '0'));

export function outcomeOf({ kind, message }: TrafficRecord): string {
  if (kind === 'event' || kind === 'notice') return kind;
  return message.status === 'error' ? 'ERROR' : (message.status ?? '');
}

export function toneOf({ kind, message }: TrafficRecord): Tone {
  if (kind === 'event') return 'event';
  if (message.status === 'error') return 'error';
  return kind === 'notice' || message.status === 'miss' ? 'warning' : message.status ? 'ok' : 'plain';
}

const SEVERITY_RANKS = { info: 0, warning: 1, error: 2 } as const;

export function gravest(diagnostics: readonly Diagnostic[]): Diagnostic | undefined {
  let found: Diagnostic | undefined;
  for (const diagnostic of diagnostics)
    if (!found || SEVERITY_RANKS[diagnostic.severity] > SEVERITY_RANKS[found.severity]) found = diagnostic;
  return found;
}

const LONGEST_TEXT = 240;

/** The error, the value in at most `valueWidth` columns, and the gravest diagnostic. */
export function detailOf(record: TrafficRecord, valueWidth: number): string {
  const { error, value, facts } = record.message;
  let content = '';
  if (error !== undefined) content = clip(error, LONGEST_TEXT);
  else if (value !== undefined) content = preview(value, valueWidth);
  else if (facts?.entries) content = `(${facts.entries.length} ${facts.entries.length === 1 ? 'key' : 'keys'})`;

  const { diagnostics } = record;
  const diagnostic = diagnostics.length > 0 && gravest(diagnostics);
  if (!diagnostic) return content;
  const text = clip(diagnostic.text, LONGEST_TEXT) + (diagnostics.length > 1 ? ` (+${diagnostics.length - 1})` : '');
  if (record.kind === 'notice') return text;
  return `${content && `${content} `}[${diagnostic.category === 'malformed' ? 'malformed' : diagnostic.severity}: ${text}]`;
}
