/** The words for a record's tree, in the tree format and in the UI. */

import type { Diagnostic } from '../../dissectors/engine/message.ts';
import { type Bit, DERIVED, meaningOf, pathTo, type TreeNode } from '../../dissectors/engine/tree.ts';
import { hexNumber } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { preview } from '../../records/text/preview.ts';
import { counted, formatMicros } from '../../records/text/quantities.ts';
import { clip } from '../../records/text/terminal-text.ts';
import { isoTime } from '../../records/text/time.ts';
import { SEVERITY_TONES, type Span, span } from '../text/tone.ts';
import { outcomeOf, toneOf } from './summary-text.ts';

export const LONGEST_NAME = 80;
export const LONGEST_COMPOSITE = 60;

export function headline(record: TrafficRecord): Span[] {
  const { kind, message, op, request, latencyUs, size } = record;
  const dialect = message.dialect ? ` (${message.dialect} dialect)` : '';
  let facts = size === undefined ? '' : `, ${counted(size, 'byte')}`;
  if (request) facts += `, request #${request.n}`;
  if (latencyUs !== undefined) facts += `, after ${formatMicros(latencyUs)}`;
  return [
    span(`#${record.n} ${record.protocol}${dialect} ${kind}${op ? ` ${clip(op, LONGEST_NAME)}` : ''}`, 'strong'),
    span(kind === 'response' && message.status ? ` ${outcomeOf(record)}` : '', toneOf(record)),
    span(facts && ` ${facts.slice(1)}`, 'dim'),
  ];
}

/** The record's time and endpoints. Empty for bare bytes. */
export function whereabouts({ at, src, dst, connection }: TrafficRecord, time = isoTime(at)): string {
  const parts = [
    time,
    at.packet && `packet ${at.packet}`,
    src && `conn ${connection.conn}  ${src} → ${dst}`,
    connection.clientName && `client ${connection.clientName}`,
  ];
  return parts.filter(Boolean).join('  ');
}

/** For the numbers that are shown in hex. */
export function hexValueOf({ field, value, offset, size }: TreeNode): string | undefined {
  const isHex = typeof value === 'number' && (field.hex || field.bits);
  return isHex ? hexNumber(value, offset === DERIVED ? 8 : 2 * Math.min(4, size)) : undefined;
}

/** Its children show all of its value, so its own line has only a sketch. A text is not made of parts. */
export function isComposite({ value, children }: TreeNode): boolean {
  return typeof value !== 'string' && Boolean(children?.length);
}

export function describeNode(node: TreeNode, valueWidth: number): Span[] {
  const { field, value, label } = node;
  const spans = [span(label === undefined ? field.key : clip(label, LONGEST_NAME), 'name')];
  const inHex = hexValueOf(node);
  if (inHex) spans.push(span(`: ${inHex}`));
  else if (value !== undefined) {
    spans.push(
      span(
        `: ${preview(value, isComposite(node) ? Math.min(valueWidth, LONGEST_COMPOSITE) : valueWidth, node.isNumeral)}`,
      ),
    );
  }
  const meaning = meaningOf(node);
  if (meaning) spans.push(span(` (${clip(meaning, valueWidth)})`, 'dim'));
  return spans;
}

/** As Wireshark draws a flag: `.... ..1. name: set`. */
export function describeBit({ name, mask, value }: Bit, size: number): Span[] {
  const places = Array.from({ length: 8 * Math.min(4, Math.max(1, size)) }, (_, place) =>
    (mask >>> place) & 1 ? Number(value) : '.',
  );
  const picture = places
    .reverse()
    .join('')
    .replace(/.{4}(?!$)/g, '$& ');
  const key = name.slice(name.lastIndexOf('.') + 1);
  return [span(`${picture} `, 'dim'), span(`${key}: ${value ? 'set' : 'not set'}`, value ? 'plain' : 'dim')];
}

export function describeDiagnostic({ severity, code, text, fix }: Diagnostic): Span[] {
  const remedy = fix ? `; should be ${fix.replace(/..(?!$)/g, '$& ')}` : '';
  return [span(`! ${severity}: ${clip(text + remedy, 2000)}`, SEVERITY_TONES[severity]), span(` [${code}]`, 'dim')];
}

/** Each diagnostic under the innermost node that holds its bytes; those of the whole message under `undefined`. */
export function placeDiagnostics(record: TrafficRecord): Map<TreeNode | undefined, Diagnostic[]> {
  const placed = new Map<TreeNode | undefined, Diagnostic[]>();
  const tree = record.openedTree();
  for (const diagnostic of record.diagnostics) {
    const { offset, size = 0 } = diagnostic;
    const node = offset === undefined || offset + size === 0 ? undefined : nodeFor(tree, offset, size);
    placed.set(node, [...(placed.get(node) ?? []), diagnostic]);
  }
  return placed;
}

function nodeFor(tree: readonly TreeNode[], offset: number, size: number): TreeNode | undefined {
  // Bytes that span several fields, or that are missing at the end, go with the field where the trouble begins.
  return pathTo(tree, offset, size).at(-1) ?? pathTo(tree, offset, 1).at(-1) ?? pathTo(tree, offset - 1, 1).at(-1);
}
