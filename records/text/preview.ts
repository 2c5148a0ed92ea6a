import { asText, type Holder, isHolder, type Value, type ValueObject } from '../../dissectors/engine/value.ts';
import { apparentType, holdsNumber } from '../../dissectors/engine/value-types.ts';
import { readableIn } from './readable.ts';
import { clip } from './terminal-text.ts';

export interface SketchSink {
  /** Characters that it still wants. Below zero, no more of the value is looked at. */
  readonly room: number;
  /** What follows a long, where it must differ from an int. */
  readonly longSuffix?: string;
  add(text: string): void;
  addQuoted(text: string): void;
  /** Adds `memberLead` of the same. */
  addName(name: string, isFirst: boolean): void;
}

export const memberLead = (name: string, isFirst: boolean): string => `${isFirst ? '{' : ', '}${name}: `;

/** A value on one line, unescaped. `isNumeral`: it is a number in the form of a string. */
export function sketch(value: Value, sink: SketchSink, isNumeral: boolean): void {
  if (typeof value === 'string' && !isNumeral) sink.addQuoted(value);
  else if (typeof value === 'string')
    sink.add(sink.longSuffix && /^-?\d+$/.test(value) ? value + sink.longSuffix : value);
  else if (typeof value !== 'object' || value === null) sink.add(`${value}`);
  else if (Array.isArray(value)) sketchList(value, sink);
  else if (isHolder(value)) sketchBytes(value, sink);
  else sketchObject(value, sink);
}

function sketchList(items: readonly Value[], sink: SketchSink): void {
  sink.add('[');
  for (let i = 0; i < items.length && sink.room >= 0; i++) {
    if (i > 0) sink.add(', ');
    sketch(items[i] as Value, sink, typeof items[i] === 'string' && holdsNumber(items, i));
  }
  sink.add(']');
}

const simpleName = (type: string): string => type.slice(type.lastIndexOf('.') + 1);

/** A longer one would leave no room for the fields. */
const LONGEST_TYPE = 20;
const CLASS_NAME = /^[a-z]\w*(?:\.\w+)*\.[A-Z][\w$]*$/;

/** Hash codes and names of classes are the same in many values, or tell nothing of any. */
function isTelling(name: string, member: Value): boolean {
  if (typeof member !== 'string') return member !== null && name !== 'hashCode' && name !== 'hash';
  return member.length < 12 || !CLASS_NAME.test(member);
}

function sketchObject(object: ValueObject, sink: SketchSink): void {
  const { $type } = object;
  const type = typeof $type === 'string' ? shortName($type) : '';
  if (type) sink.add(type);
  let members = 0;
  let others: string[] | undefined;
  for (const name in object) {
    if (sink.room < 0) return;
    if (name === '$type' && type) continue;
    const member = object[name] as Value;
    // The order of JSON's members is the application's own.
    if (!type || isTelling(name, member)) sketchMember(object, name, member, members++ === 0, sink);
    else others = others ? [...others, name] : [name];
  }
  if (others)
    for (const name of others)
      if (sink.room >= 0) sketchMember(object, name, object[name] as Value, members++ === 0, sink);
  sink.add(members === 0 ? '{}' : '}');
}

function sketchMember(object: ValueObject, name: string, member: Value, isFirst: boolean, sink: SketchSink): void {
  sink.addName(name, isFirst);
  sketch(member, sink, typeof member === 'string' && holdsNumber(object, name));
}

function shortName(type: string): string {
  const name = simpleName(type);
  if (name.length <= LONGEST_TYPE || name === type) return name;
  const inner = name.slice(name.lastIndexOf('$') + 1);
  return inner.length <= LONGEST_TYPE ? inner || name : `${inner.slice(0, LONGEST_TYPE - 4)}…`;
}

/** Their content, or else their readable text and then their hex. */
function sketchBytes(holder: Holder, sink: SketchSink): void {
  const { $type, factoryId, classId, $schemaId, hex, content, encoding, guessed, contentError } = holder;
  if (content !== undefined && Array.isArray(encoding)) {
    if (typeof contentError === 'string') sink.add(`(${contentError}) `);
    sink.add(`${encoding.join('+')}${guessed ? '?' : ''} `);
    sketch(content, sink, false);
    return;
  }
  const named = typeof $type === 'string' ? shortName($type) : '';
  const type = factoryId === undefined ? named : `class ${factoryId}/${classId}`;
  sink.add(
    `${type}${$schemaId === undefined ? '' : ` of schema ${$schemaId}`}<${typeof contentError === 'string' ? `${contentError}; ` : ''}`,
  );
  for (const text of readableIn(hex)) {
    sink.addQuoted(text);
    sink.add(' ');
  }
  for (const part of [hex, '>']) sink.add(part);
}

/** A value on one line of at most `width` columns. Only so much of it is looked at. */
export function preview(value: Value, width: number, isNumeral = false): string {
  const beginning = new Beginning(2 * width);
  sketch(value, beginning, isNumeral);
  return clip(beginning.text, width);
}

/** What `previewKey` gives for a key that is no string, and the empty string. */
const OTHER_KEY = /^(?:-?\d+L?|true|false|null|)$|^["\s]|\s$|^[^ :(]*[({[<].*[)}\]>]$/s;

export function isBareKey(key: Value, type: string | undefined): key is string {
  if (typeof key !== 'string' || type !== 'string') return false;
  const last = key.charCodeAt(key.length - 1);
  const endsPlainly = (last >= 0x30 && last <= 0x39) || (last >= 0x61 && last <= 0x7a && key.length > 'false'.length);
  // Most keys begin with a letter and end with a digit or a small letter, and need no closer look.
  const first = key.charCodeAt(0);
  return (endsPlainly && first > 0x39 && first < 0x7f) || !OTHER_KEY.test(key);
}

const LONGEST_NUMBER = `${-Number.MAX_VALUE}`.length;

/** Keys of different types look different: `7`, `7L`, `"7"`, `short(7)`. Other strings go without quotes. */
export function previewKey(key: Value, type: string | undefined, width: number): string {
  if (isBareKey(key, type)) return clip(key, width);
  if (type === 'int' && typeof key === 'number') return width >= LONGEST_NUMBER ? `${key}` : clip(`${key}`, width);
  if (type === 'long' && typeof key !== 'object' && !Number.isNaN(Number(key))) return clip(`${asText(key)}L`, width);
  const isPlain = type === undefined || (type === apparentType(key) && type !== 'double');
  const beginning = new Beginning(2 * width, typeof key === 'object' ? 'L' : undefined);
  sketch(key, beginning, !isPlain);
  return clip(isPlain ? beginning.text : `${simpleName(type)}(${beginning.text})`, width);
}

class Beginning implements SketchSink {
  text = '';

  constructor(
    public room: number,
    readonly longSuffix?: string,
  ) {}

  add(text: string): void {
    if (this.room >= 0) this.text += text.length > this.room ? text.slice(0, this.room + 1) : text;
    this.room -= text.length;
  }

  addQuoted(text: string): void {
    this.add('"');
    this.add(text);
    this.add('"');
  }

  addName(name: string, isFirst: boolean): void {
    this.add(memberLead(name, isFirst));
  }
}
