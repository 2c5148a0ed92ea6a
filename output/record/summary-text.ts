/** The words for a record on one line, in the summary format and in the UI's list. */

import { problemOf } from '../../dissectors/engine/catalogue.ts';
import type { Diagnostic, Kind } from '../../dissectors/engine/message.ts';
import { isNumberType } from '../../dissectors/engine/value-types.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { preview } from '../../records/text/preview.ts';
import { clip } from '../../records/text/terminal-text.ts';
import type { Tone } from '../text/tone.ts';
import { previewItems } from './summary-bulk.ts';

export const KIND_MARKS: Readonly<Record<Kind, string>> = {
  request: '→',
  response: '←',
  event: '*',
  notice: '!',
  part: ' ',
};

export function outcomeOf({ kind, message }: TrafficRecord): string {
  if (kind === 'notice' || (kind === 'event' && message.status !== 'error')) return kind;
  return message.status === 'error' ? 'ERROR' : (message.status ?? '');
}

export function toneOf({ kind, message }: TrafficRecord): Tone {
  if (message.status === 'error') return 'error';
  if (kind === 'event') return 'event';
  return kind === 'notice' || message.status === 'miss' ? 'warning' : message.status ? 'ok' : 'plain';
}

const SEVERITY_RANKS = { info: 0, warning: 1, error: 2 } as const;

function gravest(diagnostics: readonly Diagnostic[]): Diagnostic | undefined {
  let found: Diagnostic | undefined;
  for (const diagnostic of diagnostics)
    if (!found || SEVERITY_RANKS[diagnostic.severity] > SEVERITY_RANKS[found.severity]) found = diagnostic;
  return found;
}

const LONGEST_TEXT = 240;

/** Whether `detailOf` is the value and nothing else. */
export function hasOnlyValue({ message, streamDiagnostics }: TrafficRecord): boolean {
  return (
    message.value !== undefined &&
    message.error === undefined &&
    !message.diagnostics &&
    !streamDiagnostics &&
    (message.facts === undefined ||
      !(message.facts.applies !== undefined || message.facts.entries || message.facts.items))
  );
}

/** The error, the value in at most `valueWidth` columns, and the gravest diagnostic. */
export function detailOf(record: TrafficRecord, valueWidth: number, diagnostics = record.diagnostics): string {
  const { error, value, valueType, facts } = record.message;
  // A view of one key's entry says more than that entry.
  const items = record.key === undefined || Array.isArray(value) ? record.items : undefined;
  let content = '';
  if (error !== undefined) content = clip(error, LONGEST_TEXT);
  else if (items) {
    content = previewItems(record, items, valueWidth);
    // Beside its keys, a request may have the code to run on them.
    if (record.kind === 'request' && value !== undefined && !Array.isArray(value))
      content = `${preview(record.opened(value), valueWidth)} on ${content}`;
  } else if (value !== undefined) content = preview(record.shownValue ?? null, valueWidth, isNumberType(valueType));
  if (facts?.applies !== undefined) content = `${preview(record.opened(facts.applies), valueWidth)} on ${content}`;

  const diagnostic = diagnostics.length > 0 && gravest(diagnostics);
  if (!diagnostic) return content;
  const cause = diagnostics.find((it) => problemOf(it)?.explainsFaults) ?? diagnostic;
  const text = clip(cause.text, LONGEST_TEXT) + (diagnostics.length > 1 ? ` (+${diagnostics.length - 1})` : '');
  if (record.kind === 'notice') return text;
  return `${content && `${content} `}[${diagnostic.category === 'malformed' ? 'malformed' : diagnostic.severity}: ${text}]`;
}

/** A remark that would stand on many lines. A notice's text is all that it has to say. */
export const isRemark = ({ severity }: Diagnostic, { kind }: TrafficRecord): boolean =>
  severity === 'info' && kind !== 'notice';
