import type { Field } from '../../dissectors/engine/catalogue.ts';
import type { Diagnostic } from '../../dissectors/engine/message.ts';
import { bitsOf, DERIVED, meaningOf, type TreeNode, walk } from '../../dissectors/engine/tree.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { counted } from '../../records/text/quantities.ts';
import { clip, piecesOf, printable, spaces } from '../../records/text/terminal-text.ts';
import { PLAIN_AGAIN, paintSpans, startOfTone } from '../text/colour.ts';
import { digitsIn, Phrase, type TextBuffer } from '../text/text-buffer.ts';
import type { Span } from '../text/tone.ts';
import type { Clock } from './clock.ts';
import { Previews, writeText } from './summary-cells.ts';
import { TreeHeadings } from './tree-headings.ts';
import { type Copied, RecentLines } from './tree-lines.ts';
import {
  describeBit,
  describeDiagnostic,
  describeNode,
  hexValueOf,
  isComposite,
  LONGEST_COMPOSITE,
  LONGEST_NAME,
  placeDiagnostics,
} from './tree-text.ts';
import type { Destination, RecordWriter } from './writer.ts';

const LONGEST_VALUE = 1000;
/** A text, such as a statement, is there to be read. */
const LONGEST_TEXT = 100_000;
const WHOLE_ELSEWHERE = '--format json has it whole';
/** Offsets and sizes below this are written from cached text. */
const SHORT = { digits: 3, size: 1000 } as const;
const NEWLINE = 0x0a;
const DIM = new Phrase(startOfTone('dim'));
const PLAIN = new Phrase(PLAIN_AGAIN);
const OPENING = new Phrase(' (');
const CLOSING = new Phrase(')');

/** What is the same each time that a field is written. */
interface Wording {
  readonly name: Phrase;
  readonly nameAndColon: Phrase;
}

/** Each field on a line, behind its offset and size. It writes what `describeNode` gives, mostly without making strings. */
export class TreeWriter implements RecordWriter {
  readonly needsTree = true;
  readonly mayLag = true;
  private readonly line: TextBuffer;
  private readonly headings: TreeHeadings;
  private readonly values: Previews;
  private readonly composites: Previews;
  private readonly recent: RecentLines;
  private readonly wordings = new Map<Field, Wording>();
  private readonly offsets = new Array<Phrase | undefined>(SHORT.size).fill(undefined);
  private readonly sizes = new Array<Phrase | undefined>(SHORT.size).fill(undefined);
  /** Of the record that is being written. */
  private placed: ReadonlyMap<TreeNode | undefined, readonly Diagnostic[]> | undefined;
  private digits = 0;
  private foldsFraming = false;
  private lastLongText: { readonly text: string; readonly depth: number } | undefined;

  constructor(
    private readonly output: Destination,
    private readonly showsFraming = false,
    clock?: Clock,
  ) {
    this.line = output.pending;
    this.values = new Previews(this.line, LONGEST_VALUE);
    this.composites = new Previews(this.line, LONGEST_COMPOSITE);
    this.recent = new RecentLines(this.line);
    this.headings = new TreeHeadings(output, clock);
  }

  write(record: TrafficRecord): void {
    const tree = record.openedTree();
    this.placed = record.diagnostics.length > 0 ? placeDiagnostics(record) : undefined;
    this.digits = Math.max(SHORT.digits, digitsIn(record.size ?? 0));
    this.foldsFraming = !this.showsFraming && record.kind !== 'part';
    this.lastLongText = undefined;
    this.headings.write(record);
    if (this.placed) this.diagnose(undefined, 0);
    this.visit(tree, 0);
    this.line.mark(NEWLINE);
  }

  private visit(nodes: readonly TreeNode[], depth: number): void {
    const { placed, recent } = this;
    const indentation = 16 * depth + this.digits;
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index] as TreeNode;
      const { children } = node;
      if (children !== undefined && this.isFolded(node)) continue;
      const copied = node.label === undefined ? recent.copy(node, indentation) : 'nothing';
      if (copied !== 'line') this.finishLine(node, depth, copied);
      if (placed !== undefined) this.diagnose(node, depth + 1);
      if (children !== undefined) this.visit(children, depth + 1);
    }
  }

  private finishLine(node: TreeNode, depth: number, copied: Copied): void {
    if (copied === 'nothing') {
      this.range(node, depth);
      this.name(node);
    }
    const valueStart = this.line.length;
    this.describe(node, depth);
    if (node.label === undefined) this.recent.keep(node, valueStart);
  }

  private isFolded(group: TreeNode): boolean {
    if (!this.foldsFraming || group.field.shape !== 'framing') return false;
    return !this.placed || ![...walk([group])].some((node) => this.placed?.has(node));
  }

  private range({ offset, size }: TreeNode, depth: number): void {
    const { line, digits, offsets, sizes } = this;
    if (offset === DERIVED) {
      this.indent(depth);
      return;
    }
    if (digits === SHORT.digits && offset < SHORT.size && size < SHORT.size) {
      offsets[offset] ??= new Phrase(this.offsetText(offset));
      sizes[size] ??= new Phrase(this.sizeText(size));
      line.phrase(offsets[offset]);
      line.phrase(sizes[size]);
    } else line.text(this.offsetText(offset) + this.sizeText(size));
    line.spaces(2 * depth);
  }

  private offsetText(offset: number): string {
    return ` ${this.output.isColoured ? startOfTone('dim') : ''}${`${offset}`.padStart(this.digits)} `;
  }

  private sizeText(size: number): string {
    return `${`+${size}`.padEnd(this.digits + 1)}${this.output.isColoured ? PLAIN_AGAIN : ''} `;
  }

  private name({ field, label, value }: TreeNode): void {
    const { line, output } = this;
    const { name, nameAndColon } = this.wordings.get(field) ?? this.learn(field);
    if (label === undefined) line.phrase(value === undefined ? name : nameAndColon);
    else line.text(output.paint(clip(label, LONGEST_NAME), 'name') + (value === undefined ? '' : ': '));
  }

  private describe(node: TreeNode, depth: number): void {
    const { line } = this;
    const { field, value } = node;
    if (field.bits !== undefined && typeof value === 'number') {
      line.text(this.flagsText(node, depth));
      return;
    }
    const inHex = field.hex && hexValueOf(node);
    if (inHex) line.plain(inHex);
    else if (typeof value === 'number' && value >>> 0 === value) line.digits(value, digitsIn(value));
    else if (value !== undefined && !(typeof value === 'string' && this.copies(value, node)))
      this.value(value, node, depth);
    const meaning = meaningOf(node);
    if (meaning) this.explain(meaning);
    line.mark(NEWLINE);
  }

  private value(value: Value, node: TreeNode, depth: number): void {
    const { isNumeral } = node;
    if (isComposite(node)) this.composites.write(value, isNumeral);
    else if (typeof value === 'string' && !isNumeral) this.text(value, depth);
    else if (!this.values.write(value, isNumeral)) this.explain(`cut; ${WHOLE_ELSEWHERE}`);
  }

  /** The nodes below a text often hold it again, and a long one is written only once. */
  private text(text: string, depth: number): void {
    const { line, lastLongText } = this;
    if (text.length <= LONGEST_VALUE) {
      if (!line.quoted(text, false)) line.text(`"${printable(text)}"`);
    } else if (lastLongText && depth > lastLongText.depth && text === lastLongText.text) {
      this.composites.write(text, false);
      this.explain('as above');
    } else {
      this.lastLongText = { text, depth };
      const [head = ''] = piecesOf(text.slice(0, LONGEST_TEXT + 1), LONGEST_TEXT);
      const rest = text.length - head.length;
      line.text(`"${printable(head)}${rest > 0 ? '…' : '"'}`);
      if (rest > 0) this.explain(`${counted(rest, 'more character')}; ${WHOLE_ELSEWHERE}`);
    }
  }

  /** Copies a short text that needs no escapes. Returns false for any other. */
  private copies(text: string, { isNumeral }: TreeNode): boolean {
    if (text.length > LONGEST_COMPOSITE - 2) return false;
    return isNumeral ? this.line.plain(text) : this.line.quoted(text, false);
  }

  private explain(meaning: string): void {
    const { line, output } = this;
    if (output.isColoured) line.phrase(DIM);
    line.phrase(OPENING);
    writeText(line, meaning, LONGEST_VALUE);
    line.phrase(CLOSING);
    if (output.isColoured) line.phrase(PLAIN);
  }

  private learn(field: Field): Wording {
    const name = this.output.paint(printable(field.key), 'name');
    const wording = { name: new Phrase(name), nameAndColon: new Phrase(`${name}: `) };
    this.wordings.set(field, wording);
    return wording;
  }

  /** With a line for each bit that is set. */
  private flagsText(node: TreeNode, depth: number): string {
    const [, ...rest] = describeNode(node, LONGEST_VALUE);
    const margin = spaces(2 * this.digits + 6 + 2 * depth);
    const set = bitsOf(node)?.filter(({ value }) => value) ?? [];
    return (
      this.painted(rest).slice(': '.length) +
      set.map((bit) => margin + this.painted(describeBit(bit, node.size))).join('')
    );
  }

  private diagnose(node: TreeNode | undefined, depth: number): void {
    for (const diagnostic of this.placed?.get(node) ?? []) {
      this.indent(depth);
      this.line.text(this.painted(describeDiagnostic(diagnostic)));
    }
  }

  private indent(depth: number): void {
    this.line.spaces(2 * this.digits + 4 + 2 * depth);
  }

  private painted(spans: readonly Span[]): string {
    return `${paintSpans(spans, this.output.paint)}\n`;
  }
}
