/** Puts contents into a field tree, below the bytes that hold them. */

import { commonCatalogue } from '../engine/common.ts';
import { DERIVED, TreeNode } from '../engine/tree.ts';
import { isHolder, isObject, type Value } from '../engine/value.ts';
import { holdsNumber } from '../engine/value-types.ts';

export const CONTENT = commonCatalogue.field(
  'content',
  'What an application has put inside bytes, and each part of that',
);
/** Later parts are still whole in their parent's value. */
const MOST_NODES = 10_000;

/** The same nodes if nothing in them can be opened, and otherwise copies. */
export function openTree(nodes: readonly TreeNode[], open: (value: Value) => Value): readonly TreeNode[] {
  let room = MOST_NODES;

  function nodeOf(value: Value, label?: string, isNumeral = false): TreeNode {
    const node = Object.assign(new TreeNode(CONTENT, DERIVED, 0, value), { label, isNumeral });
    if (typeof value !== 'object' || value === null) return node;
    if (isHolder(value)) return Object.assign(node, { children: contentOf(value) });
    const children: TreeNode[] = [];
    for (const place of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      if (room-- <= 0) break;
      const member = (value as Record<string | number, Value>)[place] as Value;
      children.push(nodeOf(member, typeof place === 'number' ? `[${place}]` : place, holdsNumber(value, place)));
    }
    return Object.assign(node, { children });
  }

  function contentOf(opened: Value): TreeNode[] | undefined {
    if (!isObject(opened)) return undefined;
    const { content, encoding, guessed, contentError } = opened;
    const nodes = typeof contentError === 'string' ? [nodeOf(contentError, 'contentError')] : [];
    if (content !== undefined && Array.isArray(encoding))
      nodes.unshift(Object.assign(nodeOf(content), { meaning: `${encoding.join(', ')}${guessed ? '; a guess' : ''}` }));
    return nodes.length > 0 ? nodes : undefined;
  }

  /** `outer` is the hex whose content a node further up shows. That node knows its type. */
  function visit(node: TreeNode, outer: string | undefined): TreeNode {
    const { value, children } = node;
    const hex = isHolder(value) ? value.hex : undefined;
    if (hex !== undefined && hex === outer) return node;
    const opened = value === undefined ? undefined : open(value);
    if (value !== undefined && opened === value) return node;
    const own = children && visitAll(children, hex ?? outer);
    if (opened === value && own === children) return node;
    const content = hex !== undefined && opened !== undefined ? contentOf(opened) : undefined;
    const all = content ? [...(own ?? []), ...content] : own;
    return Object.assign(new TreeNode(node.field, node.offset, node.size, opened), node, {
      value: opened,
      children: all,
    });
  }

  function visitAll<Nodes extends readonly TreeNode[]>(some: Nodes, outer: string | undefined): Nodes | TreeNode[] {
    let copy: TreeNode[] | undefined;
    for (let index = 0; index < some.length; index++) {
      const node = some[index] as TreeNode;
      if (node.children === undefined && typeof node.value !== 'object') continue;
      const opened = visit(node, outer);
      if (opened === node) continue;
      copy ??= [...some];
      copy[index] = opened;
    }
    return copy ?? some;
  }

  return visitAll(nodes, undefined);
}
