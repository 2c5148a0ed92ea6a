import type { Field } from './catalogue.ts';
import { addMember, type Value, type ValueObject } from './value.ts';

/** The offset of a node for derived or decompressed content. */
export const DERIVED = -1;

export class TreeNode {
  meaning: string | undefined;
  /** A name from the wire, such as that of a field in a user's object. */
  label: string | undefined;
  children: TreeNode[] | undefined;
  /** Its value is a number in the form of a string. */
  isNumeral = false;

  constructor(
    readonly field: Field,
    readonly offset: number,
    public size: number,
    public value: Value | undefined,
  ) {}
}

export function meaningOf({ meaning, field, value }: TreeNode): string | undefined {
  if (meaning !== undefined || value === undefined) return meaning;
  if (field.means !== undefined) return field.means(value);
  if (typeof value !== 'number') return undefined;
  if (field.names !== undefined) return field.names[value] ?? 'unknown';
  let set: string | undefined;
  for (const mask in field.bits) if (value & Number(mask)) set = `${set ? `${set}, ` : ''}${field.bits[Number(mask)]}`;
  return set;
}

export interface Bit {
  readonly name: string;
  readonly mask: number;
  readonly value: boolean;
}

export function bitsOf({ field, value }: TreeNode): Bit[] | undefined {
  if (!field.bits || typeof value !== 'number') return undefined;
  return Object.entries(field.bits)
    .map(([mask, name]) => ({ name: `${field.name}.${name}`, mask: Number(mask), value: (value & Number(mask)) !== 0 }))
    .reverse();
}

/** The message as plain nested values. A node that has a value stands for everything below it. */
export function plainFields(nodes: readonly TreeNode[], into: ValueObject = {}): ValueObject {
  for (const node of nodes) {
    const { shape, key } = node.field;
    if (shape === 'inline') plainFields(node.children ?? [], into);
    else if (shape !== 'framing') addMember(into, node.label ?? key, plainValue(node));
  }
  return into;
}

export function plainValue({ field, value, children = [] }: TreeNode): Value {
  if (value !== undefined) return value;
  if (field.shape !== 'list') return plainFields(children);
  return children.filter((child) => child.field.shape !== 'framing').map(plainValue);
}

export function* walk(nodes: readonly TreeNode[]): Generator<TreeNode> {
  const pending = nodes.toReversed();
  for (let node = pending.pop(); node; node = pending.pop()) {
    yield node;
    for (let i = (node.children?.length ?? 0) - 1; i >= 0; i--) pending.push(node.children?.[i] as TreeNode);
  }
}

/** The nodes that hold all of a range, from the outermost to the innermost. */
export function pathTo(nodes: readonly TreeNode[], offset: number, size: number): TreeNode[] {
  const end = offset + Math.max(size, 1);
  const holder = nodes.find(
    (node) => node.offset !== DERIVED && node.offset <= offset && end <= node.offset + node.size,
  );
  return holder ? [holder, ...pathTo(holder.children ?? [], offset, size)] : [];
}
