/** Java's object serialization, read as data. No class is looked up and nothing is instantiated. */

import type { Field, FieldSpec, Problem } from '../engine/catalogue.ts';
import { namesOf } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import { DecodeError } from '../engine/cursor.ts';
import type { Reader, Referent } from '../engine/reader.ts';
import { hexNumber, type Value, type ValueObject } from '../engine/value.ts';
import { JDK_CLASSES, jdkValue } from './jdk-classes.ts';
import * as primitives from './primitives.ts';
import type { SerialForm } from './serial-form.ts';
import { modifiedUtf8 } from './text.ts';
import { javaTime, TIME_PROXY } from './time.ts';

const TC = {
  null: 0x70,
  reference: 0x71,
  classDescription: 0x72,
  object: 0x73,
  string: 0x74,
  array: 0x75,
  class: 0x76,
  block: 0x77,
  endBlock: 0x78,
  longBlock: 0x7a,
  longString: 0x7c,
  proxyDescription: 0x7d,
  enum: 0x7e,
} as const;
const CLASS_FLAG = { writeMethod: 0x01, externalizable: 0x04, blockData: 0x08 } as const;
export const STREAM_HEADER = 0xaced0005;
const FIRST_HANDLE = 0x7e0000;
const MOST_SUPERCLASSES = 64;
const STRING_ARRAY = '[Ljava.lang.String;';

/** A protocol declares these in its own catalogue. */
export const STREAM_FIELDS = {
  magic: ["Magic and version of Java's object stream", { hex: true }],
  typeCode: ['What comes next in the stream', { names: namesOf(TC) }],
  handle: ['Number of something earlier in the stream', { hex: true }],
  class: 'Description of a class',
  serialVersionUid: "The class's serialVersionUID",
  classFlags: [
    'How the class is written',
    { hex: true, bits: { 1: 'writeMethod', 2: 'serializable', 4: 'externalizable', 8: 'blockData', 16: 'enum' } },
  ],
  fieldCount: 'Number of fields or interfaces',
  declaration: "A field's type code and name",
  fieldType: "An object field's class",
  written: 'What a class wrote by itself',
} satisfies Record<string, FieldSpec>;

/** The protocol in whose values a stream lies. */
export interface JavaHost {
  readonly fields: Readonly<
    Record<keyof typeof STREAM_FIELDS | 'content' | 'className' | 'field' | 'count' | 'item' | 'bytes', Field>
  >;
  /** The protocol's diagnostic for a layout that only a class knows. */
  readonly classDefined: Problem;
  /** Takes bytes whose end only their class knows. */
  opaque(r: Reader, known: ValueObject): Value;
}

interface JavaClass {
  readonly name: string;
  readonly flags: number;
  readonly fields: readonly { readonly name: string; readonly primitive: primitives.Scalar | undefined }[];
  /** Itself and its superclasses, the topmost first. */
  readonly lineage: JavaClass[];
}

interface Written extends SerialForm {
  readonly objects: Value[];
  first?: Value;
}

/** What a handle stands for. It is empty while that is still being read. */
interface Handle {
  referent?: Referent;
  javaClass?: JavaClass;
}

const isTypeCode = (byte: number): boolean => byte >= TC.null && byte <= TC.enum;

/**
 * One object; or with `everything`, all that follows. No mark ends a stream, so it is taken to end before a byte that
 * is no type code. The reader must be big-endian.
 */
export function objectStream(r: Reader, host: JavaHost, everything: boolean): Value {
  const { fields } = host;
  if (r.u32(fields.magic) !== STREAM_HEADER)
    r.failLast(COMMON.badValue, 'a Java object stream begins with AC ED 00 05', 4);
  const stream = new ObjectStream(r, host);
  try {
    if (!everything) return stream.content(fields.content);
    const contents: Value[] = [];
    while (isTypeCode(r.peek())) r.push(contents, stream.content(fields.content));
    return contents;
  } catch (error) {
    if (!(error instanceof DecodeError) || error.problem.category !== 'malformed' || !stream.selfWriter) throw error;
    const text = `${stream.selfWriter} writes itself, and perhaps not its declared fields first; the rest is not read`;
    throw new DecodeError(host.classDefined, text, error.range);
  }
}

class ObjectStream {
  /** The latest class with a `writeObject`. The stream does not say whether it wrote its fields, or when. */
  selfWriter: string | undefined;
  private readonly fields: JavaHost['fields'];
  private readonly handles: Handle[] = [];

  constructor(
    private readonly r: Reader,
    private readonly host: JavaHost,
  ) {
    this.fields = host.fields;
  }

  content(field: Field): Value {
    const { r } = this;
    r.open(field);
    return r.close(this.byTypeCode(r.u8(this.fields.typeCode)));
  }

  private byTypeCode(code: number): Value {
    const { r } = this;
    switch (code) {
      case TC.null:
        return null;
      case TC.reference:
        return this.referencedValue();
      case TC.string:
      case TC.longString:
        return this.withHandle(() => this.utf(this.fields.content, code === TC.longString));
      case TC.block:
      case TC.longBlock:
        return r.leaf(this.fields.bytes, r.offset, r.data(code === TC.block ? r.u8() : r.count(undefined)));
      case TC.object:
        return this.instance((javaClass) => this.object(javaClass));
      case TC.array:
        return this.instance((javaClass) => this.array(javaClass));
      case TC.enum:
        return this.instance(({ name }) => ({ $type: name, name: this.content(this.fields.content) }));
      case TC.class:
        return this.instance(({ name }) => ({ $type: 'class', name }));
      default:
        return r.failLast(COMMON.badValue, `type code ${hexNumber(code, 2)} cannot stand here in a Java stream`, 1);
    }
  }

  private utf(field: Field, long = false): string {
    const { r } = this;
    return r.leaf(field, r.offset, modifiedUtf8(r, long ? Number(r.i64()) : r.u16()));
  }

  private withHandle(read: () => Value): Value {
    const handle: Handle = {};
    this.handles.push(handle);
    handle.referent = this.r.referent(read);
    return handle.referent.value;
  }

  private instance(read: (javaClass: JavaClass) => Value): Value {
    const javaClass = this.classDescription() ?? this.r.failLast(COMMON.badValue, 'an object has no class', 1);
    return this.withHandle(() => {
      this.r.repeated(javaClass.name);
      return read(javaClass);
    });
  }

  private handle(): [number, Handle] {
    const number = this.r.i32(this.fields.handle) - FIRST_HANDLE;
    return [
      number,
      this.handles[number] ?? this.r.failLast(COMMON.badValue, 'the handle refers to nothing earlier in the stream', 4),
    ];
  }

  /** In a cycle, a reference stays `$ref` with the handle's number. */
  private referencedValue(): Value {
    const [number, { referent }] = this.handle();
    return (referent && this.r.dereference(referent)) ?? { $ref: number };
  }

  private classDescription(): JavaClass | undefined {
    const { r } = this;
    r.open(this.fields.class);
    const code = r.u8(this.fields.typeCode);
    let found: JavaClass | undefined;
    if (code === TC.classDescription || code === TC.proxyDescription)
      found = this.newClass(code === TC.proxyDescription);
    else if (code === TC.reference)
      found = this.handle()[1].javaClass ?? r.failLast(COMMON.badValue, 'the handle refers to no finished class', 4);
    else if (code !== TC.null) r.failLast(COMMON.badValue, 'a class description is required here', 1);
    r.close(r.repeated(found?.name) ?? null);
    return found;
  }

  private newClass(isProxy: boolean): JavaClass {
    const { r } = this;
    const handle: Handle = {};
    this.handles.push(handle);
    const name = isProxy
      ? `proxy for ${r.repeat(r.count(this.fields.fieldCount, 2), () => this.utf(this.fields.className)).join(', ')}`
      : this.utf(this.fields.className);
    if (!isProxy) r.i64(this.fields.serialVersionUid);
    const flags = isProxy ? 0 : r.u8(this.fields.classFlags);
    const fields = r.repeat(isProxy ? 0 : r.u16(this.fields.fieldCount), () => {
      const primitive = primitives.PRIMITIVES.get(r.verbatim(1, this.fields.declaration))?.[1];
      const fieldName = this.utf(this.fields.declaration);
      if (!primitive) this.content(this.fields.fieldType);
      return { name: fieldName, primitive };
    });
    this.written();
    const lineage = [...(this.classDescription()?.lineage ?? [])];
    if (lineage.length > MOST_SUPERCLASSES)
      r.fail(COMMON.badValue, `a class has more than ${MOST_SUPERCLASSES} superclasses`, r.offset, 0);
    handle.javaClass = { name, flags, fields, lineage };
    lineage.push(handle.javaClass);
    return handle.javaClass;
  }

  /** What a class wrote by itself: objects, and blocks of primitives between them. */
  private written(contents: Value[] = [], form?: Written): Value[] {
    const { r } = this;
    while (r.peek() !== TC.endBlock) {
      const isBlock = r.peek() === TC.block || r.peek() === TC.longBlock;
      if (form && r.peek() === TC.block) form.first ??= this.firstPrimitive();
      const content = this.content(this.fields.written);
      r.push(contents, content);
      if (form && !isBlock) r.push(form.objects, content);
    }
    r.u8(this.fields.typeCode);
    return contents;
  }

  private firstPrimitive(): Value | undefined {
    const { r } = this;
    const size = r.peek(1);
    return r.lookAt(r.offset + 2, () => (size === 8 ? r.i64() : size === 4 ? r.i32() : undefined));
  }

  private object({ name: className, flags, lineage }: JavaClass): Value {
    const { r } = this;
    const object: ValueObject = { $type: className };
    if (flags & CLASS_FLAG.externalizable) {
      if (className === TIME_PROXY && r.peek() === TC.block) return this.time();
      if (flags & CLASS_FLAG.blockData) return { ...object, $written: this.written() };
      return this.host.opaque(r, object);
    }
    const written: Value[] = [];
    const form: Written | undefined = JDK_CLASSES.has(className) ? { fields: object, objects: [] } : undefined;
    for (const level of lineage) {
      const writesItself = (level.flags & CLASS_FLAG.writeMethod) !== 0;
      if (writesItself && level.fields.length > 0 && !level.name.startsWith('java.')) this.selfWriter = level.name;
      for (const { name, primitive } of writesItself && this.leavesOutFields(level) ? [] : level.fields) {
        const value = primitive ? r.leaf(this.fields.field, r.offset, primitive(r)) : this.content(this.fields.field);
        r.addMember(object, name, value);
        r.label(name);
      }
      if (writesItself) this.written(written, form);
    }
    if (written.length > 0) object.$written = written;
    const value = form && jdkValue(r, className, form);
    return value === undefined ? object : value;
  }

  /** A `writeObject` need not write the fields that its class declares. Only a block in an object's place shows it. */
  private leavesOutFields({ fields: [first] }: JavaClass): boolean {
    const code = this.r.peek();
    return first?.primitive === undefined && (code === TC.block || code === TC.longBlock || code === TC.endBlock);
  }

  private time(): Value {
    const { r, fields } = this;
    r.u8(fields.typeCode);
    const outer = r.enter(r.u8(fields.count), fields.written);
    const text = r.leaf(
      fields.written,
      r.offset,
      javaTime(r, () => modifiedUtf8(r, r.u16())),
    );
    r.leave(outer);
    this.written();
    return text;
  }

  private array({ name }: JavaClass): Value {
    const { r, fields } = this;
    const [itemType, primitive] = primitives.PRIMITIVES.get(name.slice(1)) ?? [
      name === STRING_ARRAY ? 'string' : 'object',
    ];
    const items = primitive
      ? r.leaf(fields.content, r.offset, primitives.arrayOf(primitive)(r))
      : r.repeat(r.count(fields.count), () => this.content(fields.item));
    return r.typed(items, primitives.arrayType(itemType));
  }
}
