/** Java's object serialization, read as data. No class is looked up and nothing is instantiated. */

import { isAscii } from 'node:buffer';
import type { Field } from '../../engine/catalogue.ts';
import { COMMON } from '../../engine/common.ts';
import { FOOTPRINT } from '../../engine/cursor.ts';
import type { Reader, Referent } from '../../engine/reader.ts';
import { addMember, hexDigits, hexNumber, type Value, type ValueObject } from '../../engine/value.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import { DATA } from './fields.ts';
import { simplify } from './java-values.ts';
import type { Payload } from './payload.ts';
import * as scalars from './scalars.ts';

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
const STREAM_HEADER = 0xaced0005;
const FIRST_HANDLE = 0x7e0000;
const MOST_SUPERCLASSES = 64;

const F = catalogue.fields('java', {
  magic: ["Magic and version of Java's object stream", { hex: true }],
  compressed: 'The stream, gzipped',
  typeCode: [
    'What comes next in the stream',
    { names: Object.fromEntries(Object.entries(TC).map(([name, code]) => [code, name])) },
  ],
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
});

const PRIMITIVES: Readonly<Record<string, scalars.Scalar>> = {
  B: scalars.byte,
  C: scalars.char,
  D: scalars.double,
  F: scalars.float,
  I: scalars.int,
  J: scalars.long,
  S: scalars.short,
  Z: scalars.boolean,
};

interface JavaClass {
  readonly name: string;
  readonly flags: number;
  readonly fields: readonly { readonly name: string; readonly primitive: scalars.Scalar | undefined }[];
  /** Itself and its superclasses, the topmost first. */
  readonly lineage: JavaClass[];
}

/** What a handle stands for. It is empty while that is still being read. */
interface Handle {
  referent?: Referent;
  javaClass?: JavaClass;
}

/** One object; or with `everything`, all that an Externalizable wrote. */
export function javaStream(r: Reader, p: Payload, everything: boolean): Value {
  const { littleEndian } = r;
  r.littleEndian = false;
  const source = r.peek() === 0x1f && r.peek(1) === 0x8b ? gunzipped(r, p) : r;
  if (source.u32(F.magic) !== STREAM_HEADER)
    source.failLast(COMMON.badValue, 'a Java object stream begins with AC ED 00 05', 4);
  const stream = new JavaStream(source, p);
  const contents = [stream.content(DATA.content)];
  while (everything && source.remaining > 0) contents.push(stream.content(DATA.content));
  if (source !== r) r.afford(source.expandedBytes - r.expandedBytes);
  r.littleEndian = littleEndian;
  return everything ? contents : (contents[0] as Value);
}

function gunzipped(r: Reader, p: Payload): Reader {
  const start = r.offset;
  const packed = r.lookAt(start, () => r.bytes(r.remaining));
  r.show(r.remaining, F.compressed, hexDigits);
  p.swallowed = true;
  try {
    const clear = process.getBuiltinModule('node:zlib').gunzipSync(packed, {
      maxOutputLength: Math.max(1, r.settings.limits.expandedBytes - r.expandedBytes),
    });
    r.afford(clear.length);
    return r.unpacked(clear, start);
  } catch (error) {
    if (error instanceof RangeError) return r.reachLimit('expanded-bytes', 'the gzipped object is too large');
    return r.fail(COMMON.badValue, 'the gzipped object is damaged', start, packed.length);
  }
}

/** Java's modified UTF-8 writes NUL in two bytes, and each half of a surrogate pair in three. */
function modifiedUtf8(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  const units = Buffer.alloc(2 * bytes.length);
  let size = 0;
  for (let at = 0; at < bytes.length; size += 2) {
    const first = bytes[at++] as number;
    let unit = first >= 0xe0 ? first & 0x0f : first >= 0xc0 ? first & 0x1f : first;
    for (let left = first >= 0xe0 ? 2 : first >= 0xc0 ? 1 : 0; left > 0; left--)
      unit = (unit << 6) | ((bytes[at++] ?? 0) & 0x3f);
    units.writeUInt16LE(unit, size);
  }
  return units.toString('utf16le', 0, size);
}

class JavaStream {
  private readonly handles: Handle[] = [];

  constructor(
    private readonly r: Reader,
    private readonly payload: Payload,
  ) {}

  content(field: Field): Value {
    const { r } = this;
    r.open(field);
    return r.close(this.byTypeCode(r.u8(F.typeCode)));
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
        return this.withHandle(() => this.utf(DATA.content, code === TC.longString));
      case TC.block:
      case TC.longBlock:
        return r.leaf(DATA.bytes, r.offset, r.data(code === TC.block ? r.u8() : r.count(undefined)));
      case TC.object:
        return this.instance((javaClass) => this.object(javaClass));
      case TC.array:
        return this.instance((javaClass) => this.array(javaClass));
      case TC.enum:
        return this.instance(({ name }) => ({ $type: name, name: this.content(DATA.content) }));
      case TC.class:
        return this.instance(({ name }) => ({ $type: 'class', name }));
      default:
        return r.failLast(COMMON.badValue, `type code ${hexNumber(code, 2)} cannot stand here in a Java stream`, 1);
    }
  }

  private utf(field: Field, long = false): string {
    const { r } = this;
    const start = r.offset;
    const bytes = r.bytes(long ? Number(r.i64()) : r.u16());
    r.spend(bytes.length * FOOTPRINT.byte);
    return r.leaf(field, start, modifiedUtf8(bytes));
  }

  private withHandle(read: () => Value): Value {
    const handle: Handle = {};
    this.handles.push(handle);
    handle.referent = this.r.referent(read);
    return handle.referent.value;
  }

  private instance(read: (javaClass: JavaClass) => Value): Value {
    const javaClass = this.classDescription() ?? this.r.failLast(COMMON.badValue, 'an object has no class', 1);
    return this.withHandle(() => read(javaClass));
  }

  private handle(): [number, Handle] {
    const number = this.r.i32(F.handle) - FIRST_HANDLE;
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
    r.open(F.class);
    const code = r.u8(F.typeCode);
    let found: JavaClass | undefined;
    if (code === TC.classDescription || code === TC.proxyDescription)
      found = this.newClass(code === TC.proxyDescription);
    else if (code === TC.reference)
      found = this.handle()[1].javaClass ?? r.failLast(COMMON.badValue, 'the handle refers to no finished class', 4);
    else if (code !== TC.null) r.failLast(COMMON.badValue, 'a class description is required here', 1);
    r.close(found?.name ?? null);
    return found;
  }

  private newClass(isProxy: boolean): JavaClass {
    const { r } = this;
    const handle: Handle = {};
    this.handles.push(handle);
    const name = isProxy
      ? `proxy for ${r.repeat(r.count(F.fieldCount, 2), () => this.utf(DATA.className)).join(', ')}`
      : this.utf(DATA.className);
    if (!isProxy) r.i64(F.serialVersionUid);
    const flags = isProxy ? 0 : r.u8(F.classFlags);
    const fields = r.repeat(isProxy ? 0 : r.u16(F.fieldCount), () => {
      const primitive = PRIMITIVES[r.verbatim(1, F.declaration)];
      const fieldName = this.utf(F.declaration);
      if (!primitive) this.content(F.fieldType);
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

  private written(): Value[] {
    const contents: Value[] = [];
    while (this.r.peek() !== TC.endBlock) contents.push(this.content(F.written));
    this.r.u8(F.typeCode);
    return contents;
  }

  private object({ name: className, flags, lineage }: JavaClass): Value {
    const { r } = this;
    r.spend(className.length * FOOTPRINT.character);
    const object: ValueObject = { $type: className };
    if (flags & CLASS_FLAG.externalizable) {
      if (flags & CLASS_FLAG.blockData) return { ...object, $written: this.written() };
      return this.payload.opaque(r, object, PROBLEM.classDefined, 'only its class knows the layout of these bytes');
    }
    let written: Value[] = [];
    for (const level of lineage) {
      for (const { name, primitive } of level.fields) {
        addMember(object, name, primitive ? scalars.shown(r, primitive, DATA.field) : this.content(DATA.field));
        r.label(name);
      }
      if (level.flags & CLASS_FLAG.writeMethod) written = written.concat(this.written());
    }
    if (written.length > 0) object.$written = written;
    return simplify(className, object);
  }

  private array({ name }: JavaClass): Value {
    const primitive = PRIMITIVES[name.slice(1)];
    if (primitive) return scalars.shown(this.r, scalars.arrayOf(primitive));
    return this.r.repeat(this.r.count(DATA.count), () => this.content(DATA.item));
  }
}
