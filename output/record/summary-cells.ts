import type { Value } from '../../dissectors/engine/value.ts';
import { memberLead, preview, type SketchSink, sketch } from '../../records/text/preview.ts';
import { clip, widthOf } from '../../records/text/terminal-text.ts';
import { Phrases } from '../text/phrases.ts';
import type { TextBuffer } from '../text/text-buffer.ts';

const LONGEST_KEPT_NAME = 64;

export function writeText(line: TextBuffer, text: string, most: number): number {
  if (text.length <= most && line.plain(text)) return text.length;
  const shown = clip(text, most);
  line.text(shown);
  return widthOf(shown);
}

/** Writes what `preview` would give. Most values are short and need no escapes, and those are just copied. */
export class Previews implements SketchSink {
  room = 0;
  private readonly firstNames = new Phrases<string>();
  private readonly laterNames = new Phrases<string>();

  constructor(
    private readonly line: TextBuffer,
    private readonly width: number,
  ) {}

  write(value: Value, isNumeral: boolean): void {
    const { line } = this;
    const start = line.length;
    this.room = this.width;
    sketch(value, this, isNumeral);
    if (this.room >= 0) return;
    line.cut(start);
    line.text(preview(value, this.width, isNumeral));
  }

  add(text: string): void {
    this.room = text.length <= this.room && this.line.plain(text) ? this.room - text.length : -1;
  }

  addQuoted(text: string): void {
    const left = this.room - text.length - 2;
    this.room = left >= 0 && this.line.quoted(text, false) ? left : -1;
  }

  addName(name: string, isFirst: boolean): void {
    const names = isFirst ? this.firstNames : this.laterNames;
    const known = names.get(name);
    if (known !== undefined) {
      this.line.phrase(known);
      this.room -= known.size;
      return;
    }
    const lead = memberLead(name, isFirst);
    this.add(lead);
    // A name that needs escapes makes `room` negative, and is not cached.
    if (this.room >= 0 && name.length <= LONGEST_KEPT_NAME && !names.isFull) names.keep(name, lead);
  }
}
