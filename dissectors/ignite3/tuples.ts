/** Binary tuples: a flag byte, a table of where each element ends, and the elements. Only a schema says what they are. */

import type { Field } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import type { Reader } from '../engine/reader.ts';
import { addMember, hexDigits, type Value, type ValueObject } from '../engine/value.ts';
import { isNumberType, markNumber } from '../engine/value-types.ts';
import { element, TYPE_NAMES } from './column-types.ts';
import { catalogue, PROBLEM } from './fields.ts';
import { binarySize, inLittleEndian } from './msgpack.ts';

export interface Column {
  readonly name: string;
  readonly type: number;
  readonly scale: number;
}

const F = catalogue.fields('tuple', {
  size: ['Bytes in a binary tuple', { shape: 'framing' }],
  flags: ['The low two bits give the width of an offset', { shape: 'framing', hex: true }],
  offsets: ['Where each element ends', { shape: 'framing' }],
  column: 'The value of a column',
  type: ['The type of the next value', { names: TYPE_NAMES }],
  scale: 'The scale of the next value, if it is a decimal',
  value: 'A value that brings its type with it',
});
const INT32 = 4;
/** Type, scale and value. */
const PARTS_OF_TYPED = 3;

/** The offset at `at`, which says where an element ends, from the start of the elements. */
function endAt(r: Reader, at: number, width: number): number {
  const ahead = at - r.offset;
  if (!r.has(ahead + width)) r.skip(ahead + width, F.offsets);
  return width === 1 ? r.peek(ahead) : width === 2 ? r.peekU16(ahead) : r.peekI32(ahead, true) >>> 0;
}

const widthAt = (r: Reader): number => 1 << Math.min(2, r.peek() & 3);

/** The last offset is the size of all elements, so a tuple shows whether it has so many. */
function hasElements(r: Reader, count: number): boolean {
  const width = widthAt(r);
  const size = r.remaining - 1 - count * width;
  return count === 0 ? size === 0 : size >= 0 && endAt(r, r.offset + 1 + (count - 1) * width, width) === size;
}

/** Calls `read` for each element of the tuple that fills the reader, with its size. Null has none. */
function eachElement(r: Reader, count: number, read: (index: number, size: number) => void): void {
  const width = widthAt(r);
  r.u8(F.flags);
  const offsets = r.offset;
  r.show(count * width, F.offsets, hexDigits);
  const first = r.offset;
  for (let index = 0; index < count; index++) {
    const size = first + endAt(r, offsets + index * width, width) - r.offset;
    const outer = r.enter(size, F.column);
    read(index, size);
    r.leave(outer);
  }
}

/** A binary value that holds a tuple. Null for nil. */
function framed<Found extends Row | Value[]>(r: Reader, field: Field, read: () => Found): Found | null {
  r.open(field);
  const size = binarySize(r, F.size);
  if (size === null) return r.close(null);
  const outer = r.enter(size, field);
  const found = inLittleEndian(r, read);
  r.leave(outer);
  r.close(r.recording ? whole(found) : undefined);
  return found;
}

/** The values of a tuple whose schema is known. Those that are unset are undefined. */
export class Row {
  readonly values: (Value | undefined)[] = [];
  readonly types: (string | undefined)[] = [];

  constructor(private readonly columns: readonly Column[]) {}

  /** An object of the columns at these places. */
  pick(places: Iterable<number> = this.columns.keys()): ValueObject {
    const object: ValueObject = {};
    for (const place of places) {
      const value = this.values[place];
      if (value === undefined) continue;
      const name = addMember(object, (this.columns[place] as Column).name, value);
      if (typeof value === 'string' && isNumberType(this.types[place])) markNumber(object, name);
    }
    return object;
  }
}

export const whole = (found: Row | Value[] | null): Value => (found instanceof Row ? found.pick() : found);

/** Without a schema that fits, a list of raw elements. `unset` has the places of the columns that were left out. */
export function row(
  r: Reader,
  field: Field,
  columns: readonly Column[] | undefined,
  unset?: Value,
): Row | Value[] | null {
  return framed(r, field, () => {
    if (!columns || !hasElements(r, columns.length)) return unnamed(r, columns !== undefined);
    const found = new Row(columns);
    const omitted = Array.isArray(unset) && unset.length > 0 ? new Set(unset) : undefined;
    eachElement(r, columns.length, (index, size) => {
      const { name, type, scale } = columns[index] as Column;
      const isSet = size > 0 || !omitted?.has(index);
      const value = isSet ? r.leaf(F.column, r.offset, size === 0 ? null : element(r, type, scale, size)) : undefined;
      if (isSet) r.label(name);
      found.values.push(value);
      found.types.push(r.typeOf(value));
    });
    return found;
  });
}

function unnamed(r: Reader, hasOtherSchema: boolean): Value[] {
  const why = hasOtherSchema ? 'the schema that was captured does not fit it' : 'its schema was not captured';
  if (!r.message.diagnostics?.some(({ code }) => code === PROBLEM.noSchema.code))
    r.flag(PROBLEM.noSchema, `a row's columns are shown as bytes, since ${why}`, r.offset, r.remaining);
  let count = 0;
  for (; !hasElements(r, count); count++)
    if (count >= r.remaining) r.fail(COMMON.badLength, 'no offset is the size of this tuple', r.offset, r.remaining);
  const values: Value[] = [];
  eachElement(r, count, (_, size) => values.push(r.leaf(F.column, r.offset, size === 0 ? null : r.data(size))));
  return values;
}

/** So many values, each after its type and scale, as the arguments of a statement are. */
export function typedValues(r: Reader, field: Field, count: number): Value {
  return framed(r, field, () => {
    const values: Value[] = [];
    let [type, scale] = [0, 0];
    eachElement(r, r.checkCount(count, PARTS_OF_TYPED) * PARTS_OF_TYPED, (index, size) => {
      const number = (part: Field): number =>
        size === 0 ? 0 : Number(r.leaf(part, r.offset, element(r, INT32, 0, size)));
      if (index % PARTS_OF_TYPED === 0) type = number(F.type);
      else if (index % PARTS_OF_TYPED === 1) scale = number(F.scale);
      else r.push(values, r.leaf(F.value, r.offset, size === 0 ? null : element(r, type, scale, size)));
    });
    return values;
  });
}
