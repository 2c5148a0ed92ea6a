/** Turns the type names of the table into readers. */

import type { Field } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import type { Reader } from '../engine/reader.ts';
import { namesSecret } from '../engine/secrets/names.ts';
import type { Value, ValueObject } from '../engine/value.ts';
import { copyMark } from '../engine/value-types.ts';
import { ENTRY_TYPES, itemNote } from './bulk.ts';
import { data } from './data/data.ts';
import { enumerationOf } from './enumerations.ts';
import { catalogue, ENTRY, F, FLAG, FRAME_HEADER_SIZE, PROBLEM } from './fields.ts';
import type { Frames } from './frames.ts';
import { sqlPage } from './sql-page.ts';
import { customDefinition, type Definition, type Parameter } from './table/table.ts';

/** Reads the frames of a value that is not null. */
export type Codec = (frames: Frames) => Value;

interface Fixed {
  readonly size: number;
  read(r: Reader, field?: Field): Value;
}

function nullableUuid(r: Reader, field?: Field): Value {
  const start = r.offset;
  const isNull = r.bool();
  const uuid = r.uuid();
  return field ? r.leaf(field, start, isNull ? null : uuid) : isNull ? null : uuid;
}

const FIXED: ReadonlyMap<string, Fixed> = new Map<string, Fixed>([
  ['boolean', { size: 1, read: (r, field) => r.bool(field) }],
  ['byte', { size: 1, read: (r, field) => r.i8(field) }],
  ['int', { size: 4, read: (r, field) => r.i32(field) }],
  ['Integer', { size: 4, read: (r, field) => r.i32(field) }],
  ['long', { size: 8, read: (r, field) => r.i64(field) }],
  ['Long', { size: 8, read: (r, field) => r.i64(field) }],
  ['float', { size: 4, read: (r, field) => r.f32(field) }],
  ['UUID', { size: 17, read: nullableUuid }],
]);

/** The name of a map or the like, or a cell of an SQL result. */
const verbatim: Codec = (frames) => frames.r.verbatim(frames.openContent(), F.content);

const codecs = new Map<string, Codec>([
  ['String', (frames) => frames.r.text(frames.openContent(), F.content)],
  ['Cell', verbatim],
  ['byteArray', (frames) => frames.r.data(frames.openContent(), F.content)],
  ['Data', (frames) => data(frames.r, frames.openContent(), frames.knowledge)],
  ['SqlPage', (frames) => sqlPage(frames, codecFor)],
]);

export function codecFor(type: string): Codec {
  const codec = codecs.get(type) ?? compile(type);
  codecs.set(type, codec);
  return codec;
}

function compile(type: string): Codec {
  const [, itemType] = /^(?:List|ListCN|Set)_(.+)$/.exec(type) ?? /^(long|float)Array$/.exec(type) ?? [];
  if (itemType) {
    const fixed = FIXED.get(itemType);
    return fixed ? packed(fixed) : bracketed(codecFor(itemType));
  }
  const [, keyType, valueType] = /^(?:EntryList|Map)_([^_]+)_(.+)$/.exec(type) ?? [];
  if (keyType && valueType) {
    const [key, value] = [FIXED.get(keyType), FIXED.get(valueType)];
    if (key && value)
      return packed({ size: key.size + value.size, read: (r) => r.entry(key.read(r), () => value.read(r)) });
    return key
      ? valuesThenKeys(packed(key), bracketed(codecFor(valueType)))
      : alternating(codecFor(keyType), codecFor(valueType));
  }
  const definition = customDefinition(type);
  if (!definition) throw new Error(`the table has no type ${type}`);
  return customType(definition);
}

/** A value that takes frames of its own, or a null frame. */
function framed(frames: Frames, field: Field, codec: Codec, peekedFlags?: number): Value {
  frames.r.open(field);
  return frames.r.close(frames.takeNull(peekedFlags) ? null : codec(frames));
}

function masked(frames: Frames, field: Field, codec: Codec): Value {
  return frames.r.secret(field, () => framed(frames, field, codec));
}

function packed({ size, read }: Fixed): Codec {
  return (frames) => {
    const { r } = frames;
    const bytes = frames.openContent();
    if (bytes % size !== 0)
      r.failLast(COMMON.badLength, `${bytes} bytes are not a whole number of ${size}-byte items`, FRAME_HEADER_SIZE);
    const start = r.offset;
    return r.leaf(
      F.content,
      start,
      r.repeat(bytes / size, () => read(r)),
    );
  };
}

function untilEnd(frames: Frames, readItem: () => Value): Value[] {
  frames.surplusBytes(frames.begin());
  const items: Value[] = [];
  while (frames.hasMore()) frames.r.push(items, readItem());
  frames.end();
  return items;
}

function bracketed(item: Codec): Codec {
  return (frames) => untilEnd(frames, () => framed(frames, F.element, item));
}

function alternating(keyCodec: Codec, valueCodec: Codec, isBulk = keyCodec === codecs.get('Data')): Codec {
  const isProperties = keyCodec === codecs.get('String');
  return (frames) =>
    untilEnd(frames, () => {
      const { r } = frames;
      const start = r.offset;
      r.open(F.entry);
      const key = framed(frames, ENTRY.key, keyCodec);
      const counted = isBulk ? r.addBulkKey(key) : undefined;
      const read = isProperties && namesSecret(key) ? masked : framed;
      const entry = r.entry(key, () => read(frames, ENTRY.value, valueCodec));
      if (counted) {
        r.setValueOf(counted, entry.value);
        counted.size = r.offset - start;
      }
      return r.close(entry);
    });
}

function valuesThenKeys(keysCodec: Codec, valuesCodec: Codec): Codec {
  return (frames) => {
    const start = frames.r.offset;
    const values = framed(frames, ENTRY.values, valuesCodec) as Value[] | null;
    const keys = framed(frames, ENTRY.keys, keysCodec) as Value[] | null;
    if (!keys || keys.length !== values?.length)
      return frames.r.fail(PROBLEM.badNesting, 'the numbers of keys and values differ', start, frames.r.offset - start);
    return keys.map((key, i) => {
      const entry = { key, value: values[i] as Value };
      copyMark(keys, i, entry, 'key');
      copyMark(values, i, entry, 'value');
      return entry;
    });
  };
}

function codecOfParameter(owner: string, parameter: Parameter): Codec {
  const { name, type } = parameter;
  const note = itemNote(owner, parameter);
  const ofData = codecFor('Data');
  if (note)
    return (frames) =>
      untilEnd(frames, () => {
        const item = framed(frames, F.element, ofData);
        note(item, frames.r);
        return item;
      });
  // Anchors say where earlier pages ended, and are no entries of this one.
  if (owner === 'AnchorDataListHolder' && name === 'anchorDataList') return alternating(ofData, ofData, false);
  return (name === 'name' || owner === 'HazelcastJsonValue') && type === 'String' ? verbatim : codecFor(type);
}

/** Hears each parameter as it is read, with the bytes that it took. */
export type Listener = (value: Value, frames: Frames, size: number) => void;

interface Slot extends Pick<Parameter, 'name' | 'since'> {
  readonly field: Field;
  readonly listener: Listener | undefined;
}

/** Parameters in wire order: the fixed ones share one frame, and each other has its own. */
export class ParameterList {
  private readonly fixed: (Slot & Fixed)[] = [];
  private readonly variable: (Slot & {
    readonly codec: Codec;
    readonly nullable: boolean;
    readonly secret: boolean;
  })[] = [];

  constructor(
    { name: owner, parameters }: Definition,
    group: string,
    listenerFor?: (parameter: Parameter) => Listener | undefined,
  ) {
    for (const parameter of parameters) {
      const { name, type, since, nullable } = parameter;
      const names = enumerationOf(owner, name);
      const field = catalogue.field(group + name, [
        group ? `Field of ${owner}: ${type}` : `Parameter, as in ${owner}: ${type}`,
        { names },
      ]);
      const listener = listenerFor?.(parameter);
      const fixed = FIXED.get(type);
      // Literals and not spreads, so that all slots have one shape and are quick to read.
      if (fixed) this.fixed.push({ name, since, field, listener, size: fixed.size, read: fixed.read });
      else {
        const codec = codecOfParameter(owner, parameter);
        this.variable.push({ name, since, field, listener, nullable, codec, secret: namesSecret(name) });
      }
    }
  }

  /** Whether a custom type has a frame of fixed fields that every peer sends. */
  get hasFixedFrame(): boolean {
    return this.fixed.some(({ since }) => since === undefined);
  }

  get hasSecret(): boolean {
    return this.variable.some(({ secret }) => secret);
  }

  readFixed(frames: Frames, size: number, into?: ValueObject): void {
    if (size === 0 && this.fixed.length === 0) return;
    const { r } = frames;
    const outer = r.enter(size, F.frame);
    for (const slot of this.fixed) {
      if (slot.since !== undefined && r.remaining < slot.size) break;
      // Any bytes are a valid value of a fixed type, so one that nobody wants need not be built.
      if (!slot.listener && !into && !r.recording && r.has(slot.size)) {
        r.skip(slot.size);
        continue;
      }
      const value = slot.read(r, slot.field);
      if (into) r.addMember(into, slot.name, value);
      slot.listener?.(value, frames, slot.size);
    }
    frames.surplusBytes(r.remaining);
    r.leave(outer);
  }

  readVariable(frames: Frames, into?: ValueObject): void {
    const { r } = frames;
    for (const { name, field, codec, since, nullable, secret, listener } of this.variable) {
      const flags = frames.peekFlags();
      if (flags < 0 || flags & FLAG.end) {
        if (since !== undefined) return;
        r.fail(PROBLEM.badNesting, `the parameter ${name} is missing`, r.offset, 0);
      }
      const start = r.offset;
      const isNull = (flags & FLAG.null) !== 0;
      const isSecret = secret || (r.hasSecretArguments && name === 'parameters');
      let value: Value;
      if (!isSecret || isNull) value = framed(frames, field, codec, flags);
      else if (r.message.traits.session === 'login') value = r.credential(field, () => framed(frames, field, codec));
      else value = masked(frames, field, codec);
      if (isNull && !nullable) r.flag(PROBLEM.unexpectedNull, `${name} must not be null`, start, FRAME_HEADER_SIZE);
      if (into !== undefined) r.addMember(into, name, value);
      listener?.(value, frames, r.offset - start);
    }
  }
}

function customType(definition: Definition): Codec {
  const { name } = definition;
  const fills = ENTRY_TYPES[name];
  const parameters = new ParameterList(definition, `${name.charAt(0).toLowerCase()}${name.slice(1)}.`, (parameter) => {
    const fill = fills?.[parameter.name];
    return fill && ((found, { r }): unknown => fill(r.message.facts?.items?.at(-1) ?? {}, found, r));
  });
  return (frames) => {
    if (fills) frames.r.message.noteItem({});
    const object: ValueObject = {};
    // Fixed fields that are all newer than their type travel in the begin frame, where older peers overlook them.
    const inBeginFrame = frames.begin();
    if (parameters.hasFixedFrame) frames.surplusBytes(inBeginFrame);
    parameters.readFixed(frames, parameters.hasFixedFrame ? frames.openContent() : inBeginFrame, object);
    parameters.readVariable(frames, object);
    frames.end();
    return object;
  };
}
