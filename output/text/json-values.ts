import { plainFields, plainValue, type TreeNode } from '../../dissectors/engine/tree.ts';
import type { Value, ValueObject } from '../../dissectors/engine/value.ts';
import { piecesOf } from '../../records/text/terminal-text.ts';
import { digitsIn, Phrase, type TextBuffer } from './text-buffer.ts';

const RAW_CONTROLS = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
/** Beyond this length the runtime copies a string faster than we do. */
const LONGEST_COPIED = 256;
/** A longer text is escaped piece by piece, so that no second copy of it is made on the heap. */
const PIECE = 2 ** 16;
// biome-ignore format: a row of characters
export const MARK = { openObject: 0x7b, closeObject: 0x7d, openList: 0x5b, closeList: 0x5d, comma: 0x2c, colon: 0x3a, quote: 0x22 } as const;

/** JSON that is safe to print on a terminal. */
export function stringify(value: unknown): string {
  return JSON.stringify(value).replace(
    RAW_CONTROLS,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function writeString(out: TextBuffer, text: string): void {
  if (text.length <= LONGEST_COPIED && out.quoted(text)) return;
  out.mark(MARK.quote);
  for (const piece of piecesOf(text, PIECE)) out.text(stringify(piece).slice(1, -1));
  out.mark(MARK.quote);
}

function writeNumber(out: TextBuffer, number: number): void {
  if (number >>> 0 === number) out.digits(number, digitsIn(number));
  else out.plain(Number.isFinite(number) ? `${number}` : 'null');
}

/** Writes what `stringify` would give. */
export function writeValue(out: TextBuffer, value: Value): void {
  if (typeof value === 'string') writeString(out, value);
  else if (typeof value === 'number') writeNumber(out, value);
  else if (typeof value !== 'object' || value === null) out.plain(`${value}`);
  else if (Array.isArray(value)) writeList(out, value, writeValue);
  else writeObject(out, value);
}

export function writeList<Item>(
  out: TextBuffer,
  items: readonly Item[],
  write: (out: TextBuffer, item: Item) => void,
): void {
  out.mark(MARK.openList);
  for (let i = 0; i < items.length; i++) {
    if (i > 0) out.mark(MARK.comma);
    write(out, items[i] as Item);
  }
  out.mark(MARK.closeList);
}

function writeObject(out: TextBuffer, object: ValueObject): void {
  let before: number = MARK.openObject;
  for (const name in object) {
    out.mark(before);
    before = MARK.comma;
    writeString(out, name);
    out.mark(MARK.colon);
    writeValue(out, object[name] as Value);
  }
  if (before === MARK.openObject) out.mark(before);
  out.mark(MARK.closeObject);
}

/** By `Field.keyNumber`: the name as the first and as a later member, and the group that it was last seen in. */
const names: ({ readonly first: Phrase; readonly later: Phrase; seenIn: number } | undefined)[] = [];
let groups = 0;

/** Whether each node is one member, under its field's own key. Nearly all groups are so. */
function isRegular(nodes: readonly TreeNode[]): boolean {
  const group = ++groups;
  for (const { field, label } of nodes) {
    if (field.shape === 'framing') continue;
    const name = names[field.keyNumber] ?? learnName(field.keyNumber, stringify(field.key));
    if (name.seenIn === group || label !== undefined || field.shape === 'inline') return false;
    name.seenIn = group;
  }
  return true;
}

function learnName(number: number, quoted: string): NonNullable<(typeof names)[number]> {
  while (names.length < number) names.push(undefined);
  names[number] = { first: new Phrase(`{${quoted}:`), later: new Phrase(`,${quoted}:`), seenIn: 0 };
  return names[number];
}

/** Writes what `plainFields` would give, without making the objects. */
export function writeFields(out: TextBuffer, nodes: readonly TreeNode[]): void {
  if (!isRegular(nodes)) {
    writeObject(out, plainFields(nodes));
    return;
  }
  const start = out.length;
  for (const node of nodes) {
    const { field, value, children } = node;
    const name = names[field.keyNumber];
    if (field.shape === 'framing' || name === undefined) continue;
    out.phrase(out.length === start ? name.first : name.later);
    if (value === undefined && children && field.shape !== 'list') writeFields(out, children);
    else writeValue(out, value ?? plainValue(node));
  }
  if (out.length === start) out.mark(MARK.openObject);
  out.mark(MARK.closeObject);
}
