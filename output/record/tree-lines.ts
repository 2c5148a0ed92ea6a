import type { Field } from '../../dissectors/engine/catalogue.ts';
import { UNDECODED } from '../../dissectors/engine/common.ts';
import type { TreeNode } from '../../dissectors/engine/tree.ts';
import type { Phrase } from '../text/text-buffer.ts';

const SLOT_BITS = 12;
const LONGEST_TEXT = 58;
/** A request and its reply share some values that never come again. */
const SIGHTINGS_TO_KEEP = 4;
const FORM = { none: 0, number: 1, text: 2, numeral: 3 } as const;

/** All that decides the text of a node's line. Each member has one type, which makes comparing quick. */
class Line {
  phrase: Phrase | undefined;
  sightings = 0;
  field: Field = UNDECODED;
  offset = 0;
  size = 0;
  style = 0;
  number = 0;
  text = '';
  meaning = '';

  get isWorthKeeping(): boolean {
    return this.sightings >= SIGHTINGS_TO_KEEP;
  }
}

/** Most lines of a tree are word for word those of an earlier one. It forgets by overwriting, so its size is fixed. */
export class RecentLines {
  private readonly slots = new Array<Line | undefined>(2 ** SLOT_BITS).fill(undefined);

  /** Only for a group, a 32-bit number or a short text. `indentation` stands for all the room in front of it. */
  of(node: TreeNode, indentation: number): Line | undefined {
    const { field, offset, size, value, meaning = '' } = node;
    let form: number = FORM.none;
    let number = 0;
    let text = '';
    if (typeof value === 'number' && (value | 0) === value) {
      form = FORM.number;
      number = value | 0;
    } else if (typeof value === 'string' && value.length > 0 && value.length <= LONGEST_TEXT) {
      form = node.isNumeral ? FORM.numeral : FORM.text;
      number = value.charCodeAt(value.length >> 1);
      text = value;
    } else if (value !== undefined) return undefined;
    if (node.label !== undefined || meaning.length > LONGEST_TEXT) return undefined;

    const place = (field.keyNumber << 20) ^ (size << 10) ^ offset;
    const slot = Math.imul(Math.imul(place, 0x85ebca6b) ^ number, 0x9e3779b1) >>> (32 - SLOT_BITS);
    const line = this.slots[slot] ?? this.add(slot);
    const style = (indentation << 2) | form;
    const isSamePlace = field === line.field && offset === line.offset && size === line.size && style === line.style;
    if (isSamePlace && number === line.number && text === line.text && meaning === line.meaning) {
      if (!line.phrase) line.sightings++;
      return line;
    }
    line.phrase = undefined;
    line.sightings = 1;
    line.field = field;
    line.offset = offset;
    line.size = size;
    line.style = style;
    line.number = number;
    line.text = text;
    line.meaning = meaning;
    return line;
  }

  private add(slot: number): Line {
    this.slots[slot] = new Line();
    return this.slots[slot];
  }
}
