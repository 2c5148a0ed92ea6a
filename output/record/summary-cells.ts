import type { Value } from '../../dissectors/engine/value.ts';
import { memberLead, preview, type SketchSink, sketch } from '../../records/text/preview.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { clip, widthOf } from '../../records/text/terminal-text.ts';
import { Phrases } from '../text/phrases.ts';
import { Phrase, type TextBuffer } from '../text/text-buffer.ts';

const LONGEST_KEPT_NAME = 64;
const ELLIPSIS = new Phrase('…');
export const LATENCY_WIDTH = 6;
/** A latency is shown with three digits. For each power of ten: its text, and where they stand in it. */
const LATENCY_FORMS = [' ###µs', '#.##ms', '##.#ms', ' ###ms', ' #.##s', ' ##.#s', '  ###s'].map((text) => ({
  phrase: new Phrase(text.replaceAll('#', ' ')),
  places: [...text.matchAll(/#/g)].map(({ index }) => index) as [number, number, number],
}));

/** Writes what `formatMicros` gives, aligned to the right. */
export function writeLatency(line: TextBuffer, micros: number): void {
  let decade = 0;
  let unit = 1;
  for (; micros > 999.5 * unit && decade < LATENCY_FORMS.length; unit *= 10) decade++;
  const digits = Math.round(micros / unit);
  // Which way a half is rounded depends on its binary form.
  const form = micros < 0 || digits - micros / unit === 0.5 ? undefined : LATENCY_FORMS[decade];
  if (form === undefined) {
    line.text(formatMicros(micros).padStart(LATENCY_WIDTH));
    return;
  }
  const start = line.length;
  line.phrase(form.phrase);
  if (digits >= 100) line.fillInDigit(start + form.places[0], (digits / 100) | 0);
  if (digits >= 10) line.fillInDigit(start + form.places[1], ((digits / 10) | 0) % 10);
  line.fillInDigit(start + form.places[2], digits % 10);
}

export function writeText(line: TextBuffer, text: string, most: number): number {
  if (text.length <= most && line.plain(text)) return text.length;
  const shown = clip(text, most);
  line.text(shown);
  return widthOf(shown);
}

/** Writes what `preview` would give. Most values need no escapes, and those are just copied. */
export class Previews implements SketchSink {
  room = 0;
  private isPlain = true;
  private readonly firstNames = new Phrases<string>();
  private readonly laterNames = new Phrases<string>();

  constructor(
    private readonly line: TextBuffer,
    private readonly width: number,
  ) {}

  /** Says whether it wrote all of the value. */
  write(value: Value, isNumeral: boolean): boolean {
    const { line } = this;
    const start = line.length;
    this.room = this.width;
    this.isPlain = true;
    sketch(value, this, isNumeral);
    if (this.room >= 0) return true;
    line.cut(this.isPlain ? start + this.width - 1 : start);
    if (this.isPlain) {
      line.phrase(ELLIPSIS);
      return false;
    }
    const text = preview(value, this.width, isNumeral);
    line.text(text);
    return !text.endsWith('…');
  }

  add(text: string): void {
    const { room } = this;
    if (room < 0) return;
    this.isPlain = this.line.plain(text.length > room ? text.slice(0, room + 1) : text);
    this.room = this.isPlain ? room - text.length : -1;
  }

  addQuoted(text: string): void {
    if (text.length + 2 > this.room) for (const part of ['"', text, '"']) this.add(part);
    else {
      this.isPlain = this.line.quoted(text, false);
      this.room = this.isPlain ? this.room - text.length - 2 : -1;
    }
  }

  addName(name: string, isFirst: boolean): void {
    if (this.room < 0) return;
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
