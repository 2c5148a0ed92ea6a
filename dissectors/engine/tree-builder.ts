import { DERIVED, type TreeNode } from './tree.ts';
import type { Value } from './value.ts';

const KEPT_OF_TOO_MANY = 100;
const NOT_TILED = -2;

/** Collects the nodes that a reader records. */
export class TreeBuilder {
  readonly roots: TreeNode[] = [];
  /** The node that was last added or closed. */
  latest: TreeNode | undefined;
  /** Whether some value was left in one piece to stay within the limit. */
  pruned = false;
  private readonly unclosed: TreeNode[] = [];
  private siblings = this.roots;
  private nodes = 0;
  /** Where the nodes end, for as long as each began where the one before it ended. */
  private tiledUpTo = 0;

  constructor(private readonly mostNodes: number) {}

  get depth(): number {
    return this.unclosed.length;
  }

  /** Begins again. No group may be open. */
  clear(): void {
    this.roots.length = this.nodes = this.tiledUpTo = 0;
  }

  /** Keeps only the first nodes of the groups that were never finished. The bytes of the others become a hole. */
  shortenOpenGroups(): void {
    this.tiledUpTo = NOT_TILED;
    for (const { children } of this.unclosed)
      if (children) children.length = Math.min(children.length, KEPT_OF_TOO_MANY);
  }

  add(node: TreeNode): void {
    this.nodes++;
    this.siblings.push(node);
    this.latest = node;
    if (node.offset !== DERIVED)
      this.tiledUpTo =
        node.offset === this.tiledUpTo && node.children === undefined ? node.offset + node.size : NOT_TILED;
  }

  /** Whether `fillHoles` is sure to find none in a message of this size, as holds for nearly all. */
  covers(size: number): boolean {
    return this.tiledUpTo === size;
  }

  open(node: TreeNode): void {
    this.add(node);
    this.unclosed.push(node);
    node.children = this.siblings = [];
  }

  close(end: number, value: Value | undefined, isNumeral = false): void {
    const node = this.unclosed.pop();
    if (node === undefined) return;
    if (node.offset !== DERIVED) {
      node.size = Math.max(0, end - node.offset);
      if (end !== this.tiledUpTo) this.tiledUpTo = NOT_TILED;
    }
    node.value = value;
    node.isNumeral = isNumeral;
    if (value !== undefined && this.nodes > this.mostNodes) {
      node.children = undefined;
      this.pruned = true;
    }
    this.siblings = this.unclosed.at(-1)?.children ?? this.roots;
    this.latest = node;
  }
}

/** Returns the nodes with one made by `filler` for each run of bytes that none of them accounts for. */
export function fillHoles(
  nodes: TreeNode[],
  start: number,
  end: number,
  filler: (start: number, end: number) => TreeNode,
): TreeNode[] {
  let filled = nodes;
  let covered = start;
  for (let i = 0; i < nodes.length; i++) {
    const node = nodes[i] as TreeNode;
    if (node.offset > covered) {
      if (filled === nodes) filled = nodes.slice(0, i);
      filled.push(filler(covered, node.offset));
    }
    if (filled !== nodes) filled.push(node);
    if (node.offset === DERIVED) continue;
    if (node.children) node.children = fillHoles(node.children, node.offset, node.offset + node.size, filler);
    covered = Math.max(covered, node.offset + node.size);
  }
  if (covered < end) filled.push(filler(covered, end));
  return filled;
}
