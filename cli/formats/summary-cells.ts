import { type SketchSink, sketch } from '../../analysis/display/sketch.ts';
import { clip, preview, widthOf } from '../../analysis/display/text.ts';
import { Phrase, type TextBuffer } from '../../analysis/display/text-buffer.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Value } from '../../dissectors/engine/value.ts';

const MOST_REMEMBERED = 1000;

export function writeText(line: TextBuffer, text: string, most: number): number {
  if (text.length <= most && line.plain(text)) return text.length;
  const shown = clip(text, most);
  line.text(shown);
  return widthOf(shown);
}

/** Writes texts that recur, such as the names of operations. */
export class Names {
  private readonly known = new BoundedMap<string, { phrase: Phrase; width: number }>(MOST_REMEMBERED);
  private latestText = '';
  private latest = { phrase: new Phrase(''), width: 0 };

  constructor(private readonly most: number) {}

  /** Gives the columns that the text takes. */
  write(line: TextBuffer, text: string): number {
    if (text !== this.latestText) {
      this.latest = this.known.get(text) ?? this.learn(text);
      this.latestText = text;
    }
    line.phrase(this.latest.phrase);
    return this.latest.width;
  }

  private learn(text: string): Names['latest'] {
    const shown = clip(text, this.most);
    const cell = { phrase: new Phrase(shown), width: widthOf(shown) };
    if (text.length <= this.most) this.known.set(text, cell);
    return cell;
  }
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
