import { decimal, instant, isObject, type Value, type ValueObject } from '../engine/value.ts';

const BOXES = /^java\.lang\.(?:Byte|Short|Integer|Long|Float|Double|Character|Boolean)$/;
const LISTS = /^java\.util\.(?:ArrayList|LinkedList|ArrayDeque|HashSet|LinkedHashSet)$/;
const MAPS = /^java\.util\.(?:HashMap|LinkedHashMap|TreeMap|Hashtable)$/;

function bytesOf(value: Value | undefined): Buffer {
  if (typeof value === 'string') return Buffer.from(value);
  return Buffer.from(isObject(value) && typeof value.hex === 'string' ? value.hex : '', 'hex');
}

/** The JDK's own value classes as the plain values that they stand for. Each collection writes its size first. */
export function simplify(className: string, object: ValueObject): Value {
  const [first, ...items] = Array.isArray(object.$written) ? object.$written : [];
  if (BOXES.test(className)) return object.value ?? object;
  if (LISTS.test(className)) return items;
  if (MAPS.test(className))
    return items.flatMap((key, i) => (i % 2 === 0 ? [{ key, value: items[i + 1] ?? null }] : []));
  if (className === 'java.util.Date' && bytesOf(first).length === 8)
    return instant(Number(bytesOf(first).readBigInt64BE()));
  if (className === 'java.math.BigInteger')
    return decimal(
      Buffer.concat([Buffer.of(object.signum === -1 ? 0x80 : 0), bytesOf(object.magnitude)]),
      0,
      'sign-bit',
    );
  if (className === 'java.math.BigDecimal' && typeof object.intVal === 'string' && typeof object.scale === 'number') {
    const [, sign, digits] = /^(-?)(\d{1,4000})$/.exec(object.intVal) ?? [];
    const hex = digits && BigInt(digits).toString(16);
    if (hex)
      return decimal(
        Buffer.from(`${sign ? '80' : '00'}${hex.length % 2 ? '0' : ''}${hex}`, 'hex'),
        object.scale,
        'sign-bit',
      );
  }
  return object;
}
