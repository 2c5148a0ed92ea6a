/** Binary tuples: a flag byte, a table of where each element ends, and the elements. Only a schema says what they are. */

import type { Field } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import type { Reader } from '../engine/reader.ts';
import { addMember, hexDigits, type Value, type ValueObject } from '../engine/value.ts';
import { isNumberType, markNumber } from '../engine/value-types.ts';
import { element, TYPE_NAMES, typeOfElement } from './column-types.ts';
import { catalogue, PROBLEM } from './fields.ts';
import { binarySize } from './msgpack.ts';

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

/** The offset at `at`, which says where an element ends, from the start of the elements. It must have been captured. */
function endAt(r: Reader, at: number, width: number): number {
  const ahead = at - r.offset;
  return width === 1 ? r.peek(ahead) : width === 2 ? r.peekU16(ahead) : r.peekI32(ahead, true) >>> 0;
}

/** Fails as reading the bytes at `at` would, since they were not captured. */
function failAt(r: Reader, at: number, size: number): void {
  r.lookAt(at, () => r.skip(size, F.offsets));
}

const widthAt = (r: Reader): number => 1 << Math.min(2, r.peek() & 3);

/** The last offset is the size of all elements, so a tuple shows whether it has so many. */
function hasElements(r: Reader, count: number): boolean {
  if (r.remaining > 0 && !r.has(1)) failAt(r, r.offset, 1);
  const width = widthAt(r);
  const size = r.remaining - 1 - count * width;
  if (count === 0 || size < 0) return size === 0;
  const last = r.offset + 1 + (count - 1) * width;
  if (!r.has(1 + count * width)) failAt(r, last, width);
  return endAt(r, last, width) === size;
}

/** Steps through the tuple that fills the reader. */
class Elements {
  private readonly width: number;
  private readonly first: number;
  private nextOffset: number;

  constructor(r: Reader, count: number) {
    this.width = widthAt(r);
    r.u8(F.flags);
    this.nextOffset = r.offset;
    r.show(count * this.width, F.offsets, hexDigits);
    this.first = r.offset;
  }

  /** The size of the next element. Null has none. */
  next(r: Reader): number {
    const size = this.first + endAt(r, this.nextOffset, this.width) - r.offset;
    this.nextOffset += this.width;
    return r.checkSize(size, F.column);
  }
}

const elementValue = (r: Reader, field: Field, size: number, type: number, scale: number): Value =>
  r.leaf(field, r.offset, size === 0 ? null : element(r, type, scale, size));

/** Enters the binary value that holds a tuple, and gives what `leaveTuple` needs. Undefined for nil. */
function enterTuple(r: Reader, field: Field): number | undefined {
  r.open(field);
  const size = binarySize(r, F.size);
  if (size === null) return r.close(null) ?? undefined;
  const outer = r.enter(size, field);
  r.littleEndian = true;
  return outer;
}

function leaveTuple<Found extends Row | Value[]>(r: Reader, outer: number, found: Found): Found {
  r.littleEndian = false;
  r.leave(outer);
  r.close(r.recording ? whole(found) : undefined);
  return found;
}

/** The values of a tuple whose schema is known. Those that are unset are undefined. */
export class Row {
  readonly values: (Value | undefined)[];

  constructor(private readonly columns: readonly Column[]) {
    this.values = new Array(columns.length);
  }

  typeAt(place: number): string | undefined {
    return typeOfElement((this.columns[place] as Column).type, this.values[place]);
  }

  /** An object of the columns at these places, or of all. */
  pick(places?: readonly number[]): ValueObject {
    const object: ValueObject = {};
    for (let index = 0; index < (places ?? this.columns).length; index++) {
      const place = places ? (places[index] as number) : index;
      const value = this.values[place];
      if (value === undefined) continue;
      const name = addMember(object, (this.columns[place] as Column).name, value);
      if (typeof value === 'string' && isNumberType(this.typeAt(place))) markNumber(object, name);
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
  const outer = enterTuple(r, field);
  if (outer === undefined) return null;
  const fits = columns !== undefined && hasElements(r, columns.length);
  return leaveTuple(r, outer, fits ? named(r, columns, unset) : unnamed(r, columns !== undefined));
}

function named(r: Reader, columns: readonly Column[], unset: Value | undefined): Row {
  const found = new Row(columns);
  const omitted = Array.isArray(unset) && unset.length > 0 ? new Set(unset) : undefined;
  const elements = new Elements(r, columns.length);
  for (let place = 0; place < columns.length; place++) {
    const { name, type, scale } = columns[place] as Column;
    const size = elements.next(r);
    if (size === 0 && omitted?.has(place)) continue;
    found.values[place] = elementValue(r, F.column, size, type, scale);
    r.label(name);
  }
  return found;
}

function unnamed(r: Reader, hasOtherSchema: boolean): Value[] {
  const why = hasOtherSchema ? 'the schema that was captured does not fit it' : 'its schema was not captured';
  if (!r.message.diagnostics?.some(({ code }) => code === PROBLEM.noSchema.code))
    r.flag(PROBLEM.noSchema, `a row's columns are shown as bytes, since ${why}`, r.offset, r.remaining);
  let count = 0;
  for (; !hasElements(r, count); count++)
    if (count >= r.remaining) r.fail(COMMON.badLength, 'no offset is the size of this tuple', r.offset, r.remaining);
  const elements = new Elements(r, count);
  return Array.from({ length: count }, () => {
    const size = elements.next(r);
    return r.leaf(F.column, r.offset, size === 0 ? null : r.data(size));
  });
}

/** So many values, each after its type and scale, as the arguments of a statement are. */
export function typedValues(r: Reader, field: Field, count: number): Value {
  const outer = enterTuple(r, field);
  if (outer === undefined) return null;
  const elements = new Elements(r, r.checkCount(count, PARTS_OF_TYPED) * PARTS_OF_TYPED);
  const number = (part: Field): number => {
    const size = elements.next(r);
    return size === 0 ? 0 : Number(elementValue(r, part, size, INT32, 0));
  };
  const values: Value[] = [];
  while (values.length < count) {
    const type = number(F.type);
    const scale = number(F.scale);
    r.push(values, elementValue(r, F.value, elements.next(r), type, scale));
  }
  return leaveTuple(r, outer, values);
}
