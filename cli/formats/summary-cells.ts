import { type SketchSink, sketch } from '../../analysis/display/sketch.ts';
import { clip, preview, widthOf } from '../../analysis/display/text.ts';
import type { TextBuffer } from '../../analysis/display/text-buffer.ts';
import type { Value } from '../../dissectors/engine/value.ts';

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

  write(line: TextBuffer, value: Value): void {
    const start = line.length;
    this.line = line;
    this.room = this.width;
    sketch(value, this);
    if (this.room >= 0) return;
    line.cut(start);
    line.text(preview(value, this.width));
  }

  add(text: string): void {
    this.room = text.length <= this.room && this.line?.plain(text) ? this.room - text.length : -1;
  }
}
