/** Finds the bytes inside a value that no protocol describes, and reads what applications have put there. */

import {
  addMember,
  type Holder,
  holdsBytes,
  isHolder,
  opaqueBytes,
  untypedBytes,
  type Value,
  type ValueObject,
} from '../engine/value.ts';
import { copyMark } from '../engine/value-types.ts';
import { type Layer, LimitReached, Misfit, type Reading } from './layer.ts';
import { LAYERS } from './layers.ts';
import { decodedByUser } from './user-decoder.ts';

const MOST_LAYERS = 8;
/** Serializers write a byte array after its length, in four bytes. */
const LENGTH_SIZE = 4;
const HEX = /^[0-9a-f]*$/;

/** What a value with `hex` gains. */
export interface Opened {
  content?: Value;
  encoding?: string[];
  guessed?: true;
  contentError?: string;
}

/** Opens the contents of one message. Each is read once, however often it is asked for. */
export class Contents {
  private readonly texts = new Map<string, Opened | undefined>();
  private readonly known = new Map<Value, Value>();

  constructor(
    private readonly reading: Reading,
    private readonly target: string | undefined,
  ) {}

  /** The same value if nothing in it can be opened, and otherwise a copy. */
  open(value: Value, depth = 0): Value {
    if (!holdsBytes(value)) return value;
    let opened = this.known.get(value);
    if (opened === undefined) {
      opened = Array.isArray(value) ? this.openItems(value, depth) : this.openMembers(value, depth);
      this.known.set(value, opened);
    }
    return opened;
  }

  /** What a string holds: JSON, or another format whose bytes happen to be text. */
  ofText(text: string, $type = 'string'): Opened | undefined {
    if (!this.texts.has(text)) this.texts.set(text, this.openBytes(Buffer.from(text), { $type }, 0));
    return this.texts.get(text);
  }

  private openItems(items: Value[], depth: number): Value[] {
    const opened = items.map((item) => this.open(item, depth));
    if (opened.every((item, index) => item === items[index])) return items;
    for (const index of items.keys()) copyMark(items, index, opened, index);
    return opened;
  }

  private openMembers(object: ValueObject, depth: number): ValueObject {
    const members = Object.entries(object).map(([name, member]) => [name, this.open(member, depth)] as const);
    const gained = isHolder(object) ? this.openHolder(object, depth) : undefined;
    if (!gained && members.every(([name, member]) => member === object[name])) return object;
    const copy: ValueObject = {};
    for (const [name, member] of members) copyMark(object, name, copy, addMember(copy, name, member));
    return Object.assign(copy, gained);
  }

  private openHolder(holder: Holder, depth: number): Opened | undefined {
    if (holder.hex.length % 2 !== 0 || !HEX.test(holder.hex) || 'content' in holder) return undefined;
    return this.openBytes(Buffer.from(holder.hex, 'hex'), holder, depth);
  }

  private openBytes(bytes: Buffer, holder: ValueObject, depth: number): Opened | undefined {
    const own = depth < MOST_LAYERS ? decodedByUser(bytes, holder, this.target, this.reading) : undefined;
    if (own && 'value' in own) return this.after('decoder', own.value, false, depth);
    const isArray = bytes.length > LENGTH_SIZE && holder.$type !== undefined && beginsWithLength(bytes);
    const found =
      (isArray ? this.read(bytes.subarray(LENGTH_SIZE), holder, depth) : undefined) ?? this.read(bytes, holder, depth);
    return own ? { ...found, contentError: own.error } : found;
  }

  private read(bytes: Buffer, holder: ValueObject | undefined, depth: number): Opened | undefined {
    const verdicts = LAYERS.map((layer) => layer.recognize(bytes, holder));
    const those = (verdict: string): Layer[] => LAYERS.filter((_, index) => verdicts[index] === verdict);
    const [certain, possible] = [those('certain'), those('possible')];
    if (depth >= MOST_LAYERS)
      return certain.length > 0 ? { contentError: `it lies under more than ${MOST_LAYERS} layers` } : undefined;
    let contentError: string | undefined;
    for (const layer of [...certain, ...possible]) {
      const isGuess = !certain.includes(layer);
      const isDoubtful = isGuess && !layer.provesItself;
      try {
        return this.after(layer.name, layer.read(bytes, this.reading, isGuess, holder), isDoubtful, depth);
      } catch (error) {
        if (error instanceof LimitReached && !isDoubtful) return { contentError: `${layer.name}: ${error.message}` };
        if (!(error instanceof Misfit || error instanceof LimitReached)) throw error;
        if (!isGuess) contentError ??= `${layer.name}: ${error.message}`;
      }
    }
    return contentError === undefined ? undefined : { contentError };
  }

  /** Goes on with what a layer has given. */
  private after(name: string, result: Buffer | Value, isGuess: boolean, depth: number): Opened {
    const inner = Buffer.isBuffer(result) ? this.read(result, undefined, depth + 1) : undefined;
    const content = Buffer.isBuffer(result)
      ? (inner?.content ?? shownBytes(result, inner))
      : this.open(result, depth + 1);
    const opened: Opened = { content, encoding: [name, ...(inner?.encoding ?? [])] };
    if (isGuess || inner?.guessed) opened.guessed = true;
    if (inner?.contentError) opened.contentError = inner.contentError;
    return opened;
  }
}

function shownBytes(bytes: Buffer, inner: Opened | undefined): Value {
  return inner?.encoding ? null : inner ? opaqueBytes(bytes) : untypedBytes(bytes);
}

function beginsWithLength(bytes: Buffer): boolean {
  const rest = bytes.length - LENGTH_SIZE;
  return bytes.readUInt32BE(0) === rest || bytes.readUInt32LE(0) === rest;
}
