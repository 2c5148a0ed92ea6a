/** Go's encoding/gob: messages that define types, and then one that holds a value. */

import { FOOTPRINT } from '../engine/cursor.ts';
import { float64, isObject, opaqueBytes, uuid, type Value, type ValueObject } from '../engine/value.ts';
import { priceOfSize, requireEvidence } from './evidence.ts';
import {
  Digits,
  type Entry,
  type Item,
  integer,
  listOf,
  mapOf,
  objectOf,
  plain,
  signedInteger,
  timestamp,
} from './items.ts';
import type { Layer } from './layer.ts';
import { Source } from './source.ts';

type Type =
  | { readonly kind: 'bool' | 'int' | 'uint' | 'float' | 'bytes' | 'string' | 'complex' | 'interface' }
  | { readonly kind: 'list'; readonly element: number }
  | { readonly kind: 'map'; readonly key: number; readonly element: number }
  | { readonly kind: 'struct'; readonly name: string; readonly fields: readonly (readonly [string, number])[] }
  | { readonly kind: 'marshalled' | 'text'; readonly name: string };

const [INT, STRING, INTERFACE] = [2, 6, 8];
const FIRST_USER_TYPE = 64;
/** The types in which types are defined. Their ids are ours: no stream can name a negative one. */
const [DEFINITION, COMMON, ARRAY, SLICE, STRUCT, FIELDS, FIELD, MAP, OWN] = [-1, -2, -3, -4, -5, -6, -7, -8, -9];
const struct = (fields: Record<string, number>): Type => ({ kind: 'struct', name: '', fields: Object.entries(fields) });
const BUILT_IN = new Map<number, Type>([
  ...(['bool', 'int', 'uint', 'float', 'bytes', 'string', 'complex', 'interface'] as const).map(
    (kind, index): [number, Type] => [index + 1, { kind }],
  ),
  [DEFINITION, struct({ array: ARRAY, slice: SLICE, struct: STRUCT, map: MAP, gob: OWN, binary: OWN, text: OWN })],
  [COMMON, struct({ name: STRING, id: INT })],
  [ARRAY, struct({ common: COMMON, element: INT, length: INT })],
  [SLICE, struct({ common: COMMON, element: INT })],
  [STRUCT, struct({ common: COMMON, fields: FIELDS })],
  [FIELDS, { kind: 'list', element: FIELD }],
  [FIELD, struct({ name: STRING, id: INT })],
  [MAP, struct({ common: COMMON, key: INT, element: INT })],
  [OWN, struct({ common: COMMON })],
]);
const SECONDS_BEFORE_1970 = 62_135_596_800;

export const gob: Layer = {
  name: 'gob',
  recognize(bytes, holder) {
    if (holder?.$type === 'Go gob') return 'certain';
    // A length, and then the id of a type that is being defined, or a built-in one's and a zero.
    const first = bytes[0] ?? 0;
    const at = first < 0x80 ? 1 : 257 - first;
    if (first < 3 || at > 5 || at + 2 >= bytes.length || (at === 1 && first >= bytes.length)) return undefined;
    const id = bytes[at] as number;
    return id === 0x7f || id >= 0xfe || (id <= 2 * INTERFACE && bytes[at + 1] === 0) ? 'possible' : undefined;
  },
  read: (bytes, reading, isGuess) => new Gob(bytes, reading, isGuess).stream(),
};

class Gob extends Source {
  private readonly types = new Map<number, Type>();
  private messageEnd = 0;

  stream(): Value {
    const values: Item[] = [];
    do {
      this.beginMessage();
      values.push(this.whole(this.nextType(false), 0));
      if (this.at !== this.messageEnd) this.fail('a value does not end with its message');
    } while (this.left > 0);
    if (this.isGuess) requireEvidence(this.evidence);
    return values.length === 1 ? plain(values[0] as Item) : listOf(values);
  }

  private beginMessage(): void {
    const size = this.count();
    this.messageEnd = this.at + size;
  }

  /** Reads definitions up to a value's type. One that an interface needs interrupts the message around it. */
  private nextType(isInInterface: boolean): number {
    for (;;) {
      const id = Number(this.int());
      if (id >= 0) return id;
      this.define(-id);
      if (this.at === this.messageEnd) this.beginMessage();
      else if (isInInterface && this.at < this.messageEnd) this.count();
      else this.fail('a definition does not end with its message');
    }
  }

  private define(id: number): void {
    if (id < FIRST_USER_TYPE || this.types.has(id)) this.fail(`it defines type ${id} again`);
    const forms = Object.entries(this.value(DEFINITION, 0) as ValueObject).filter(([, form]) => form !== null);
    const [kind, form] = forms[0] ?? [];
    if (forms.length !== 1 || !isObject(form)) this.fail(`type ${id} is of no one kind`);
    const name = isObject(form.common) ? this.name(form.common.name) : '';
    const idOf = (value: Value | undefined): number =>
      Number(value) > 0 ? Number(value) : this.fail('a type has no id');
    if (kind === 'array' || kind === 'slice') this.types.set(id, { kind: 'list', element: idOf(form.element) });
    else if (kind === 'map') this.types.set(id, { kind, key: idOf(form.key), element: idOf(form.element) });
    else if (kind === 'struct') {
      const fields = (form.fields as ValueObject[]).map((field) => [this.name(field.name), idOf(field.id)] as const);
      this.types.set(id, { kind, name, fields });
    } else this.types.set(id, { kind: kind === 'text' ? kind : 'marshalled', name });
    // It repeats its own id.
    if (isObject(form.common) && form.common.id === id) this.evidence += 8;
  }

  private name(value: Value | undefined): string {
    return typeof value === 'string' ? value : this.fail('a name is not text');
  }

  private typeOf(id: number): Type {
    return this.types.get(id) ?? BUILT_IN.get(id) ?? this.fail(`type ${id} is not defined`);
  }

  /** What is not a struct is sent as the only field of one. */
  private whole(id: number, depth: number, registeredName?: string): Item {
    if (this.typeOf(id).kind !== 'struct' && this.uint() !== 0) this.fail('a lone value has a field number');
    return this.value(id, depth, registeredName);
  }

  private value(id: number, depth: number, registeredName?: string): Item {
    this.enter(depth);
    const type = this.typeOf(id);
    switch (type.kind) {
      case 'bool':
        return this.uint() !== 0;
      case 'int':
        return integer(this.int());
      case 'uint':
        return integer(this.uint());
      case 'float':
        return this.float();
      case 'complex':
        return { real: this.float(), imag: this.float() };
      case 'bytes':
        return this.shown(this.take(this.count()));
      case 'string':
      case 'text':
        return this.string(this.count());
      case 'marshalled':
        return this.marshalled(registeredName ?? type.name);
      case 'list':
        return listOf(this.repeated(() => this.value(type.element, depth + 1)));
      case 'map': {
        const entry = (): Entry => [this.value(type.key, depth + 1), this.value(type.element, depth + 1)];
        return mapOf(this.repeated(entry));
      }
      case 'struct':
        return this.struct(registeredName ?? type.name, type.fields, depth);
      case 'interface': {
        const name = this.name(this.string(this.count()));
        if (name === '') return null;
        const concrete = this.nextType(true);
        this.count();
        return this.whole(concrete, depth + 1, name.replace(/^\*/, ''));
      }
    }
  }

  /** No room is set aside for the count, which may be a lie at every level. */
  private repeated<T>(read: () => T): T[] {
    const items: T[] = [];
    for (const count = this.count(); items.length < count; ) items.push(read());
    return items;
  }

  private struct(name: string, fields: readonly (readonly [string, number])[], depth: number): ValueObject {
    const sent = new Map<number, Item>();
    for (let index = -1, step = this.uint(); step !== 0; step = this.uint()) {
      index += Number(step);
      const [, id] = fields[index] ?? this.fail('a struct has a field that its type lacks');
      sent.set(index, this.value(id, depth + 1));
    }
    // One byte can stand for all of a type's fields, with their names.
    this.reading.spend((fields.length - sent.size) * FOOTPRINT.value);
    this.reading.expand(fields.reduce((sum, [field]) => sum + field.length + 1, name.length));
    const members = fields.map(
      ([field, id], index) => [field, sent.has(index) ? (sent.get(index) as Item) : this.zero(id)] as const,
    );
    return objectOf(name === '' ? members : [['$type', name], ...members]);
  }

  /** What a field is when it is left out. A nil pointer to a scalar looks the same. */
  private zero(id: number): Value {
    const kind = (this.types.get(id) ?? BUILT_IN.get(id))?.kind;
    if (kind === 'int' || kind === 'uint' || kind === 'float') return 0;
    if (kind === 'string' || kind === 'bytes') return '';
    if (kind === 'complex') return { real: 0, imag: 0 };
    return kind === 'bool' ? false : kind === 'list' ? [] : kind === 'map' ? {} : null;
  }

  /** What a type wrote by itself. */
  private marshalled(name: string): Item {
    const bytes = this.take(this.count());
    this.reading.spend(bytes.length * FOOTPRINT.byte);
    this.reading.expand(name.length);
    const bare = name.slice(name.lastIndexOf('.') + 1);
    const [version = 0] = bytes;
    if (
      bare === 'Time' &&
      (version === 1 || version === 2) &&
      bytes.length === 14 + version &&
      bytes.readUInt32BE(9) < 1e9
    )
      return timestamp(Number(bytes.readBigInt64BE(1)) - SECONDS_BEFORE_1970, bytes.readUInt32BE(9));
    if (bare === 'UUID' && bytes.length === 16) return uuid(bytes);
    // A type whose methods are on its pointer is sent without a name, so big.Int is known by its form: the version 1
    // above a sign bit, and a magnitude that does not begin with zero.
    if ((bare === 'Int' || bare === '') && version >> 1 === 1 && bytes[1] !== 0) {
      const magnitude = signedInteger(Buffer.concat([Buffer.of(0), bytes.subarray(1)]));
      return version & 1 ? negated(magnitude) : magnitude;
    }
    return { $type: name || 'GobEncoder', ...opaqueBytes(bytes) };
  }

  /** One byte, or the negated number of the bytes that follow. */
  private uint(): number | bigint {
    const first = this.byte();
    if (first < 0x80) return first;
    if (first < 0xf8) this.fail('an integer has more than 64 bits');
    return this.unsigned(256 - first);
  }

  private int(): number | bigint {
    const bits = this.uint();
    if (typeof bits === 'number') return bits % 2 ? -(bits + 1) / 2 : bits / 2;
    return bits & 1n ? ~(bits >> 1n) : bits >> 1n;
  }

  private float(): number | string {
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64BE(BigInt(this.uint()));
    return float64(bytes.readDoubleLE());
  }

  /** Of bytes, or of things that each take at least one. */
  private count(): number {
    const start = this.at;
    const count = Number(this.uint());
    if (count > this.left) this.fail('it is cut short');
    if (count > 0) this.evidence += 8 * (this.at - start) - priceOfSize(count);
    return count;
  }
}

const negated = (number: number | Digits): Item =>
  typeof number === 'number' ? -number : new Digits(`-${number.text}`);
