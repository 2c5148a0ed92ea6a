import type { Catalogue, Field } from '../engine/catalogue.ts';
import { DERIVED, TreeNode } from '../engine/tree.ts';
import { float64, untypedBytes, type Value } from '../engine/value.ts';
import { type Attribute, attributesOf, lowerCamel } from './ksy.ts';
import { isStruct, type Span, type SpecParser, type Struct, type StructType } from './parser.ts';

export interface TreeOptions {
  readonly withInstances: boolean;
  readonly mostNodes: number;
  readonly deepest: number;
}

/** The dotted paths of the types that lie around an attribute. A type inside itself keeps its first path. */
type Nesting = ReadonlyMap<StructType, string>;

const MOST_DECLARED = 20_000;

function nestedIn(nesting: Nesting, type: StructType, path: string): Nesting {
  return nesting.has(type) ? nesting : new Map(nesting).set(type, path && `${path}.`);
}

function declare(catalogue: Catalogue, path: string, { doc }: Attribute, owner: StructType, shape?: 'list'): Field {
  return catalogue.field(path, [doc?.trim().replace(/\s+/g, ' ') ?? `Attribute of ${owner.name}`, { shape }]);
}

/** Declares the field of each attribute that can occur in a type. */
export function declareFields(
  parser: SpecParser,
  catalogue: Catalogue,
  type: StructType,
  path = '',
  outer: Nesting = new Map(),
): void {
  if (outer.has(type) || catalogue.allFields.size > MOST_DECLARED) return;
  const nesting = nestedIn(outer, type, path);
  for (const { id, attribute } of attributesOf(type.spec)) {
    declare(catalogue, nesting.get(type) + id, attribute, type);
    for (const inner of parser.typesOf(attribute, type))
      declareFields(parser, catalogue, inner, nesting.get(type) + id, nesting);
  }
}

/** The value of an attribute or an instance. An instance that cannot be worked out has none. */
export function read(struct: Struct, id: string): unknown {
  try {
    return struct[lowerCamel(id)];
  } catch {
    return undefined;
  }
}

export function spanOf({ _debug }: Struct, id: string): Span | undefined {
  return _debug[lowerCamel(id)] ?? _debug[`_m_${lowerCamel(id)}`];
}

/** Anything but a struct or a list, as it appears in JSON. */
export function scalarOf(value: unknown, struct: Struct, span: Span | undefined): Value | undefined {
  if (value instanceof Uint8Array) return untypedBytes(Buffer.from(value.buffer, value.byteOffset, value.length));
  if (typeof value !== 'number') return typeof value === 'string' || typeof value === 'boolean' ? value : undefined;
  const { start = 0, end = 0, ioOffset = 0 } = span ?? {};
  if (end - start !== 8) return float64(value);
  // Kaitai reads a 64-bit integer as a double, which loses its low digits. The bytes still have them.
  const bytes = Buffer.from(struct._io.dataView.buffer, ioOffset + start, 8);
  const readings = [bytes.readBigUInt64BE(), bytes.readBigUInt64LE(), bytes.readBigInt64BE(), bytes.readBigInt64LE()];
  return readings.find((exact) => Number(exact) === value)?.toString() ?? float64(value);
}

/** Makes our kind of tree of what generated code has read from `bytes`. */
export class SpecTree {
  /** Something was left out to stay within the limits. */
  pruned = false;
  private nodes = 0;

  constructor(
    private readonly parser: SpecParser,
    private readonly catalogue: Catalogue,
    private readonly bytes: Uint8Array,
    private readonly options: TreeOptions,
  ) {}

  nodesOf(struct: Struct, path = '', outer: Nesting = new Map(), depth = 0): TreeNode[] {
    const type = this.parser.typeOf(struct);
    if (!type) return [];
    const nesting = nestedIn(outer, type, path);
    const nodes: TreeNode[] = [];
    let looseBits = 0;
    for (const { id, attribute, isInstance } of attributesOf(type.spec)) {
      if (isInstance && !this.options.withInstances) break;
      const value = read(struct, id);
      const span = spanOf(struct, id);
      if (value === undefined || !span) continue;
      const ownPath = nesting.get(type) + id;
      const field = declare(this.catalogue, ownPath, attribute, type);
      const item = (content: unknown, where: Span): TreeNode[] => {
        this.pruned ||= ++this.nodes > this.options.mostNodes || depth > this.options.deepest;
        if (this.pruned) return [];
        const node = this.node(field, struct, where, scalarOf(content, struct, where));
        if (isStruct(content)) adopt(node, this.nodesOf(content, ownPath, nesting, depth + 1));
        if (span.enumName && typeof content === 'number')
          node.meaning = this.parser.constantOf(span.enumName, content) ?? 'unknown';
        return [node];
      };
      const [node] = Array.isArray(value)
        ? [this.node(declare(this.catalogue, ownPath, attribute, type, 'list'), struct, span)]
        : item(value, span);
      if (!node) break;
      if (Array.isArray(value))
        adopt(
          node,
          value.flatMap((content, index) => item(content, span.arr?.[index] ?? {})),
        );
      // A bit field may begin in the byte that the one before it has taken.
      const bits = Array.isArray(value) ? 0 : Number(/^b(\d+)/.exec(`${attribute.type}`)?.[1] ?? 0);
      nodes.push(bits > 0 && looseBits > 0 && node.offset > 0 ? moved(node, node.offset - 1, node.size + 1) : node);
      looseBits = bits > 0 ? (looseBits - bits) & 7 : 0;
    }
    return inWireOrder(nodes);
  }

  private node(field: Field, { _io }: Struct, { start, end = _io.pos, ioOffset = 0 }: Span, value?: Value): TreeNode {
    // What a `process` has unpacked lies in a buffer of its own.
    if (start === undefined || _io.dataView.buffer !== this.bytes.buffer) return new TreeNode(field, DERIVED, 0, value);
    return new TreeNode(field, ioOffset + start - this.bytes.byteOffset, Math.max(0, end - start), value);
  }
}

function moved({ field, value, meaning, children }: TreeNode, offset: number, size: number): TreeNode {
  return Object.assign(new TreeNode(field, offset, size, value), { meaning, children });
}

/** An instance can lie anywhere. One that lies outside its parent is shown without a place. */
function adopt(parent: TreeNode, children: TreeNode[]): void {
  const placeless = (node: TreeNode): TreeNode =>
    Object.assign(moved(node, DERIVED, 0), { children: node.children?.map(placeless) });
  const isInside = ({ offset, size }: TreeNode): boolean =>
    offset === DERIVED ||
    (parent.offset !== DERIVED && offset >= parent.offset && offset + size <= parent.offset + parent.size);
  parent.children = children.map((child) => (isInside(child) ? child : placeless(child)));
  // A sized struct whose content was unpacked has no bytes that its children would explain.
  if (
    parent.offset !== DERIVED &&
    parent.size > 0 &&
    children.length > 0 &&
    parent.children.every(({ offset }) => offset === DERIVED)
  )
    parent.children.unshift(
      new TreeNode({ ...parent.field, shape: 'framing' }, parent.offset, parent.size, `${parent.size} bytes`),
    );
}

function inWireOrder(nodes: TreeNode[]): TreeNode[] {
  const placeOf = ({ offset }: TreeNode): number => (offset === DERIVED ? Number.MAX_SAFE_INTEGER : offset);
  return nodes.sort((a, b) => placeOf(a) - placeOf(b));
}
