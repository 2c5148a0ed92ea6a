/** A record as the rows that Wireshark draws. */

import type { Diagnostic } from '../../dissectors/engine/message.ts';
import { DERIVED, meaningOf, type TreeNode } from '../../dissectors/engine/tree.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { isNumberType } from '../../dissectors/engine/value-types.ts';
import type { Place } from '../../records/extract/byte-places.ts';
import { MEMBERS } from '../../records/filter/members.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { preview, previewKey } from '../../records/text/preview.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { clip } from '../../records/text/terminal-text.ts';
import { detailOf, KIND_MARKS, outcomeOf } from '../record/summary-text.ts';
import { LONGEST_COMPOSITE, LONGEST_NAME, placeDiagnostics } from '../record/tree-text.ts';
import type { Row } from './form.ts';

const MOST_NODES = 20_000;
const MOST_OCCURRENCES = 10_000;
const MOST_DEPTH = 60;
const LONGEST_VALUE = 1000;

/** Wireshark has its own `time`, `ip.src` and the like, and the tree and its diagnostics have rows of their own. */
export const SHOWN_MEMBERS = [...MEMBERS].filter(
  ([name]) => !name.includes('.') && !['time', 'fields', 'diagnostics'].includes(name),
);

/** `isNumeral`: a string stands for a number. */
export function cellOf(value: Value | undefined, isNumeral: boolean, width = LONGEST_VALUE): Row['value'] {
  if (typeof value === 'object' && value !== null) return preview(value, width);
  return isNumeral && typeof value === 'string' && /^-?\d{1,20}$/.test(value) ? BigInt(value) : value;
}

function infoOf(record: TrafficRecord): string {
  const { kind, op, target, key, keyType, waitedUs } = record;
  const words = [
    KIND_MARKS[kind].trim(),
    op && clip(op, LONGEST_NAME),
    target && clip(target, LONGEST_NAME),
    key !== undefined && previewKey(record.opened(key), keyType, LONGEST_COMPOSITE),
    outcomeOf(record),
    waitedUs !== undefined && formatMicros(waitedUs),
    detailOf(record, LONGEST_COMPOSITE),
  ];
  return words.filter(Boolean).join(' ');
}

/** The part of a message's bytes that lies in one place. */
function rangeIn(place: Place | undefined, offset: number, size: number): Row['range'] {
  if (place?.offset === undefined || offset === DERIVED) return undefined;
  const start = Math.max(offset, place.start);
  const end = Math.min(offset + size, place.start + place.size);
  return start < end ? [place.offset + start - place.start, end - start] : undefined;
}

const cutRow = (value: string): Row => ({ kind: 'cut', depth: 1, value });

function memberRows(record: TrafficRecord): Row[] {
  return SHOWN_MEMBERS.flatMap(([name, { get, repeats, typesOf }]) => {
    const found = get(record);
    const types = typesOf?.(record) ?? [];
    const all = found === undefined ? [] : repeats ? (found as Value[]) : [found];
    const rows = all.slice(0, MOST_OCCURRENCES).map((it, index): Row => {
      const type = types[index];
      const value = cellOf(record.opened(it), name === 'id' || (typeof type === 'string' && isNumberType(type)));
      return { kind: 'member', depth: 1, name, value };
    });
    return all.length > rows.length ? [...rows, cutRow(`${all.length - rows.length} more ${name} are left out`)] : rows;
  });
}

/** With `placed`, the whole tree and its diagnostics. Without, only the nodes that have bytes in the place. */
function treeRows(
  record: TrafficRecord,
  place: Place | undefined,
  placed?: ReadonlyMap<TreeNode | undefined, readonly Diagnostic[]>,
): Row[] {
  const rows: Row[] = [];
  const undrawn = new Set(placed?.keys());
  let isCut = false;
  const diagnose = (node: TreeNode | undefined, depth: number): void => {
    undrawn.delete(node);
    for (const { code, text, severity, category, offset = DERIVED, size = 0 } of placed?.get(node) ?? []) {
      const range = rangeIn(place, offset, size);
      rows.push({ kind: 'diagnostic', depth, name: code, range, value: text, note: severity, label: category });
    }
  };
  const visit = (nodes: readonly TreeNode[], depth: number): void => {
    for (const node of nodes) {
      const range = rangeIn(place, node.offset, node.size);
      if (!placed && !range) continue;
      if (depth >= MOST_DEPTH || rows.length >= MOST_NODES) {
        isCut = true;
        return;
      }
      const { field, label, children } = node;
      const value = cellOf(node.value, node.isNumeral, children?.length ? LONGEST_COMPOSITE : LONGEST_VALUE);
      // In a filter, a member's name means the member.
      const kind = MEMBERS.has(field.name) ? 'text' : 'field';
      rows.push({ kind, depth, name: field.name, range, value, note: meaningOf(node), label });
      diagnose(node, depth + 1);
      if (children) visit(children, depth + 1);
    }
  };
  diagnose(undefined, 1);
  visit(record.openedTree(), 1);
  for (const node of undrawn) diagnose(node, 1);
  if (isCut) rows.push(cutRow(`the tree ends at ${MOST_NODES} rows or ${MOST_DEPTH} levels`));
  return rows;
}

/** For the packet in which the message ends. The first row is its heading. */
export function messageRows(record: TrafficRecord, place: Place | undefined): Row[] {
  const tree = treeRows(record, place, placeDiagnostics(record));
  const range = rangeIn(place, 0, record.size ?? 0);
  const note = record.encoded && !range ? (record.connection.encrypted ? 'decrypted' : 'reassembled') : undefined;
  const heading: Row = { kind: 'message', depth: 0, name: record.protocol, range, value: infoOf(record), note };
  return [heading, ...memberRows(record), ...tree];
}

/** For another packet of the message. */
export function partRows(record: TrafficRecord, place: Place): Row[] {
  const value = `[part of ${clip(record.op ?? 'a message', LONGEST_NAME)}]`;
  const range = rangeIn(place, place.start, place.size);
  return [{ kind: 'part', depth: 0, name: record.protocol, range, value }, ...treeRows(record, place)];
}
