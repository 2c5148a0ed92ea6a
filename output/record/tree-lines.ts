import type { TreeNode } from '../../dissectors/engine/tree.ts';
import type { TextBuffer } from '../text/text-buffer.ts';

const SLOT_BITS = 12;
const SLOTS = 2 ** SLOT_BITS;
const SLOT_SIZE = 128;
/** Offsets within a cache slot. Slots share one array, since separate objects would be slower to fetch than to copy. */
const AT = { field: 0, offset: 4, size: 8, style: 12, number: 16, lineSize: 20, beginningSize: 21, line: 24 } as const;
const LONGEST_LINE = SLOT_SIZE - AT.line;
const LONGEST_TEXT = 58;
/** Codes and short lengths have few values, and each gets a slot. All other values share one slot, so they evict nothing else. */
const FEW = 256;
const FORM = { none: 0, number: 1, text: 2, numeral: 3, other: 4, withMeaning: 8 } as const;

export type Copied = 'nothing' | 'beginning' | 'line';

/**
 * A cache of rendered lines. Most lines of a tree repeat an earlier one, and nearly all repeat its range and name.
 * New lines overwrite old ones, so its size is fixed.
 */
export class RecentLines {
  private readonly slots = new DataView(new ArrayBuffer(SLOTS * SLOT_SIZE));
  private readonly texts = new Array<string>(SLOTS).fill('');
  private readonly meanings = new Array<string>(SLOTS).fill('');
  /** Of the line that is being written. */
  private slot = 0;
  private start = 0;

  constructor(private readonly out: TextBuffer) {}

  /** Writes the cached part of a node's line. `indentation` identifies all the space in front of it. */
  copy(node: TreeNode, indentation: number): Copied {
    const { field, offset, size, value, meaning } = node;
    let form: number = FORM.other;
    let number = 0;
    if (typeof value === 'number') {
      number = value | 0;
      if (number === value) form = FORM.number;
    } else if (typeof value === 'string') form = node.isNumeral ? FORM.numeral : FORM.text;
    else if (value === undefined) form = FORM.none;
    const style = (indentation << 4) | form | (meaning === undefined ? 0 : FORM.withMeaning);
    const code = number < FEW || size === 2 || meaning !== undefined ? number : 0;
    const place = (field.number << 20) ^ (size << 10) ^ offset;
    const slot = Math.imul(Math.imul(place, 0x85ebca6b) ^ code, 0x9e3779b1) >>> (32 - SLOT_BITS);

    const { slots } = this;
    const at = slot * SLOT_SIZE;
    const isSamePlace =
      slots.getInt32(at + AT.field, true) === field.number &&
      slots.getInt32(at + AT.offset, true) === offset &&
      slots.getInt32(at + AT.size, true) === size &&
      slots.getInt32(at + AT.style, true) === style;
    const lineSize = slots.getUint8(at + AT.lineSize);
    const isSameLine =
      isSamePlace &&
      lineSize > 0 &&
      slots.getInt32(at + AT.number, true) === number &&
      (typeof value !== 'string' || value === this.texts[slot]) &&
      (meaning === undefined || meaning === this.meanings[slot]);
    if (isSameLine) {
      this.out.copyIn(slots, at + AT.line, lineSize);
      return 'line';
    }
    if (!isSamePlace) this.occupy(at, node, style);
    return this.begin(slot, number);
  }

  /** Caches the line that `copy` missed, once the caller has written it. */
  keep({ value, meaning }: TreeNode, valueStart: number): void {
    const { slots, slot, start, out } = this;
    const at = slot * SLOT_SIZE;
    if (valueStart - start > LONGEST_LINE) return;
    const isComparable =
      typeof value === 'string' ? value.length <= LONGEST_TEXT : !(slots.getInt32(at + AT.style, true) & FORM.other);
    const isKeptWhole = isComparable && out.length - start <= LONGEST_LINE;
    out.copyOut(start, (isKeptWhole ? out.length : valueStart) - start, slots, at + AT.line);
    slots.setUint8(at + AT.beginningSize, valueStart - start);
    if (!isKeptWhole) return;
    slots.setUint8(at + AT.lineSize, out.length - start);
    if (typeof value === 'string') this.texts[slot] = value;
    if (meaning !== undefined) this.meanings[slot] = meaning;
  }

  private occupy(at: number, { field, offset, size }: TreeNode, style: number): void {
    const { slots } = this;
    slots.setInt32(at + AT.field, field.number, true);
    slots.setInt32(at + AT.offset, offset, true);
    slots.setInt32(at + AT.size, size, true);
    slots.setInt32(at + AT.style, style, true);
    slots.setUint8(at + AT.beginningSize, 0);
  }

  private begin(slot: number, number: number): Copied {
    const { slots, out } = this;
    const at = slot * SLOT_SIZE;
    const beginningSize = slots.getUint8(at + AT.beginningSize);
    this.slot = slot;
    this.start = out.length;
    slots.setInt32(at + AT.number, number, true);
    slots.setUint8(at + AT.lineSize, 0);
    if (beginningSize === 0) return 'nothing';
    out.copyIn(slots, at + AT.line, beginningSize);
    return 'beginning';
  }
}
