/** The JDK's everyday classes, as the plain values that they stand for. */

import type { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';
import { BIG_INTEGER } from '../engine/value-types.ts';
import * as form from './serial-form.ts';

export interface JdkClass {
  /**
   * What it writes, for streams that do not say. `name:T` is a field with Java's type letter (L for an object),
   * and a bare letter is what the class writes by itself. `*` is a count and so many objects, `**` a count and so
   * many pairs, `*name` as many objects as that field says, and `…` objects up to a null.
   * A class that differs between JDKs has one layout for each of `JDK_GENERATIONS`.
   */
  readonly layouts: readonly (readonly string[])[];
  /** In the words of docs/values.md. Left out, it is that of the value inside. */
  readonly type: string | undefined;
  readonly meaning: form.Meaning | undefined;
}

export const JDK_GENERATIONS = ['9 to 17', '8', '21 to 25'] as const;

const OWN_NAME = 'own name';
/** For a class that such streams have a type code for, or that we know only from streams that describe it. */
const NONE = undefined;
const { entries, field, items } = form;
const empty: form.Meaning = () => [];
/** The private fields of AbstractStringBuilder. */
const BUILDER = ['coder:B length:I bytes:L', 'length:I chars:L', 'coder:B length:I maybeLatin1:Z bytes:L'];
const QUEUE = 'capacity:I count:L notEmpty:L notFull:L putLock:L takeLock:L …';

type Row = readonly [
  names: string,
  layout: string | readonly string[] | undefined,
  type?: string,
  meaning?: form.Meaning,
];

// biome-ignore format: one row for each serial form
const ROWS: readonly Row[] = [
  ...['Byte', 'Short', 'Long', 'Float', 'Double', 'Boolean'].map((box): Row => [`lang.${box}`, NONE, box.toLowerCase(), field('value')]),
  ['lang.Integer', NONE, 'int', field('value')],
  ['lang.Character', NONE, 'char', field('value')],
  ['lang.StringBuilder', BUILDER.map((own) => `${own} I L`), OWN_NAME, form.characters],
  ['lang.StringBuffer', BUILDER.map((own) => `${own} count:I shared:Z value:L`), OWN_NAME, form.characters],
  ['math.BigInteger', 'bitCount:I bitLength:I firstNonzeroByteNum:I lowestSetBit:I magnitude:L signum:I', BIG_INTEGER, form.bigInteger],
  ['math.BigDecimal', 'intVal:L scale:I', 'decimal', form.bigDecimal],
  ['util.UUID', NONE, 'uuid', form.uuid],
  ['util.Date', 'J', 'date', form.date],
  ['sql.Date', 'J', OWN_NAME, form.sqlDate],
  ['sql.Time', 'J', 'time', form.sqlTime],
  ['sql.Timestamp', 'J nanos:I', 'timestamp', form.timestamp],
  ['util.GregorianCalendar', NONE, OWN_NAME, form.calendar],
  ['util.Locale', 'country:L extensions:L hashcode:I language:L script:L variant:L', OWN_NAME, form.locale],
  ['util.Currency', 'currencyCode:L', OWN_NAME, field('currencyCode')],
  ['util.BitSet', 'bits:L', OWN_NAME, form.bitSet],
  ['util.regex.Pattern', 'flags:I pattern:L', OWN_NAME, form.pattern],
  ['io.File', 'path:L C', OWN_NAME, field('path')],
  ['net.URI', 'string:L', OWN_NAME, field('string')],
  ['net.URL', 'authority:L file:L hashCode:I host:L port:I protocol:L ref:L', OWN_NAME, form.url],
  ['net.InetAddress', 'address:I family:I hostName:L', OWN_NAME, form.ipv4Address],
  ['util.concurrent.atomic.AtomicInteger', 'value:I', OWN_NAME, field('value')],
  ['util.concurrent.atomic.AtomicLong', 'value:J', OWN_NAME, field('value')],
  ['util.concurrent.atomic.LongAdder$SerializationProxy', 'value:J', 'long', field('value')],
  ['util.concurrent.atomic.AtomicIntegerArray util.concurrent.atomic.AtomicLongArray', 'array:L', OWN_NAME, field('array')],
  ['util.OptionalInt util.OptionalLong util.OptionalDouble', NONE, undefined, (it, r) => (it.fields.isPresent === false ? null : field('value')(it, r))],
  ['util.concurrent.atomic.AtomicBoolean', 'value:I', OWN_NAME, ({ fields }) => ('value' in fields ? fields.value !== 0 : undefined)],
  ['util.concurrent.atomic.AtomicReference util.Optional', 'value:L', undefined, field('value')],
  ['util.AbstractMap$SimpleEntry util.AbstractMap$SimpleImmutableEntry', 'key:L value:L', 'entry', form.entry('key', 'value')],

  ['util.CollSer', 'tag:I *', undefined, form.immutableCollection],
  ['util.ArrayList util.LinkedList util.ArrayDeque util.concurrent.CopyOnWriteArrayList', '*', 'list', items()],
  ['util.PriorityQueue', 'comparator:L size:I I *size', 'list', items()],
  ['util.concurrent.ConcurrentLinkedQueue util.concurrent.ConcurrentLinkedDeque util.concurrent.LinkedTransferQueue', '…', 'list', items(0, 1)],
  ['util.concurrent.LinkedBlockingQueue', QUEUE, 'list', items(0, 1)],
  ['util.concurrent.LinkedBlockingDeque', 'capacity:I lock:L notEmpty:L notFull:L …', 'list', items(0, 1)],
  ['util.concurrent.ArrayBlockingQueue', 'count:I items:L lock:L notEmpty:L notFull:L putIndex:I takeIndex:I', 'list', form.ring],
  ['util.concurrent.PriorityBlockingQueue', 'lock:L notEmpty:L q:L', 'list', field('q')],
  ['util.Vector util.Stack', 'capacityIncrement:I elementCount:I elementData:L', 'list', form.vector],
  ['util.Arrays$ArrayList', 'a:L', 'list', field('a')],
  ['util.Collections$EmptyList', '', 'list', empty],
  ['util.Collections$SingletonList', 'element:L', 'list', form.singleton],
  ['util.Collections$UnmodifiableCollection', 'c:L', 'list', field('c')],
  ['util.Collections$UnmodifiableList', 'c:L list:L', 'list', field('c')],
  ['util.Collections$SynchronizedList', 'c:L mutex:L list:L', 'list', field('c')],

  ['util.HashSet util.LinkedHashSet', NONE, 'set', items()],
  ['util.TreeSet', 'L *', 'set', items(1)],
  ['util.EnumSet$SerializationProxy', 'elementType:L elements:L', 'set', field('elements')],
  ['util.concurrent.CopyOnWriteArraySet', 'al:L', 'set', field('al')],
  ['util.concurrent.ConcurrentSkipListSet', 'm:L', 'set', form.keysOf('m')],
  ['util.concurrent.ConcurrentHashMap$KeySetView', 'map:L value:L', 'set', form.keysOf('map')],
  ['util.Collections$EmptySet', '', 'set', empty],
  ['util.Collections$SingletonSet', 'element:L', 'set', form.singleton],
  ['util.Collections$UnmodifiableSet', 'c:L', 'set', field('c')],
  ['util.Collections$UnmodifiableSortedSet', 'c:L ss:L', 'set', field('c')],
  ['util.Collections$SetFromMap', 'm:L', 'set', form.keysOf('m')],
  ['util.Collections$SynchronizedSet', 'c:L mutex:L', 'set', field('c')],

  ['util.HashMap util.LinkedHashMap util.Properties', NONE, 'map', entries()],
  ['util.TreeMap', 'comparator:L **', 'map', entries()],
  ['util.Hashtable', 'loadFactor:F threshold:I I **', 'map', entries()],
  ['util.IdentityHashMap', 'size:I **', 'map', entries()],
  ['util.EnumMap', 'keyType:L **', 'map', entries()],
  ['util.concurrent.ConcurrentHashMap', 'segmentMask:I segmentShift:I segments:L … L', 'map', entries(2)],
  ['util.concurrent.ConcurrentSkipListMap', 'comparator:L …', 'map', entries(1)],
  ['util.Collections$EmptyMap', '', 'map', empty],
  ['util.Collections$SingletonMap', 'k:L v:L', 'map', form.singletonMap],
  ['util.Collections$UnmodifiableMap', 'm:L', 'map', field('m')],
  ['util.Collections$UnmodifiableSortedMap', 'm:L sm:L', 'map', field('m')],
  ['util.Collections$SynchronizedMap', 'm:L mutex:L', 'map', field('m')],

  // What the collections above are made of.
  ['util.Collections$ReverseComparator lang.String$CaseInsensitiveComparator', ''],
  ['util.concurrent.ConcurrentHashMap$Segment', 'sync:L loadFactor:F'],
  ['util.concurrent.locks.ReentrantLock', 'sync:L'],
  ['util.concurrent.locks.ReentrantLock$NonfairSync', 'state:I'],
  ['util.concurrent.locks.AbstractQueuedSynchronizer$ConditionObject', 'this$0:L'],
];

export const JDK_CLASSES: ReadonlyMap<string, JdkClass> = new Map(
  ROWS.flatMap(([names, layout, type, meaning]) =>
    names.split(' ').map((shortName): [string, JdkClass] => {
      const name = `java.${shortName}`;
      const layouts = [layout ?? []].flat().map((steps) => steps.split(' ').filter(Boolean));
      return [name, { layouts, type: type === OWN_NAME ? name : type, meaning }];
    }),
  ),
);

/** Undefined if the class is not known, or has written something else than we know of it. */
export function jdkValue(r: Reader, className: string, written: form.SerialForm): Value | undefined {
  const known = JDK_CLASSES.get(className);
  const value = known?.meaning?.(written, r);
  return value === undefined ? undefined : r.typed(value, known?.type);
}
