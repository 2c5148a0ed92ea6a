/** What the objects of a pickle stand for. */

import { FOOTPRINT } from '../engine/cursor.ts';
import { isObject, untypedBytes, uuid, type Value } from '../engine/value.ts';
import { holdsNumber } from '../engine/value-types.ts';
import { fraction, offsetText, twoDigits } from '../java/time.ts';
import { Digits, type Entry, type Item, listOf, mapOf, objectOf, plain } from './items.ts';
import { Misfit, type Reading } from './layer.ts';

export type Pickled = null | boolean | number | string | Digits | Buffer | Node;

/** A collection, an instance, or a name in a module. */
export class Node {
  items: Pickled[] = [];
  /** Keys and values in turn. */
  readonly pairs: Pickled[] = [];
  keywords?: Pickled;
  state?: Pickled;
  /** Only of a name, whose `type` is then the module or class that has it. */
  name?: string;

  constructor(
    readonly type: string,
    readonly args: readonly Pickled[] = [],
  ) {}

  static holding(type: string, items: Pickled[]): Node {
    return Object.assign(new Node(type), { items });
  }

  static named(owner: string, name: string): Node {
    return Object.assign(new Node(owner), { name });
  }
}

export const isNode = (value: Pickled | undefined, type: string): value is Node =>
  value instanceof Node && value.type === type && value.name === undefined;

const fullName = (value: Pickled | undefined): string | undefined =>
  value instanceof Node && value.name !== undefined ? `${value.type}.${value.name}` : undefined;

/** What a value takes when it is written out, without the nodes in it. */
export function sizeOf(value: Pickled): number {
  const sized = value instanceof Digits ? value.text : value;
  return 16 + (typeof sized === 'string' || Buffer.isBuffer(sized) ? sized.length : 0);
}

const shallowSize = (values: readonly Pickled[]): number =>
  values.reduce<number>((sum, value) => sum + sizeOf(value), 0);

/** What Python would get from a call. Those that only make an object of another class are seen through. */
export function called(callable: Pickled, args: readonly Pickled[], reading: Reading, keywords?: Pickled): Pickled {
  const type = fullName(callable);
  // The memo lets a few bytes use long names and arguments again.
  reading.expand((type?.length ?? 0) + shallowSize(args));
  if (type === undefined) {
    if (!(callable instanceof Node)) throw new Misfit('it calls what is neither a class nor a function');
    return new Node('call', [callable, ...args]);
  }
  const [first, second, third] = args;
  const inner = fullName(first);
  reading.expand(inner?.length ?? 0);
  if (type === 'copyreg._reconstructor' && inner) {
    if (third === null || third === undefined) return new Node(inner);
    reading.expand(third instanceof Node ? shallowSize(third.items) + shallowSize(third.pairs) : 0);
    if (isNode(third, 'builtins.list')) return Node.holding(inner, [...third.items]);
    const made = new Node(
      inner,
      isNode(third, 'builtins.tuple') ? third.items : isNode(third, 'builtins.dict') ? [] : [third],
    );
    if (isNode(third, 'builtins.dict')) for (const item of third.pairs) made.pairs.push(item);
    return made;
  }
  if (type === 'copyreg.__newobj__' && inner) return new Node(inner, args.slice(1));
  if (type === 'copyreg.__newobj_ex__' && inner && isNode(second, 'builtins.tuple')) {
    reading.expand(shallowSize(second.items));
    return Object.assign(new Node(inner, second.items), { keywords: third });
  }
  if (type === 'builtins.getattr' && inner && typeof second === 'string') return Node.named(inner, second);
  if (type === 'builtins.bytes' || type === 'builtins.bytearray' || type === '_codecs.encode') {
    const isLatin1 = typeof first === 'string' && (second === 'latin1' || second === 'latin-1');
    const bytes = isLatin1 ? Buffer.from(first, 'latin1') : args.length === 0 ? Buffer.alloc(0) : first;
    if (Buffer.isBuffer(bytes)) return bytes;
  }
  return Object.assign(new Node(type, args), { keywords });
}

/** A node's parts as they are shown. */
interface Parts {
  readonly node: Node;
  readonly args: Item[];
  readonly items: Item[];
  readonly entries: Entry[];
  readonly state: Item | undefined;
}

/** Undefined if the parts are not as Python writes that class. */
type Meaning = (parts: Parts) => Item | undefined;

const sequence: Meaning = ({ args: [first], items }) =>
  first === undefined || (Array.isArray(first) && first.length === 0)
    ? listOf(items)
    : Array.isArray(first) && items.length === 0
      ? first
      : undefined;
const mapping: Meaning = ({ args, entries }) => (args.length === 0 ? mapOf(entries) : undefined);
const text: Meaning = ({ args: [first] }) => (typeof first === 'string' ? first : undefined);

const MEANINGS = new Map<string, Meaning>([
  ['builtins.tuple', sequence],
  ['builtins.list', sequence],
  ['builtins.set', sequence],
  ['builtins.frozenset', sequence],
  ['collections.deque', sequence],
  ['builtins.dict', mapping],
  ['collections.OrderedDict', mapping],
  ['collections.defaultdict', ({ entries }) => mapOf(entries)],
  ['collections.Counter', ({ args: [counts] }) => counts],
  ['decimal.Decimal', ({ args: [digits] }) => (typeof digits === 'string' ? new Digits(digits) : undefined)],
  ['uuid.UUID', ({ state }) => (isObject(state as Value) ? uuidText((state as Record<string, Value>).int) : undefined)],
  ['datetime.date', (parts) => packed(parts, 4, dateText)],
  ['datetime.time', (parts) => packed(parts, 6, timeText)],
  ['datetime.datetime', (parts) => packed(parts, 10, (bytes) => `${dateText(bytes)}T${timeText(bytes.subarray(4))}`)],
  ['datetime.timedelta', ({ node }) => durationText(node)],
  ['datetime.timezone', ({ node }) => zoneOffset(node.args[0])],
  ['zoneinfo.ZoneInfo._unpickle', text],
  ['pytz._UTC', () => 'Z'],
]);

function uuidText(number: Value | undefined): string | undefined {
  if (typeof number === 'object' || !/^\d{1,39}$/.test(String(number))) return undefined;
  const hex = BigInt(String(number)).toString(16).padStart(32, '0');
  return hex.length === 32 ? uuid(Buffer.from(hex, 'hex')) : undefined;
}

/** Dates and times are a few bytes, and perhaps a zone. */
function packed({ node, args }: Parts, size: number, format: (bytes: Buffer) => string): string | undefined {
  const [bytes] = node.args;
  const zone = args[1] ?? '';
  if (!Buffer.isBuffer(bytes) || bytes.length !== size) return undefined;
  // pytz gives a zone's name, and the offset that it had.
  const [name, seconds] = isNode(node.args[1], 'pytz._p') ? node.args[1].args : [];
  if (typeof name === 'string' && typeof seconds === 'number') return `${format(bytes)}${offsetText(seconds)}[${name}]`;
  if (typeof zone !== 'string') return undefined;
  return format(bytes) + (/^(?:$|Z$|[+-])/.test(zone) ? zone : `[${zone}]`);
}

/** The top bit of a month or an hour tells the two times apart that a change of the clocks makes alike. */
const FOLD = 0x80;

function dateText(bytes: Buffer): string {
  const year = `${bytes.readUInt16BE()}`.padStart(4, '0');
  return `${year}-${twoDigits(bytes.readUInt8(2) & ~FOLD)}-${twoDigits(bytes.readUInt8(3))}`;
}

function timeText(bytes: Buffer): string {
  const clock = [bytes.readUInt8(0) & ~FOLD, bytes.readUInt8(1), bytes.readUInt8(2)].map(twoDigits).join(':');
  return clock + fraction(bytes.readUIntBE(3, 3) * 1000);
}

function microsecondsOf(delta: Pickled | undefined): bigint | undefined {
  if (!isNode(delta, 'datetime.timedelta') || delta.args.length !== 3 || !delta.args.every(Number.isInteger))
    return undefined;
  const [days = 0n, seconds = 0n, micros = 0n] = (delta.args as number[]).map(BigInt);
  return (days * 86_400n + seconds) * 1_000_000n + micros;
}

function zoneOffset(delta: Pickled | undefined): string | undefined {
  const micros = microsecondsOf(delta);
  return micros === undefined ? undefined : offsetText(Number(micros / 1_000_000n));
}

/** ISO 8601. */
function durationText(delta: Node): string | undefined {
  const signed = microsecondsOf(delta);
  if (signed === undefined) return undefined;
  const micros = signed < 0n ? -signed : signed;
  const [hours, minutes, rest] = [micros / 3_600_000_000n, (micros / 60_000_000n) % 60n, micros % 60_000_000n];
  const seconds = rest > 0n || micros === 0n ? `${(Number(rest) / 1e6).toFixed(6).replace(/\.?0+$/, '')}S` : '';
  return `${signed < 0n ? '-' : ''}PT${hours ? `${hours}H` : ''}${minutes ? `${minutes}M` : ''}${seconds}`;
}

function instance({ node, args, items, entries, state }: Parts, keywords: Item | undefined): Value {
  const members: [string, Item][] = [['$type', node.type]];
  if (node.name !== undefined) members.push(['name', node.name]);
  if (args.length > 0) members.push(['$args', listOf(args)]);
  if (keywords !== undefined) members.push(['$kwargs', keywords]);
  // With __slots__, the state is a pair: the __dict__ or None, and the slots.
  const isPair = isNode(node.state, 'builtins.tuple') && node.state.items.length === 2 && Array.isArray(state);
  const written = isPair ? (node.state as Node).items : [node.state];
  const shown = (isPair ? state : [state]) as Value[];
  if (written.every((part, index) => part === null || (isNode(part, 'builtins.dict') && isObject(shown[index])))) {
    for (const fields of shown.filter(isObject))
      for (const [name, value] of Object.entries(fields))
        members.push([name, typeof value === 'string' && holdsNumber(fields, name) ? new Digits(value) : value]);
  } else if (state !== undefined) members.push(['$state', state]);
  if (items.length > 0) members.push(['$items', listOf(items)]);
  if (entries.length > 0) members.push(['$entries', mapOf(entries)]);
  return objectOf(members);
}

/** Each node is converted once. Where it recurs it is counted again, and inside itself it is a `$ref`. */
export function pickledValue(root: Pickled, reading: Reading): Value {
  const seen = new Map<Node, { item: Item; size: number; height: number } | undefined>();
  let size = 0;
  let deepest = 0;

  function convert(value: Pickled, depth: number): Item {
    reading.checkDepth(depth);
    deepest = Math.max(deepest, depth);
    size += sizeOf(value);
    if (value instanceof Node) return seen.has(value) ? repeat(value, depth) : convertNode(value, depth);
    if (Buffer.isBuffer(value)) {
      reading.spend(value.length * FOOTPRINT.byte);
      return untypedBytes(value);
    }
    return value;
  }

  function repeat(node: Node, depth: number): Item {
    const known = seen.get(node) ?? { item: { $ref: node.type }, size: node.type.length, height: 0 };
    reading.expand(known.size);
    reading.checkDepth(depth + known.height);
    size += known.size;
    deepest = Math.max(deepest, depth + known.height);
    return known.item;
  }

  function convertNode(node: Node, depth: number): Item {
    const [sizeBefore, deepestBefore] = [size, deepest];
    seen.set(node, undefined);
    deepest = depth;
    const inner = (value: Pickled): Item => convert(value, depth + 1);
    const args = node.args.map(inner);
    const items = node.items.map(inner);
    const entries: Entry[] = [];
    for (let at = 0; at < node.pairs.length; at += 2)
      entries.push([inner(node.pairs[at] as Pickled), inner(node.pairs[at + 1] as Pickled)]);
    const parts = { node, args, items, entries, state: node.state === undefined ? undefined : inner(node.state) };
    let item = node.name === undefined ? MEANINGS.get(node.type)?.(parts) : undefined;
    if (item === undefined) {
      item = instance(parts, node.keywords === undefined ? undefined : inner(node.keywords));
      size += node.type.length + (node.name?.length ?? 0);
    }
    seen.set(node, { item, size: size - sizeBefore, height: deepest - depth });
    deepest = Math.max(deepest, deepestBefore);
    return item;
  }

  return plain(convert(root, 0));
}
