/** Type -2: the form in which Ignite writes Java classes that serialize themselves. It names no field. */

import type { Field } from '../../engine/catalogue.ts';
import { COMMON } from '../../engine/common.ts';
import type { Reader, Referent } from '../../engine/reader.ts';
import { instant, isObject, opaqueBytes, type Value, type ValueObject } from '../../engine/value.ts';
import { JDK_CLASSES, JDK_GENERATIONS, type JdkClass, jdkValue } from '../../java/jdk-classes.ts';
import { objectStream, STREAM_FIELDS } from '../../java/object-stream.ts';
import { arrayOf, arrayType, PRIMITIVES, type Scalar } from '../../java/primitives.ts';
import { paired } from '../../java/serial-form.ts';
import { modifiedUtf8, stringHash } from '../../java/text.ts';
import { javaTime, TIME_PROXY } from '../../java/time.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import { subject } from '../knowledge.ts';
import type { Scope } from '../scope.ts';
import { DATA, OBJECT } from './fields.ts';

// biome-ignore format: in the order of their numbers
const CODE = {
  javaStream: -2, handle: -1, null: 0, firstPrimitive: 1, firstArray: 9, objectArray: 17, string: 18, uuid: 19,
  properties: 20, arrayList: 21, hashMap: 22, hashSet: 23, linkedList: 24, linkedHashMap: 25, linkedHashSet: 26,
  date: 27, class: 28, externalizable: 101, serializable: 102,
} as const;
const PRIMITIVE_ORDER = 'BSIJFDCZ';

const F = catalogue.fields('marshalled', {
  typeCode: 'What comes next in a marshalled object',
  classId: 'Id of a class: the hash of its name, as it is',
  checksum: ["The low bits of the class's serialVersionUID", { hex: true }],
  handle: 'Number of an earlier object',
  detail: 'A number or flag of a collection, such as its load factor',
});
const JAVA_FIELDS = {
  ...DATA,
  ...catalogue.fields('java', STREAM_FIELDS),
  field: OBJECT.field,
  bytes: DATA.marshalled,
};

const LAYOUTS = new Map<string, JdkClass['layouts']>([
  ...[...JDK_CLASSES].map(([name, { layouts }]) => [name, layouts] as const),
  ['org.apache.ignite.cache.affinity.AffinityKey', [['key:L', 'affKey:L']]],
]);
const KNOWN_CLASSES = new Map([...LAYOUTS.keys(), TIME_PROXY].map((name) => [stringHash(name), name]));

const isUnresolved = (value: Value): boolean => isObject(value) && '$ref' in value;

/** After its type code. A class may differ between JDKs, so bytes that do not fit a layout are not malformed. */
export function marshalled(r: Reader, s: Scope): Value {
  const outer = r.enter(r.count(DATA.length), DATA.marshalled);
  const value = inFittingLayout(r, s);
  r.leave(outer);
  return value;
}

/** The bytes do not say which JDK wrote them, so each is tried. */
function inFittingLayout(r: Reader, s: Scope): Value {
  let misfit: string | undefined;
  for (const generation of JDK_GENERATIONS.keys()) {
    let trial: Unmarshaller | undefined;
    const fits = r.fits((reader) => {
      trial = new Unmarshaller(reader, s, generation);
      trial.object(DATA.content);
    });
    if (fits) return new Unmarshaller(r, s, generation).object(DATA.content);
    misfit ??= trial?.latestClass;
    if (!trial?.dependsOnJdk) break;
  }
  return new Unmarshaller(r, s, 0).opaque(misfit);
}

class Unmarshaller {
  /** The class whose layout was last followed. */
  latestClass: string | undefined;
  dependsOnJdk = false;
  /** An object that is still being read has no referent yet. */
  private readonly handles: (Referent | undefined)[] = [];
  /** An object of unknown layout has taken all the remaining bytes, and whatever followed it is among them. */
  private swallowed = false;

  constructor(
    private readonly r: Reader,
    private readonly s: Scope,
    private readonly generation: number,
  ) {}

  object(field: Field): Value {
    const { r } = this;
    if (this.swallowed) return null;
    r.open(field);
    return r.close(this.isKnown() ? this.byTypeCode(r.i8(F.typeCode)) : this.opaque());
  }

  opaque(misfit?: string): Value {
    const { r } = this;
    const name = this.upcomingClass();
    const size = r.remaining;
    const bytes = r.data(size, DATA.marshalled, opaqueBytes) as ValueObject;
    const text = misfit
      ? `these bytes fit no known layout of ${misfit}; another JDK may give it other fields`
      : `only ${name ?? 'its class'} knows the layout of these bytes`;
    r.flagLast(PROBLEM.classDefined, text, size);
    this.swallowed = true;
    return { $type: name ?? 'java-marshalled', ...bytes };
  }

  private isKnown(): boolean {
    const code = (this.r.peek() << 24) >> 24;
    if (code <= CODE.class) return true;
    const name = this.upcomingClass();
    return name === TIME_PROXY || LAYOUTS.get(name ?? '')?.[0] !== undefined;
  }

  private upcomingClass(): string | undefined {
    const { r } = this;
    const hasClass = (r.peek() === CODE.externalizable || r.peek() === CODE.serializable) && r.has(7);
    return hasClass ? r.lookAt(r.offset + 1, () => this.className()) : undefined;
  }

  private className(): string | undefined {
    const { r } = this;
    const id = r.i32();
    if (id === 0) return r.has(4) && r.lookAt(r.offset, () => r.u32()) <= r.remaining - 4 ? this.text() : undefined;
    const name = KNOWN_CLASSES.get(id) ?? this.s.knowledge.name(subject.type(id), id);
    if (name === undefined) r.message.noteMissingName(subject.type(id));
    return r.repeated(name);
  }

  private shownClass(): string {
    return this.r.leaf(F.classId, this.r.offset, this.className() ?? 'unknown');
  }

  private text(): string {
    return modifiedUtf8(this.r, this.r.count(undefined));
  }

  private shown(read: Scalar, field = DATA.content): Value {
    return this.r.leaf(field, this.r.offset, read(this.r));
  }

  private byTypeCode(code: number): Value {
    const { r, handles } = this;
    if (code === CODE.null) return null;
    if (code === CODE.handle) return this.referencedValue();
    if (code === CODE.javaStream) return this.javaStream();
    if (code === CODE.class) return { $type: 'class', name: this.shownClass() };
    const [type, read] = PRIMITIVES.get(PRIMITIVE_ORDER.charAt(code - CODE.firstPrimitive)) ?? [];
    if (read) return r.typed(this.shown(read), type);
    const number = handles.push(undefined) - 1;
    const referent = r.referent(() => this.referable(code));
    handles[number] = referent;
    return referent.value;
  }

  private referencedValue(): Value {
    const { r } = this;
    const number = r.i32(F.handle);
    if (number < 0 || number >= this.handles.length) r.failLast(COMMON.badValue, 'the handle refers to nothing', 4);
    const referent = this.handles[number];
    return (referent && r.dereference(referent)) ?? { $ref: number };
  }

  /** Enums and exceptions are left to the JDK. */
  private javaStream(): Value {
    const { r } = this;
    r.littleEndian = false;
    const opaque = (): Value => r.failLast(COMMON.badValue, 'only its class knows where this object ends', 0);
    const value = objectStream(r, { fields: JAVA_FIELDS, opaque, classDefined: PROBLEM.classDefined }, false);
    r.littleEndian = true;
    return value;
  }

  private referable(code: number): Value {
    const { r } = this;
    const [itemType, readItem] = PRIMITIVES.get(PRIMITIVE_ORDER.charAt(code - CODE.firstArray)) ?? [];
    if (itemType && readItem) return r.typed(this.shown(arrayOf(readItem)), arrayType(itemType));
    switch (code) {
      case CODE.objectArray:
        this.shownClass();
        return r.typed(this.objects(r.count(DATA.count)), 'object[]');
      case CODE.string:
        return this.shown(() => this.text());
      case CODE.uuid:
        return r.uuid(DATA.content);
      case CODE.date:
        return r.typed(instant(r.i64(DATA.millis)), 'date');
      case CODE.properties:
        return r.typed(this.properties(), 'map');
      case CODE.arrayList:
      case CODE.linkedList:
        return r.typed(this.objects(r.count(DATA.count)), 'list');
      case CODE.hashMap:
      case CODE.linkedHashMap:
        return r.typed(paired(this.objects(2 * this.tableSize(code === CODE.linkedHashMap))), 'map');
      case CODE.hashSet:
      case CODE.linkedHashSet:
        return r.typed(this.objects(this.tableSize(code === CODE.linkedHashSet)), 'set');
      case CODE.externalizable:
      case CODE.serializable:
        return this.instance();
      default:
        return r.failLast(COMMON.badValue, `type code ${code} is not known`, 1);
    }
  }

  private objects(count: number, into: Value[] = []): Value[] {
    for (let left = count; left > 0 && !this.swallowed; left--) this.r.push(into, this.object(DATA.item));
    return into;
  }

  private tableSize(isLinked: boolean): number {
    const { r } = this;
    const size = r.count(DATA.count);
    r.f32(F.detail);
    if (isLinked) r.bool(F.detail);
    return size;
  }

  private properties(): Value {
    const { r } = this;
    if (!r.bool(F.detail)) this.object(DATA.item);
    const text = (field: Field): Value => this.shown(() => this.text(), field);
    return r.repeat(r.count(DATA.count, 8), () => ({ key: text(DATA.key), value: text(DATA.value) }));
  }

  private instance(): Value {
    const { r } = this;
    const className = this.shownClass();
    r.u16(F.checksum);
    if (className === TIME_PROXY) return this.shown(() => javaTime(r, () => this.text()));
    const fields: ValueObject = { $type: className };
    const objects: Value[] = [];
    let first: Value | undefined;
    const layouts = LAYOUTS.get(className) ?? [];
    this.dependsOnJdk ||= layouts.length > 1;
    for (const step of layouts[this.generation] ?? layouts[0] ?? []) {
      if (this.swallowed) break;
      this.latestClass = className;
      const [name = '', letter] = step.split(':');
      if (letter) {
        r.addMember(fields, name, this.ofType(letter, OBJECT.field));
        r.label(name);
      } else if (PRIMITIVES.has(step)) {
        const written = this.ofType(step, DATA.content);
        first ??= written;
      } else this.writtenObjects(step, fields, objects);
    }
    const value = this.swallowed ? undefined : jdkValue(r, className, { fields, objects, first });
    if (value !== undefined) return value;
    // The fields' names are ours, so without the expected content they would be invented. Bytes of an unknown class
    // excuse that only where there is one layout, since any wrong one may run into such bytes.
    const isExcused = this.swallowed ? layouts.length === 1 : Object.values(fields).some(isUnresolved);
    if (JDK_CLASSES.get(className)?.meaning && !isExcused) {
      this.latestClass = className;
      r.failLast(COMMON.badValue, `${className} has other fields here`, 0);
    }
    if (objects.length > 0) fields.$written = objects;
    return fields;
  }

  private ofType(letter: string, field: Field): Value {
    const [, read] = PRIMITIVES.get(letter) ?? [];
    return read ? this.shown(read, field) : this.object(field);
  }

  private writtenObjects(step: string, fields: ValueObject, objects: Value[]): void {
    const { r } = this;
    if (step === 'L') this.objects(1, objects);
    else if (step === '*' || step === '**') this.objects(step.length * r.count(DATA.count), objects);
    else if (step !== '…') this.objects(Number(fields[step.slice(1)]), objects);
    else for (let isLast = false; !isLast && !this.swallowed; this.objects(1, objects)) isLast = r.peek() === CODE.null;
  }
}
