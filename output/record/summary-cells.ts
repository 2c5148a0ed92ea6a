import type { Value } from '../../dissectors/engine/value.ts';
import { preview, type SketchSink, sketch } from '../../records/text/preview.ts';
import { clip, widthOf } from '../../records/text/terminal-text.ts';
import type { TextBuffer } from '../text/text-buffer.ts';

export function writeText(line: TextBuffer, text: string, most: number): number {
  if (text.length <= most && line.plain(text)) return text.length;
  const shown = clip(text, most);
  line.text(shown);
  return widthOf(shown);
}

/** Writes what `preview` would give. Most values are short and need no escapes, and those are just copied. */
export class Previews implements SketchSink {
  room = 0;
  private line: TextBuffer | undefined;

  constructor(private readonly width: number) {}

  write(line: TextBuffer, value: Value, isNumeral: boolean): void {
    const start = line.length;
    this.line = line;
    this.room = this.width;
    sketch(value, this, isNumeral);
    if (this.room >= 0) return;
    line.cut(start);
    line.text(preview(value, this.width, isNumeral));
  }

  add(text: string): void {
    this.room = text.length <= this.room && this.line?.plain(text) ? this.room - text.length : -1;
  }

  addQuoted(text: string): void {
    const left = this.room - text.length - 2;
    this.room = left >= 0 && this.line?.quoted(text, false) ? left : -1;
  }
}
