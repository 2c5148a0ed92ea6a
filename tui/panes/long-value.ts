/** A value that does not fit on its line, in rows. */

import type { TreeNode } from '../../dissectors/engine/tree.ts';
import { memberLead, sketch } from '../../records/text/preview.ts';
import { printable, widthOf } from '../../records/text/terminal-text.ts';

const [NEWLINE, SPACE, TILDE] = [0x0a, 0x20, 0x7e];

/** A text as it is, and anything else as its line begins. */
function wholeText({ value = '', isNumeral }: TreeNode): string {
  if (typeof value === 'string') return value;
  let text = '';
  const add = (part: string): void => {
    text += part;
  };
  const addName = (name: string, isFirst: boolean): void => add(memberLead(name, isFirst));
  sketch(value, { room: 0, add, addName, addQuoted: (part) => add(`"${part}"`) }, isNumeral);
  return text;
}

/** It finds only where the rows begin. A row's text is made when it is drawn. */
export class LongValue {
  private readonly text: string;
  private readonly starts = [0];
  private readonly widths = new Map<number, number>();

  constructor(node: TreeNode, width: number, mostRows: number) {
    this.text = wholeText(node);
    for (let at = 0; at < this.text.length && this.rows < mostRows; this.starts.push(at)) at = this.endOfRow(at, width);
  }

  get rows(): number {
    return this.starts.length - 1;
  }

  /** The characters for which there were no more rows. */
  get leftOut(): number {
    return this.text.length - (this.starts.at(-1) as number);
  }

  row(index: number): string {
    return printable(this.text.slice(this.starts[index], this.starts[index + 1]).replace(/\r?\n$/, ''));
  }

  /** Behind a line break, or else behind the last space that fits. */
  private endOfRow(start: number, width: number): number {
    const { text } = this;
    let behindSpace = 0;
    for (let at = start, used = 0; at < text.length; ) {
      const code = text.codePointAt(at) as number;
      if (code === NEWLINE) return at + 1;
      used += code >= SPACE && code <= TILDE ? 1 : this.widthOf(code);
      if (used > width && at > start) return behindSpace || at;
      at += code > 0xffff ? 2 : 1;
      if (code === SPACE) behindSpace = at;
    }
    return text.length;
  }

  /** At least 1, since a character without width may widen the one before it. */
  private widthOf(code: number): number {
    let width = this.widths.get(code);
    if (width === undefined) {
      width = Math.max(1, widthOf(printable(String.fromCodePoint(code))));
      this.widths.set(code, width);
    }
    return width;
  }
}
