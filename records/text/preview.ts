import type { Value, ValueObject } from '../../dissectors/engine/value.ts';
import { clip } from './terminal-text.ts';

export interface SketchSink {
  /** Characters that it still wants. Below zero, no more of the value is looked at. */
  readonly room: number;
  add(text: string): void;
}

/** A value on one line, unescaped. */
export function sketch(value: Value, sink: SketchSink): void {
  if (typeof value === 'string') {
    sink.add('"');
    sink.add(value);
    sink.add('"');
  } else if (typeof value !== 'object' || value === null) sink.add(`${value}`);
  else if (Array.isArray(value)) sketchList(value, sink);
  else sketchObject(value, sink);
}

function sketchList(items: readonly Value[], sink: SketchSink): void {
  sink.add('[');
  for (let i = 0; i < items.length && sink.room >= 0; i++) {
    if (i > 0) sink.add(', ');
    sketch(items[i] as Value, sink);
  }
  sink.add(']');
}

function sketchObject(object: ValueObject, sink: SketchSink): void {
  const { $type } = object;
  const type = typeof $type === 'string' ? $type.slice($type.lastIndexOf('.') + 1) : '';
  if (type) sink.add(type);
  let members = 0;
  for (const name in object) {
    if (sink.room < 0) return;
    if (name === '$type' && type) continue;
    const member = object[name] as Value;
    if (members === 0 && name === 'hex' && typeof member === 'string') {
      for (const part of ['<', member, '>']) sink.add(part);
      return;
    }
    sink.add(members++ === 0 ? '{' : ', ');
    sink.add(name);
    sink.add(': ');
    sketch(member, sink);
  }
  sink.add(members === 0 ? '{}' : '}');
}

/** A value on one line of at most `width` columns. Only so much of it is looked at. */
export function preview(value: Value, width: number): string {
  const beginning = new Beginning(2 * width);
  sketch(value, beginning);
  return clip(beginning.text, width);
}

/** As `preview`, but a string goes without quotes. */
export function previewKey(key: Value, width: number): string {
  return typeof key === 'string' && key !== '' ? clip(key, width) : preview(key, width);
}

class Beginning implements SketchSink {
  text = '';

  constructor(public room: number) {}

  add(text: string): void {
    if (this.room >= 0) this.text += text.length > this.room ? text.slice(0, this.room + 1) : text;
    this.room -= text.length;
  }
}
