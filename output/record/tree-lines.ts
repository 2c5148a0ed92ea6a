import type { Field } from '../../dissectors/engine/catalogue.ts';
import type { TreeNode } from '../../dissectors/engine/tree.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import type { Phrase } from '../text/text-buffer.ts';

const SLOT_BITS = 12;
const LONGEST_TEXT = 58;
/** A request and its reply share some values that never come again. */
const SIGHTINGS_TO_KEEP = 4;

/** All that decides the text of a node's line. */
export class Line {
  phrase: Phrase | undefined;
  private sightings = 0;
  private field: Field | undefined;
  private offset = 0;
  private size = 0;
  private layout = 0;
  private value: Value | undefined;
  private isNumeral = false;
  private label: string | undefined;
  private meaning: string | undefined;

  get isWorthKeeping(): boolean {
    return this.sightings >= SIGHTINGS_TO_KEEP;
  }

  /** Becomes the line of this node, unless it already is. */
  see({ field, offset, size, value, isNumeral, label, meaning }: TreeNode, layout: number): this {
    const isSamePlace = field === this.field && offset === this.offset && size === this.size && layout === this.layout;
    if (
      isSamePlace &&
      value === this.value &&
      isNumeral === this.isNumeral &&
      label === this.label &&
      meaning === this.meaning
    ) {
      if (!this.phrase) this.sightings++;
      return this;
    }
    this.phrase = undefined;
    this.sightings = 1;
    this.field = field;
    this.offset = offset;
    this.size = size;
    this.layout = layout;
    this.value = value;
    this.isNumeral = isNumeral;
    this.label = label;
    this.meaning = meaning;
    return this;
  }
}

const isShort = (text: string | undefined): boolean => text === undefined || text.length <= LONGEST_TEXT;

/** Most lines of a tree are word for word those of an earlier one. It forgets by overwriting, so its size is fixed. */
export class RecentLines {
  private readonly slots = new Array<Line | undefined>(2 ** SLOT_BITS).fill(undefined);

  /** Nothing for a line that is long or holds a composite. `layout` stands for its indentation. */
  of(node: TreeNode, layout: number): Line | undefined {
    const { field, offset, size, value } = node;
    let content = 0;
    if (typeof value === 'number') content = value | 0;
    else if (typeof value === 'string' && isShort(value)) content = value.charCodeAt(value.length >> 1) | 0;
    else if (value && value !== true) return undefined;
    if (!isShort(node.label) || !isShort(node.meaning)) return undefined;
    const place = (field.keyNumber << 20) ^ (size << 10) ^ offset;
    const slot = Math.imul(Math.imul(place, 0x85ebca6b) ^ content, 0x9e3779b1) >>> (32 - SLOT_BITS);
    this.slots[slot] ??= new Line();
    return this.slots[slot].see(node, layout);
  }
}
