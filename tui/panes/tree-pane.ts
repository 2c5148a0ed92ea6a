import type { Diagnostic } from '../../dissectors/engine/message.ts';
import { type Bit, bitsOf, DERIVED, pathTo, type TreeNode } from '../../dissectors/engine/tree.ts';
import {
  describeBit,
  describeDiagnostic,
  describeNode,
  isComposite,
  placeDiagnostics,
  whereabouts,
} from '../../output/record/tree-text.ts';
import { span } from '../../output/text/tone.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { counted } from '../../records/text/quantities.ts';
import { spaces, wrap } from '../../records/text/terminal-text.ts';
import { type Area, clamp, fit, type Line, scrollTo, widthOfLine } from '../line.ts';
import { LongValue } from './long-value.ts';
import type { Pane } from './pane.ts';

/** A line of the pane: a node, one of its bits or diagnostics, or a row of its value. What concerns the whole record has no node. */
export interface Item {
  readonly depth: number;
  readonly node?: TreeNode;
  readonly bit?: Bit;
  readonly diagnostic?: Diagnostic;
  /** A diagnostic takes as many items as its text needs lines. */
  readonly text?: Line;
  readonly longValue?: LongValue;
  /** Of `longValue`. The one behind the last says what is left out. */
  readonly row?: number;
}

const MOST_CHILDREN_UNFOLDED = 40;
const DEEPEST_UNFOLDED = 5;
/** For all the values of a record together. */
const MOST_VALUE_ROWS = 250_000;
const MARK_WIDTH = 2;

const isFraming = ({ children, field }: TreeNode): boolean => field.shape === 'framing' && Boolean(children?.length);

const mayBeCut = (node: TreeNode): boolean =>
  (typeof node.value === 'string' || typeof node.value === 'object') && !isComposite(node);

/** The fields of the selected record. */
export class TreePane implements Pane {
  pageSize = 1;
  record: TrafficRecord | undefined;
  private items: Item[] = [];
  private cursor = 0;
  private top = 0;
  private width = 80;
  private diagnostics = new Map<TreeNode | undefined, Diagnostic[]>();
  private unfolded = new Map<TreeNode, boolean>();
  /** They were unfolded only to show what is below them, which a long value would push out of sight. */
  private passed = new Set<TreeNode>();
  /** Their value is that of a node above, which shows it. */
  private repeats = new Set<TreeNode>();
  private showsFraming = false;
  /** The nodes that lead to a diagnostic, and to the byte that was last chosen. They are shown even if they are framing. */
  private diagnosed = new Set<TreeNode>();
  private revealed: readonly TreeNode[] = [];
  /** By field name: what the user last chose carries over to the next record. */
  private readonly habits = new Map<string, boolean>();

  /** `onMove` is called when the user has moved the cursor. */
  constructor(private readonly onMove: () => void) {}

  get item(): Item | undefined {
    return this.items[this.cursor];
  }

  /** The node under the cursor, then those around it. */
  get ancestry(): TreeNode[] {
    const nodes: TreeNode[] = [];
    for (let row = this.cursor, within = Number.POSITIVE_INFINITY; row >= 0 && within > 0; row--) {
      const { node, depth = within } = this.items[row] ?? {};
      if (depth >= within) continue;
      within = depth;
      if (node) nodes.push(node);
    }
    return nodes;
  }

  show(record: TrafficRecord | undefined): void {
    const name = this.item?.node?.field.name;
    const isSame = record?.n === this.record?.n;
    this.record = record;
    this.unfolded = new Map();
    this.passed = new Set();
    this.diagnostics = record ? placeDiagnostics(record) : new Map();
    const paths = [...this.diagnostics.keys()].map((node) => (node ? this.pathOf(node) : []));
    this.diagnosed = new Set(paths.flat());
    this.revealed = [];
    for (const path of paths) this.unfoldAlong(path);
    this.list();
    if (!isSame)
      this.cursor = Math.max(
        0,
        this.items.findIndex(({ node }) => node?.field.name === name),
      );
    this.cursor = clamp(this.cursor, 0, this.items.length - 1);
  }

  /** Puts the cursor on the innermost node that holds a byte. */
  reveal(offset: number): void {
    const path = pathTo(this.record?.openedTree() ?? [], offset, 1);
    const node = path.at(-1);
    if (!node || node === this.item?.node) return;
    const changesFraming = path.find(isFraming) !== this.revealed.find(isFraming);
    this.revealed = path;
    if (this.unfoldAlong(path) || changesFraming) this.list();
    this.cursor = this.items.findIndex((item) => item.node === node);
  }

  move(rows: number): void {
    this.cursor = clamp(this.cursor + rows, 0, this.items.length - 1);
    this.onMove();
  }

  /** Right unfolds or goes in; left folds or goes out. */
  sideways(step: -1 | 1): void {
    const { item, cursor } = this;
    const node = item && !item.bit && !item.diagnostic && !item.longValue ? item.node : undefined;
    const depth = item?.depth ?? 0;
    if (node && this.canUnfold(node, depth) && this.isUnfolded(node, depth) !== step > 0) this.toggle();
    else if (step > 0) this.move(1);
    else if (depth > 0)
      this.move(this.items.findLastIndex((above, row) => row < cursor && above.depth < depth) - cursor);
  }

  toggle(): void {
    if (this.item?.longValue) this.sideways(-1);
    const { node, depth = 0, bit, diagnostic } = this.item ?? {};
    if (!node || bit || diagnostic || !this.canUnfold(node, depth)) return;
    const unfolded = !this.isUnfolded(node, depth);
    this.unfolded.set(node, unfolded);
    this.passed.delete(node);
    // All fields of a user's objects share one field name.
    if (node.label === undefined && depth === 0) this.habits.set(node.field.name, unfolded);
    this.list();
  }

  foldAll(unfolded: boolean): void {
    const visit = (node: TreeNode): void => {
      if (node.children || node.field.bits || mayBeCut(node)) this.unfolded.set(node, unfolded);
      node.children?.forEach(visit);
    };
    this.record?.openedTree().forEach(visit);
    this.passed.clear();
    this.listAgain();
  }

  toggleFraming(): void {
    this.showsFraming = !this.showsFraming;
    this.revealed = [];
    this.listAgain();
  }

  /** The cursor stays on its node, if that is still listed. */
  private listAgain(): void {
    const selected = this.item?.node;
    this.list();
    this.cursor = Math.max(
      0,
      this.items.findIndex(({ node }) => node === selected),
    );
    this.onMove();
  }

  click(column: number, row: number): void {
    const item = this.items[this.top + row];
    if (!item) return;
    const wasSelected = item === this.item;
    this.move(this.top + row - this.cursor);
    if (wasSelected || column <= 2 * item.depth + 2) this.toggle();
  }

  draw({ width, height }: Area, hasFocus: boolean): Line[] {
    if (width !== this.width) {
      this.width = width;
      const { item } = this;
      this.list();
      // Values and diagnostics now take other numbers of rows.
      const same = item?.node
        ? this.items.findIndex(({ node, bit }) => node === item.node && bit?.mask === item.bit?.mask)
        : -1;
      this.cursor = clamp(same < 0 ? this.cursor : same, 0, this.items.length - 1);
    }
    this.pageSize = Math.max(1, height);
    this.top = scrollTo(this.cursor, this.top, height, this.items.length);
    return this.items.slice(this.top, this.top + height).map((item) => {
      const indent = span(spaces(this.indentAt(item.depth)));
      return fit(
        [indent, ...this.describe(item)],
        width,
        item === this.item ? (hasFocus ? 'cursor' : 'marked') : undefined,
      );
    });
  }

  private indentAt(depth: number): number {
    return 1 + Math.min(2 * depth, this.width >> 1);
  }

  private describe({ node, bit, text, depth, longValue, row = 0 }: Item): Line {
    if (longValue && row < longValue.rows) return [span(longValue.row(row))];
    if (longValue) return [span(`… ${counted(longValue.leftOut, 'more character')}; w saves all`, 'dim')];
    if (text || !node) return text ?? [];
    if (bit) return describeBit(bit, node.size);
    const mark = !this.canUnfold(node, depth) ? '  ' : this.isUnfolded(node, depth) ? '▾ ' : '▸ ';
    return [span(mark, 'dim'), ...describeNode(node, this.width)];
  }

  private isShown(node: TreeNode): boolean {
    return this.showsFraming || !isFraming(node) || this.diagnosed.has(node) || this.revealed.includes(node);
  }

  private canUnfold(node: TreeNode, depth: number): boolean {
    return Boolean(node.field.bits || node.children?.some((child) => this.isShown(child))) || this.isCut(node, depth);
  }

  private isCut(node: TreeNode, depth: number): boolean {
    if (!mayBeCut(node) || this.repeats.has(node)) return false;
    const nameAndValue = describeNode(node, this.width).slice(0, 2);
    return this.indentAt(depth) + MARK_WIDTH + widthOfLine(nameAndValue) > this.width;
  }

  private isUnfolded(node: TreeNode, depth: number): boolean {
    const chosen = this.unfolded.get(node) ?? (depth === 0 ? this.habits.get(node.field.name) : undefined);
    if (chosen !== undefined) return chosen;
    const { value, children, field } = node;
    // A plain value already says all that its type code and length do.
    const isPlain = value !== undefined && (typeof value !== 'object' || value === null);
    return (
      !isPlain &&
      !mayBeCut(node) &&
      field.shape !== 'framing' &&
      depth < DEEPEST_UNFOLDED &&
      (children?.length ?? 0) <= MOST_CHILDREN_UNFOLDED
    );
  }

  /** From the top of the tree down to the node itself. */
  private pathOf(node: TreeNode): TreeNode[] {
    const path = node.offset === DERIVED ? [] : pathTo(this.record?.openedTree() ?? [], node.offset, node.size);
    return path.includes(node) ? path.slice(0, path.indexOf(node) + 1) : [node];
  }

  /** Says whether anything had to be unfolded. */
  private unfoldAlong(path: readonly TreeNode[]): boolean {
    const folded = path.slice(0, -1).filter((above, depth) => !this.isUnfolded(above, depth));
    for (const above of folded) {
      this.unfolded.set(above, true);
      this.passed.add(above);
    }
    return folded.length > 0;
  }

  private list(): void {
    const items: Item[] = [];
    const addDiagnostics = (node: TreeNode | undefined, depth: number): void => {
      for (const diagnostic of this.diagnostics.get(node) ?? []) {
        const spans = describeDiagnostic(diagnostic);
        const lines = wrap(spans.map(({ text }) => text).join(''), Math.max(20, this.width - 2 * depth - 4));
        for (const [index, line] of lines.entries())
          items.push({ depth, node, diagnostic, text: [span(index === 0 ? line : `  ${line}`, spans[0]?.tone)] });
      }
    };
    let rowsLeft = MOST_VALUE_ROWS;
    const addValue = (node: TreeNode, depth: number): void => {
      const longValue = new LongValue(node, this.width - this.indentAt(depth) - 1, rowsLeft);
      rowsLeft -= longValue.rows;
      const rows = longValue.rows + Number(longValue.leftOut > 0);
      for (let row = 0; row < rows; row++) items.push({ depth, node, longValue, row });
    };
    this.repeats = new Set();
    const visit = (node: TreeNode, depth: number, shownAbove?: TreeNode): void => {
      if (!this.isShown(node)) return;
      if (shownAbove && shownAbove.value === node.value) this.repeats.add(node);
      items.push({ depth, node });
      addDiagnostics(node, depth + 1);
      if (!this.isUnfolded(node, depth)) return;
      const showsValue = !this.passed.has(node) && this.isCut(node, depth);
      if (showsValue) addValue(node, depth + 1);
      for (const bit of bitsOf(node) ?? []) items.push({ depth: depth + 1, node, bit });
      for (const child of node.children ?? []) visit(child, depth + 1, showsValue ? node : shownAbove);
    };
    const where = this.record && whereabouts(this.record);
    if (where) items.push({ depth: 0, text: [span(where, 'dim')] });
    addDiagnostics(undefined, 0);
    for (const node of this.record?.openedTree() ?? []) visit(node, 0);
    this.items = items;
  }
}
