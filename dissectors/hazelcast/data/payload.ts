import type { Field, Problem } from '../../engine/catalogue.ts';
import { COMMON } from '../../engine/common.ts';
import type { Reader } from '../../engine/reader.ts';
import { opaqueBytes, type Value, type ValueObject } from '../../engine/value.ts';
import { markNumber } from '../../engine/value-types.ts';
import { DATA } from './fields.ts';
import type { Knowledge } from './knowledge.ts';

/** A partition hash and a serializer's id. */
export const ENVELOPE_SIZE = 8;

export interface Serializer {
  readonly name: string;
  /** In the words of docs/values.md. Left out, the value says it. */
  readonly type?: string;
  /** It is not built in. */
  readonly isForeign?: boolean;
  read(r: Reader, payload: Payload): Value;
}

/** The state of reading one `Data`. */
export class Payload {
  /** Something without a length has taken all the remaining bytes, and whatever followed it is among them. */
  swallowed = false;

  constructor(
    readonly knowledge: Knowledge,
    /** The offset of the `Data`, from which Portable counts its positions. */
    readonly start: number,
    private readonly serializerOf: (id: number) => Serializer,
    /** Reads a whole `Data` that lies inside this one. */
    readonly data: (r: Reader, size: number, knowledge: Knowledge) => Value,
  ) {}

  serializer(r: Reader): Serializer {
    const serializer = this.serializerOf(r.i32(DATA.serializer));
    r.explain(serializer.name);
    return serializer;
  }

  /** A nested value: a serializer id and its payload. */
  object(r: Reader, field: Field): Value {
    if (this.swallowed) return null;
    r.open(field);
    const serializer = this.serializer(r);
    const value = r.close(r.typed(serializer.read(r, this), serializer.type));
    r.explain(serializer.name);
    return value;
  }

  /** A count, and that many items. */
  repeat<T extends Value>(r: Reader, read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.swallowed ? 0 : r.count(DATA.count, 4); left > 0 && !this.swallowed; left--)
      r.push(items, read());
    return items;
  }

  /** Whether the value that begins here is the whole `Data`, so that nothing else can follow it. */
  isAtTop(r: Reader): boolean {
    return r.offset === this.start + ENVELOPE_SIZE;
  }

  /** Takes the remaining bytes as they are. */
  rest(r: Reader, known: ValueObject): Value {
    this.swallowed = true;
    return { ...known, ...(r.data(r.remaining, DATA.bytes, opaqueBytes) as ValueObject) };
  }

  /** The same, and says why. */
  opaque(r: Reader, known: ValueObject, problem: Problem, why: string): Value {
    const size = r.remaining;
    const value = this.rest(r, known);
    r.flagLast(problem, why, size);
    return value;
  }

  /**
   * Reads values whose offsets a table gives, -1 for null, in the order in which they lie. They must fill the bytes up
   * to `end`, so that no table can have the same bytes read twice.
   */
  atOffsets(r: Reader, offsets: readonly number[], end: number, read: (index: number) => Value): Value[] {
    const values: Value[] = offsets.map(() => null);
    const order = [...offsets.keys()]
      .filter((i) => offsets[i] !== -1)
      .sort((a, b) => (offsets[a] as number) - (offsets[b] as number));
    for (const [rank, index] of order.entries()) {
      if (offsets[index] !== r.offset)
        r.fail(COMMON.badLength, 'an offset does not point to where the next value begins', r.offset, 0);
      const outer = r.enter((offsets[order[rank + 1] ?? -1] ?? end) - r.offset, DATA.field);
      values[index] = read(index);
      if (r.isNumeral(values[index])) markNumber(values, index);
      r.leave(outer);
      this.swallowed = false;
    }
    return values;
  }
}
